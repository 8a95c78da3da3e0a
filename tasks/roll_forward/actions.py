"""What a breached trigger sets off, once."""

from proxyflow.tasks.outcome import Recalibration, SetOff, Solvency
from proxyflow.tasks.roll_forward.outcome import Rolled
from proxyflow.tasks.running import Run, Subflow, deliver_alerts, post_alert
from proxyflow.tasks.store import RunRecord
from proxylib.errors import ProxyflowError
from proxylib.exhibits import amount


def send_alerts(run: Run, rolled: Rolled) -> None:
    """A breach is told when it begins."""
    breached = [reading for reading in rolled.triggers if reading.breached]
    told = next(
        (one.alerted for one in [run.set_off, *_earlier(run)] if one.alerted is not None), []
    )
    new = [reading for reading in breached if reading.episode not in told]
    subject = f"{len(new)} trigger{'s' * (len(new) > 1)} breached"
    lines = [f"{reading.described()} Action: {reading.action}." for reading in new]
    details = {"triggers": [reading.model_dump() for reading in new]}
    key = run.id, [reading.episode for reading in new]
    is_sent = bool(new) and post_alert(run, key, subject, lines, details)
    alerted = [reading.episode for reading in breached if is_sent or reading not in new]
    run.remember(SetOff(alerted=alerted, recalibration=run.set_off.recalibration))
    deliver_alerts(run)


def recalibrate_once(run: Run, calibrate: Subflow, rolled: Rolled) -> None:
    """As a subflow. A breach that an earlier run recalibrated for starts no other."""
    if not (
        wanted := {r.episode for r in rolled.triggers if r.breached and r.action == "recalibrate"}
    ):
        return
    if not run.study.valuers or run.study.imported:
        lack = "imports its proxy" if run.study.imported else "has no heavy model"
        run.warn(f"The study {lack}, so it cannot be recalibrated from here.")
        return
    earlier = [one.recalibration for one in _earlier(run) if one.recalibration]
    earlier = [one for one in earlier if wanted & set(one.episodes)]
    if wanted <= {episode for one in earlier for episode in one.episodes}:
        child = RunRecord.read(run.store, earlier[0].run_id)
        _tell_of(run, child, ", started earlier for this breach,")
        return

    def note(recalibration: Recalibration | None) -> None:
        run.remember(SetOff(alerted=run.set_off.alerted, recalibration=recalibration))

    note(ours := Recalibration(run_id=f"{run.id}-recalibration", episodes=sorted(wanted)))
    child = run.subflow(calibrate, ours.run_id, levels=rolled.levels, date=rolled.date.isoformat())
    if child is None:
        note(None)
    else:
        found = child.outcome(Solvency)
        note(
            Recalibration(
                run_id=ours.run_id,
                episodes=ours.episodes,
                status=child.status,
                scr=found.scr,
                headline=found.headline,
            )
        )
        if child.status == "failed":
            raise ProxyflowError(f"Recalibration {ours.run_id} failed. {child.attempts[-1].error}")
    _tell_of(run, child, "")


def _tell_of(run: Run, child: RunRecord | None, whose: str) -> None:
    if child is None:
        raise ProxyflowError("The recalibration could not start. Its Prefect log says why.")
    scr = (child.headline and child.headline.scr) or 0
    state = {
        "completed": f"is complete, with an SCR of {amount(scr)}",
        "findings": "failed validation, so it is current only if signed off",
    }.get(child.status, f"has not finished: proxyflow retry {child.run_id}")
    run.warn(f"Recalibration {child.run_id}{whose} {state}.")


def _earlier(run: Run) -> list[SetOff]:
    return [record.outcome(SetOff) for record in run.others("roll-forward")]
