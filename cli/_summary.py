"""A run's summary, for people."""

from contextlib import suppress

from pydantic import ValidationError

from proxyflow.flows.catalogue import FLOWS, part_of
from proxyflow.tasks.outcome import Outcome, Solvency, counted
from proxyflow.tasks.store import RunRecord, Store
from proxylib.exhibits import columns
from proxylib.platforms import quoted

_STATES = {
    "completed": "completed",
    "findings": "completed, with findings",
    "failed": "failed",
    "waiting": "is waiting for results",
    "running": "is running, or was killed",
}


def summary_text(record: RunRecord, store: Store, as_given: str | None) -> str:
    """`as_given` is the store as the command named it."""
    rows = [
        *_outcome(record).rows(),
        ("Heavy runs", f"{record.attempts[-1].heavy_runs:,}"),
        ("Steps", counted(step.status for step in record.steps)),
        *[("Report", record.report(store, "report.html"))] * record.has_report,
    ]
    lines = [
        f"Run {record.run_id} of {record.study} {_STATES[record.status]}.",
        columns(rows, indent="  "),
        *(f"Finding: {finding}" for finding in record.findings),
        *(f"Warning: {warning}" for warning in record.warnings),
    ]
    for request in record.waiting:
        lines += [
            f"Value the {request['count']:,} scenarios in {request['scenarios']}",
            f"and save the results, with each scenario's id, as {request['results']}",
        ]
    if (record.flow, record.status) == ("calibrate", "findings") and not record.sign_off(store):
        lines.append(
            "It is not the study's current calibration unless `proxyflow sign-off` says so."
        )
    if not record.is_finished:
        where = f" --store {quoted([as_given])}" if as_given else ""
        lines.append(f"What has finished is kept. To go on: proxyflow retry {record.run_id}{where}")
    return "\n".join(lines)


def _outcome(record: RunRecord) -> Outcome:
    """A run that did not finish has only a part of its flow's."""
    if flow := FLOWS.get(record.flow):
        with suppress(ValidationError):
            found: Outcome = record.outcome(part_of(flow, "outcome", flow.outcome))
            return found
    return record.outcome(Solvency)
