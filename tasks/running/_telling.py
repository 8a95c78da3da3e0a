"""A run's own alerts."""

from collections.abc import Mapping, Sequence
from typing import Any

from proxyflow.tasks import alerts
from proxyflow.tasks.running._run import Run


def post_alert(
    run: Run, key: object, subject: str, lines: Sequence[str], details: Mapping[str, Any]
) -> bool:
    """Put it in the store, with the run's figures. False if the study has nobody to tell."""
    summary = run.summary()
    told = ("run_id", "date", "headline", "own_funds", "scr", "report")
    facts = {name: summary.get(name) for name in told}
    if headline := run.record.headline:
        lines = [f"On {facts['date']} {headline.sentence()}.", *lines]
    made = alerts.alerts_of(run.study.settings, key, subject, lines, facts | dict(details))
    alerts.post(run.store, made)
    return bool(made)


def deliver_alerts(run: Run) -> None:
    run.warn(*alerts.deliver(run.store, run.study.settings))
