"""market levels → shift and scale → capital → (back-test) → triggers → report → (calibrate)"""

from typing import Any

from prefect import flow

from proxyflow.flows.calibrate import calibrate
from proxyflow.tasks.calibrate import shared
from proxyflow.tasks.roll_forward import FLOW, actions, stages, steps
from proxyflow.tasks.roll_forward.outcome import Evidence, Rolled
from proxyflow.tasks.running import Run, conduct, flow_run_name


@flow(flow_run_name=flow_run_name, persist_result=False)
def roll_forward(
    study: str,
    store: str | None = None,
    levels: dict[str, float] | None = None,
    date: str | None = None,
    back_test: bool = False,
    act: bool = True,
    run_id: str | None = None,
    redo: str | None = None,
) -> dict[str, Any]:
    """Roll the study's current calibration to new market levels, and act on its triggers."""
    asked = {"levels": levels, "date": date, "back_test": back_test, "act": act}
    return conduct(FLOW, _roll_forward, (study, store, run_id, redo), asked, _act if act else None)


def _roll_forward(
    run: Run, levels: dict[str, float] | None, date: str | None, back_test: bool, act: bool
) -> Rolled:
    settings, today = run.study.settings, stages.position(run, levels or {}, date)
    proxy, simulations = steps.rolled_proxy(today.roll), shared.real_world_simulations(run)
    assert simulations is not None
    today = stages.with_margin(run, today, simulations)
    back_test, books = back_test or settings.roll_forward.back_test, today.roll.books()
    simulated = shared.simulated_capital(run, proxy, simulations, books, tail_only=not back_test)
    so_far = stages.announced(run, today, simulated.capital.load())
    shared.doubt_groups(run, proxy.load())
    opening = stages.opening_scrs(run, today, simulated)
    change, tested = steps.explain_change(today.roll, simulated, opening), None
    if back_test:
        tested = stages.back_test(run, today, proxy, simulated)
    readings = steps.read_triggers(settings.triggers, today.roll, change, tested, today.date)
    tolerance = settings.validation.tolerance
    evidence = Evidence(today, simulated.capital, change, readings, tested, tolerance)
    return stages.outcome(run, so_far, evidence, proxy, simulated)


def _act(run: Run, rolled: Rolled) -> None:
    actions.send_alerts(run, rolled)
    actions.recalibrate_once(run, calibrate, rolled)
