"""Telling people, by a webhook or a Prefect notification block."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import httpx
from prefect.blocks.abstract import NotificationBlock
from prefect.blocks.core import Block

from proxyflow.tasks.running._run import Run


def send_alert(run: Run, subject: str, lines: Sequence[str], details: Mapping[str, Any]) -> bool:
    """Whether it was sent. A failure is a warning."""
    settings, summary = run.study.settings.alerts, run.summary()
    if not (settings.webhook_env or settings.block):
        return False
    told = ("study", "run_id", "date", "headline", "own_funds", "scr", "report")
    facts = {key: summary[key] for key in told}
    if headline := run.record.headline:
        lines = [f"On {facts['date']} {headline.sentence()}.", *lines]
    try:
        if settings.webhook_env:
            payload = {"text": _inert("\n".join([subject, *lines])), **facts, **details}
            httpx.post(
                os.environ[settings.webhook_env], json=payload, timeout=10
            ).raise_for_status()
        if settings.block:
            block: Any = Block.load(settings.block)
            if not isinstance(block, NotificationBlock):
                raise TypeError
            block.notify(_inert("\n".join(lines)), subject=_inert(subject))  # type: ignore[unused-coroutine]
    except Exception as error:
        run.warn(
            f"The alert was not sent: {_cause(error, settings.webhook_env)}. The next "
            f"{run.record.flow} tries again."
        )
        return False
    return True


def _inert(text: str) -> str:
    """Chat services read <!channel> and <url|words> as markup."""
    return text.replace("<", "\N{SINGLE LEFT-POINTING ANGLE QUOTATION MARK}")


def _cause(error: Exception, variable: str | None) -> str:
    """Never the error's own words, which may hold the webhook's address."""
    if isinstance(error, KeyError):
        return f"{variable} is not set"
    if isinstance(error, httpx.HTTPStatusError):
        return f"the webhook answered {error.response.status_code}"
    if isinstance(error, httpx.HTTPError | httpx.InvalidURL):
        return f"the webhook could not be reached ({type(error).__name__})"
    return f"alerts.block is not a notification block that works ({type(error).__name__})"
