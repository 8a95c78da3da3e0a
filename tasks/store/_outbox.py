"""Alerts, which stay in the store until they have been delivered."""

from datetime import datetime
from typing import Any, Literal

from proxyflow.tasks.store._store import DamagedError, Store, Versioned

Channel = Literal["webhook", "block"]
_PENDING, _DELIVERED = "alerts/pending", "alerts/delivered"


class Alert(Versioned):
    id: str
    study: str
    channel: Channel
    made: datetime
    subject: str
    lines: list[str]
    # What a webhook gets beside the text.
    facts: dict[str, Any]
    attempts: int = 0
    # Why the last one failed.
    error: str | None = None

    def is_known(self, store: Store) -> bool:
        return any(store.read(f"{folder}/{self.id}.json") for folder in (_PENDING, _DELIVERED))

    def keep(self, store: Store) -> None:
        store.write_document(f"{_PENDING}/{self.id}.json", self)

    def is_delivered(self, store: Store) -> bool:
        return store.read(f"{_DELIVERED}/{self.id}.json") is not None

    def settle(self, store: Store) -> None:
        store.write_document(f"{_DELIVERED}/{self.id}.json", self)
        store.remove([f"{_PENDING}/{self.id}.json"], tidy=False)


def undelivered(store: Store, study: str | None = None) -> tuple[list[Alert], list[str]]:
    """The oldest first, and a message for each that is damaged."""
    alerts, damaged = [], []
    for name in store.names(_PENDING):
        try:
            alerts.append(store.read_document(f"{_PENDING}/{name}", Alert))
        except DamagedError as error:
            damaged.append(str(error))
    wanted = [one for one in alerts if one and study in (None, one.study)]
    return sorted(wanted, key=lambda one: one.made), damaged
