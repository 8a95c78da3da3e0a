"""scenarios → heavy batches → fit → simulate → capital → validate → report"""

from typing import Any

from prefect import flow

from proxyflow.tasks import calibration as steps
from proxyflow.tasks.reporting import publish_report
from proxyflow.tasks.running import flow_run_name, recorded_run, value_scenarios
from proxylib.fitting import own_funds


@flow(flow_run_name=flow_run_name, persist_result=False)
def calibrate(
    study: str, store: str | None = None, run_id: str | None = None, redo: str | None = None
) -> dict[str, Any]:
    """Fit and validate a study's proxy, and take the SCR from it."""
    with recorded_run("calibrate", study, store, run_id, redo) as run:
        s, domain = run.study.settings, run.study.domain
        base, fitting, validation = value_scenarios(
            {
                "base": steps.base_scenario(domain),
                "fitting": steps.fitting_scenarios(domain, s.fit.scenarios, s.seed),
                "validation": steps.validation_scenarios(
                    domain, s.validation.count(s.fit.scenarios), s.seed
                ),
            }
        )
        proxy = steps.fit_proxy(fitting, s.fit.method_settings(), domain, s.weights)
        sims = steps.simulate(s.drivers, s.dependence, s.capital.simulations, s.seed)
        funds = float(own_funds(base.results.load(), s.weights)[0])
        losses = steps.simulated_losses(proxy, sims, funds)
        capital = steps.proxy_capital(losses, funds, s.capital.level)
        tests = steps.validate_proxy(proxy, validation, base, capital, s.validation)
        run.report(
            own_funds=funds,
            scr=capital.load().scr,
            scr_standard_error=capital.load().scr_standard_error,
        )
        publish_report(steps.calibration_report(s.name, proxy, tests, capital))
    return run.summary()
