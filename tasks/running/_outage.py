"""Going on while the Prefect server is away."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from typing import Any

from prefect import flow_engine
from prefect.artifacts import create_progress_artifact, update_progress_artifact

_SHOWN_SECONDS = 2


def outlive_leases() -> None:
    """Prefect ends a deployment's run when it cannot renew its slot, and has no setting for that.

    Two of our runs at once do no harm, whereas an ended one wastes the batches in hand.
    """
    maintain = vars(flow_engine).get("maintain_concurrency_lease")

    def leniently(*arguments: Any, **keys: Any) -> Any:
        assert maintain
        return maintain(*arguments, **keys | {"raise_on_lease_renewal_failure": False})

    vars(flow_engine)["maintain_concurrency_lease"] = leniently


@contextmanager
def progress_shown(description: str, percent: Callable[[], float]) -> Iterator[None]:
    """From a thread of its own, so that batches never wait for the server."""
    ended = threading.Event()

    def show() -> None:
        with suppress(Exception):
            bar, is_last = create_progress_artifact(0, description=description), False
            while not is_last:
                is_last = ended.wait(_SHOWN_SECONDS)
                update_progress_artifact(bar, percent())  # type: ignore[arg-type]

    (thread := threading.Thread(target=copy_context().run, args=(show,), daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        thread.join(_SHOWN_SECONDS)
