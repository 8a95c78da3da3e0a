"""What a breached trigger sets off, once."""

from collections.abc import Iterator
from typing import Any

from prefect import Flow

from proxyflow.tasks.alerts import send_alert
from proxyflow.tasks.position import Position
from proxyflow.tasks.publishing import publish
from proxyflow.tasks.running import current_run
from proxyflow.tasks.store import RunRecord, Stored, list_runs
from proxylib.errors import ProxyflowError
from proxylib.exhibits import amount
from proxylib.monitoring import Readings
from proxylib.report import Document


def send_alerts(readings: Stored[Readings]) -> None:
    """A breach is told when it begins. One that could not be told is tried again next time."""
    run = current_run()
    breached = [reading for reading in readings.load().triggers if reading.breached]
    told: list[str] = next(
        (r.figures["alerted"] for r in (run.record, *_rolls()) if "alerted" in r.figures), []
    )
    new = [reading for reading in breached if reading.episode not in told]
    run.report(alerted=[reading.episode for reading in breached if reading not in new])
    subject = f"{run.record.study}: {len(new)} trigger{'s' * (len(new) > 1)} breached"
    lines = [f"{reading.described()} Action: {reading.action}." for reading in new]
    if new and send_alert(subject, lines, {"triggers": [reading.model_dump() for reading in new]}):
        run.report(alerted=[reading.episode for reading in breached])


def recalibrate_once(
    calibrate: Flow[..., Any],
    study: str,
    today: Position,
    readings: Stored[Readings],
    report: Stored[Document],
) -> None:
    """As a subflow. A breach that an earlier run recalibrated for starts no other."""
    run = current_run()
    wanted = {
        r.episode for r in readings.load().triggers if r.breached and r.action == "recalibrate"
    }
    if wanted and run.study.given:
        run.warn("The study has no heavy model, so it cannot be recalibrated from here.")
    elif wanted:
        run_id = f"{run.record.run_id}-recalibration"
        earlier = [r.figures["recalibration"] for r in _rolls() if "recalibration" in r.figures]
        earlier = [
            one for one in earlier if one["run_id"] != run_id and wanted & set(one["episodes"])
        ]
        if wanted <= {episode for one in earlier for episode in one["episodes"]}:
            run_id, is_ours = earlier[0]["run_id"], False
        else:
            run.report(recalibration={"run_id": run_id, "episodes": sorted(wanted)})
            run.save()
            is_ours = True
            if not ((child := RunRecord.read(run.store, run_id)) and child.is_finished):
                calibrate(
                    study,
                    run.store.url,
                    run_id,
                    levels=dict(today.levels),
                    date=today.date.isoformat(),
                    started_by=run.record.run_id,
                    return_state=True,
                )
        _tell_of(run_id, is_ours=is_ours)
    if run.record.warnings:
        publish(run.store, run.record, report.load())


def _tell_of(run_id: str, *, is_ours: bool) -> None:
    run = current_run()
    if (child := RunRecord.read(run.store, run_id)) is None:
        del run.record.figures["recalibration"]
        raise ProxyflowError("The recalibration could not start. Its Prefect log says why.")
    if is_ours:
        run.record.figures["recalibration"] |= {
            "status": child.status,
            "scr": child.figures.get("scr"),
            "headline": child.figures.get("headline"),
        }
        run.record.waiting += child.waiting
        if child.status == "failed":
            raise ProxyflowError(f"Recalibration {run_id} failed. {child.attempts[-1].error}")
    scr = (child.headline and child.headline.scr) or 0
    state = {
        "completed": f"is complete, with an SCR of {amount(scr)}",
        "findings": "failed validation, so it is current only if signed off",
    }.get(child.status, f"has not finished: proxyflow retry {run_id}")
    run.warn(
        f"Recalibration {run_id}{'' if is_ours else ', started earlier for this breach,'} {state}."
    )


def _rolls() -> Iterator[RunRecord]:
    """The study's other roll-forwards, newest first."""
    run = current_run()
    for record in list_runs(run.store)[0]:
        if (record.flow, record.study) == (
            "roll-forward",
            run.record.study,
        ) and record.run_id != run.record.run_id:
            yield record
