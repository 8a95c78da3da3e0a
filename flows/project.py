"""outer paths → by year: states → inner paths → fit → validate; then project → stress → report

And for a capital plan: calibration → simulations → (risk margin) → a roll to each year → report
"""

from typing import Any

from prefect import flow

from proxyflow.tasks.project import FLOW, inputs, plan, stages, steps
from proxyflow.tasks.project.outcome import Evidence, Projected
from proxyflow.tasks.running import Run, conduct, flow_run_name


@flow(flow_run_name=flow_run_name, persist_result=False)
def project(
    study: str, store: str | None = None, run_id: str | None = None, redo: str | None = None
) -> dict[str, Any]:
    """Project a product's reserve year by year, and the capital plan."""
    return conduct(FLOW, _project, (study, store, run_id, redo), {})


def _project(run: Run) -> Projected:
    found = _reserve(run) if run.study.product else Projected()
    return plan.with_plan(run, found) if run.study.settings.capital_plan else found


def _reserve(run: Run) -> Projected:
    settings = (product := inputs.product_of(run.study)).settings
    widened, stochastic = stages.outer_paths(run, product)
    payouts = stages.payouts(run, product, "stochastic", stochastic)
    start, fitting = stages.fitting_runs(run, product, widened)
    years = stages.fitted_years(product, fitting)
    validation = stages.validation_runs(run, product, stochastic, years)
    checks = stages.checked_years(product, years, validation)
    advice = steps.advise(years, validation, settings)
    projection = steps.projected(stochastic, start, years, payouts, settings)
    stressed = stages.stressed(run, product, start, years, projection)
    return stages.outcome(
        run, product, start, Evidence(settings, checks, advice, projection, stressed)
    )
