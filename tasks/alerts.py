"""Telling people, by a webhook or a Prefect notification block. Each is told at least once."""

import os
import time
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import httpx

from proxyflow.tasks.store import Alert, Channel, Store, undelivered
from proxylib.digests import digest
from proxylib.monitoring import AlertSettings
from proxylib.study import StudyFile

# Before each further try. Whatever still fails waits in the store.
_WAITS = (1, 2)


def channels(settings: AlertSettings) -> list[Channel]:
    both: dict[Channel, str | None] = {"webhook": settings.webhook_env, "block": settings.block}
    return [channel for channel, given in both.items() if given]


def alerts_of(
    study: StudyFile, key: object, subject: str, lines: Sequence[str], facts: Mapping[str, Any]
) -> list[Alert]:
    """One for each channel. Those with the same `key` are the same alert."""
    return [
        Alert(
            id=digest([study.name, channel, key])[:32],
            study=study.name,
            channel=channel,
            made=datetime.now(UTC),
            subject=f"{study.name}: {subject}",
            lines=list(lines),
            facts={"study": study.name, **facts},
        )
        for channel in channels(study.alerts)
    ]


def post(store: Store, alerts: Sequence[Alert]) -> None:
    for alert in [alert for alert in alerts if not alert.is_known(store)]:
        alert.keep(store)


def deliver(store: Store, study: StudyFile) -> list[str]:
    """All of the study's that wait, in order. It gives a warning for each channel that failed."""
    (waiting, damaged), failed = undelivered(store, study.name), dict[Channel, str]()
    broken: set[Channel] = set()
    for alert in waiting:
        error = failed[alert.channel] if alert.channel in broken else None
        if not (error or alert.is_delivered(store)):
            error = sent(alert, study.alerts, _WAITS * (alert.channel not in failed))
            # A second failure is the channel's. The first may be that alert's alone.
            broken |= {alert.channel} if error and alert.channel in failed else set()
        alert = alert.model_copy(update={"attempts": alert.attempts + 1, "error": error})
        if error:
            failed[alert.channel] = error
            alert.keep(store)
        else:
            alert.settle(store)
    kept = "It is kept, and tried again by each later run and by `proxyflow alerts`."
    return [*damaged, *(f"The alert was not sent: {error}. {kept}" for error in failed.values())]


def sent(alert: Alert, settings: AlertSettings, waits: Sequence[float] = ()) -> str | None:
    """Why it could not be sent; None if it was."""
    if alert.channel not in channels(settings):
        return f"the study's [alerts] no longer has a {alert.channel}"
    if alert.channel == "webhook" and not os.environ.get(settings.webhook_env or ""):
        return f"{settings.webhook_env} is not set"
    try:
        (_by_webhook if alert.channel == "webhook" else _by_block)(alert, settings)
    except Exception as error:  # each block has errors of its own
        if not waits:
            return _cause(error, alert.channel)
        time.sleep(waits[0])
        return sent(alert, settings, waits[1:])
    return None


def _by_webhook(alert: Alert, settings: AlertSettings) -> None:
    text = _inert("\n".join([alert.subject, *alert.lines]))
    payload = {"text": text, **alert.facts, "alert_id": alert.id}
    httpx.post(os.environ[settings.webhook_env or ""], json=payload, timeout=10).raise_for_status()


def _by_block(alert: Alert, settings: AlertSettings) -> None:
    from prefect.blocks.abstract import NotificationBlock
    from prefect.blocks.core import Block

    block: Any = Block.load(settings.block or "")
    if not isinstance(block, NotificationBlock):
        raise TypeError
    # Outside this, a block for Slack, Teams or Mattermost is silent about a failure.
    with block.raise_on_failure():
        block.notify(_inert("\n".join(alert.lines)), subject=_inert(alert.subject))  # type: ignore[unused-coroutine]


def _inert(text: str) -> str:
    """Chat services read <!channel> and <url|words> as markup."""
    return text.replace("<", "\N{SINGLE LEFT-POINTING ANGLE QUOTATION MARK}")


def _cause(error: Exception, channel: Channel) -> str:
    """Never the error's own words, which may hold the webhook's address."""
    kind = type(error).__name__
    if isinstance(error, httpx.HTTPStatusError):
        return f"the {channel} answered {error.response.status_code}"
    if channel == "webhook":
        return f"the webhook could not be reached ({kind})"
    if kind == "NotificationError":
        return "the block's service did not take it"
    return f"alerts.block is not a notification block that works ({kind})"
