"""scenarios → heavy batches → fit → simulate → capital → validate → report"""

from typing import Any

from prefect import flow

from proxyflow.tasks import calibrating
from proxyflow.tasks import calibration as steps
from proxyflow.tasks.reporting import publish_report
from proxyflow.tasks.running import flow_run_name, recorded_run


@flow(flow_run_name=flow_run_name, persist_result=False)
def calibrate(
    study: str, store: str | None = None, run_id: str | None = None, redo: str | None = None
) -> dict[str, Any]:
    """Fit and validate a study's proxy, and take the SCR from it."""
    with recorded_run("calibrate", study, store, run_id, redo) as run:
        run.report(**dict.fromkeys(calibrating.FIGURES))
        loaded, settings = run.study, run.study.settings
        runs = calibrating.heavy_runs()
        proxy = steps.fit_proxy(
            runs.fitting, loaded.method, loaded.domain, settings.weights, loaded.form
        )
        funds, capital = calibrating.base_own_funds(proxy, runs.base), None
        if simulations := calibrating.real_world_simulations():
            losses = steps.simulated_losses(proxy, simulations, funds)
            capital = steps.proxy_capital(losses, funds, settings.capital.level)
        tests = steps.validate_proxy(
            proxy, runs.fitting, runs.validation, runs.base, capital, settings.validation
        )
        calibrating.summarise(runs, proxy, funds, capital, tests)
        publish_report(steps.calibration_report(settings.name, proxy, tests, capital))
    return run.summary()
