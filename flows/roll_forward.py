"""market levels → shift and scale → capital → (back-test) → triggers → report → (calibrate)"""

from typing import Any

from prefect import flow

from proxyflow.flows.calibrate import calibrate
from proxyflow.tasks import calibrating, rolling
from proxyflow.tasks import roll_steps as steps
from proxyflow.tasks.acting import recalibrate_once, send_alerts
from proxyflow.tasks.calibration import proxy_capital, simulated_losses
from proxyflow.tasks.reporting import publish_report
from proxyflow.tasks.running import flow_run_name, recorded_run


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
    with recorded_run("roll-forward", study, store, run_id, redo, **asked) as run:
        settings, today = run.study.settings, rolling.position(levels, date)
        roll, level = today.roll, settings.capital.level
        proxy = steps.rolled_proxy(roll)
        simulations = calibrating.real_world_simulations()
        assert simulations is not None
        losses = simulated_losses(proxy, simulations, roll.now.own_funds)
        capital = proxy_capital(losses, roll.now.own_funds, level, settings.capital.estimator)
        rolling.announce(today, capital)
        calibrating.doubt_groups(proxy)
        change = steps.explain_change(roll, simulations, losses, capital)
        tested = None
        if back_test or settings.roll_forward.back_test:
            tested = rolling.back_test(today, proxy, simulations, losses, capital)
        readings = steps.read_triggers(settings.triggers, roll, change, tested, today.date)
        findings = rolling.summarise(today, capital, readings, tested)
        report = steps.roll_report(
            settings.name,
            today,
            capital,
            change,
            readings,
            tested,
            findings,
            settings.validation.tolerance,
        )
        publish_report(report)
        if act and not run.is_rehearsal:
            send_alerts(readings)
            recalibrate_once(calibrate, study, today, readings, report)
    return run.summary()
