"""simulate → scenarios → (inner paths) → heavy batches → fit → capital → probes → validate
→ (exact SCR) → allocation → report

Where validation fails and the study names a remedy, all up to there goes round again.
"""

from typing import Any

from prefect import flow

from proxyflow.tasks import calibrating, eliminating, nesting
from proxyflow.tasks import calibration as steps
from proxyflow.tasks.feedback import FeedbackLoop
from proxyflow.tasks.history import last_calibration
from proxyflow.tasks.reporting import publish_report
from proxyflow.tasks.running import flow_run_name, recorded_run


@flow(flow_run_name=flow_run_name, persist_result=False)
def calibrate(
    study: str,
    store: str | None = None,
    run_id: str | None = None,
    redo: str | None = None,
    levels: dict[str, float] | None = None,
    date: str | None = None,
    started_by: str | None = None,
) -> dict[str, Any]:
    """Fit and validate a study's proxy, and take the SCR from it."""
    where = {"levels": levels, "date": date, "started_by": started_by}
    with recorded_run("calibrate", study, store, run_id, redo, **where) as run:
        calibrating.take_position(levels, date, started_by)
        settings, previous, loop = run.study.settings, last_calibration(), FeedbackLoop()
        for plan in loop:
            simulations = calibrating.real_world_simulations()
            runs = calibrating.heavy_runs(plan, simulations)
            inner = nesting.checked_paths(runs.base)
            proxy = loop.proxy(runs.fitting)
            funds, capital, probes = calibrating.base_own_funds(proxy, runs.base), None, None
            if simulations:
                losses = steps.simulated_losses(proxy, simulations, funds)
                capital = steps.proxy_capital(
                    losses, funds, settings.capital.level, settings.capital.estimator
                )
                probes = calibrating.heavy_probes(proxy, simulations, losses)
            tests = steps.validate_proxy(
                proxy,
                runs,
                probes,
                simulations,
                capital,
                previous,
                plan.method,
                settings.validation,
                settings.capital.base,
            )
            loop.judge(runs, proxy, capital, tests)
        calibrating.summarise(runs, proxy, funds, capital, tests, inner)
        exact = allocation = correlated = None
        if simulations and capital:
            calibrating.doubt_groups(proxy)
            exact = eliminating.eliminate(proxy, runs, probes, simulations, capital)
        headline = calibrating.headline(funds, capital, tests, exact)
        if simulations and capital and headline.scr is not None:
            allocation = eliminating.allocated(
                proxy, simulations, losses, capital, headline.scr, runs, probes
            )
            dependence = None if settings.simulations else settings.dependence
            correlated = steps.correlations(proxy, simulations, capital, dependence)
        publish_report(
            steps.calibration_report(
                settings.name,
                proxy,
                tests,
                capital,
                previous,
                loop.rounds,
                settings.validation.remove,
                inner,
                runs.fitting,
                probes,
                allocation,
                exact,
                headline,
                run.study.extremes,
                correlated,
            )
        )
    return run.summary()
