"""The calibration that another flow stands on: from the store, or else made as a subflow."""

import datetime
from collections.abc import Mapping
from typing import Any

from prefect import Flow

from proxyflow.tasks.position import is_of
from proxyflow.tasks.running import WaitingError, current_run
from proxyflow.tasks.store import RunRecord, list_runs
from proxylib.errors import ProxyflowError


def calibrations_so_far() -> list[RunRecord]:
    """Of the study's present model: accepted ones first, and then by age, the newest first.

    A retry sees no later one but its own.
    """
    run = current_run()
    records = [
        record
        for record in list_runs(run.store)[0]
        if (record.flow, record.study) == ("calibrate", run.record.study)
        and record.is_finished
        and (
            record.started < run.record.started or record.figures["started_by"] == run.record.run_id
        )
        and is_of(record, run.study)
    ]
    return sorted(records, key=lambda record: not record.is_accepted(run.store))


def calibrated(
    calibrate: Flow[..., Any],
    study: str,
    levels: Mapping[str, float] | None,
    date: datetime.date | None,
) -> RunRecord:
    run = current_run()
    run_id = f"{run.record.run_id}-calibration" + (f"-{date:%Y%m%d}" if date else "")
    calibrate(
        study,
        run.store.url,
        run_id,
        levels=dict(levels) if levels else None,
        date=date.isoformat() if date else None,
        started_by=run.record.run_id,
        return_state=True,
    )
    if (child := RunRecord.read(run.store, run_id)) is None:
        raise ProxyflowError("The calibration could not start. Its Prefect log says why.")
    run.record.attempts[-1].heavy_runs += child.attempts[-1].heavy_runs
    if child.status == "waiting":
        run.record.waiting += child.waiting
        raise WaitingError(f"Calibration {run_id} is waiting for results.")
    if not child.is_finished:
        raise ProxyflowError(f"Calibration {run_id} failed. {child.attempts[-1].error}")
    current = ", which is now the study's current one" * child.is_accepted(run.store)
    run.warn(f"This run made calibration {run_id}{current}.")
    return child
