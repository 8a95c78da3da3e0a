"""outer paths → by year: states → inner paths → fit → validate; then project → stress → report"""

from typing import Any

from prefect import flow

from proxyflow.tasks import projecting
from proxyflow.tasks import projection as steps
from proxyflow.tasks.reporting import publish_report
from proxyflow.tasks.running import flow_run_name, recorded_run


@flow(flow_run_name=flow_run_name, persist_result=False)
def project(
    study: str, store: str | None = None, run_id: str | None = None, redo: str | None = None
) -> dict[str, Any]:
    """Project a product's reserve year by year, by a proxy for each year."""
    with recorded_run("project", study, store, run_id, redo) as run:
        settings = run.study.require_product().settings
        widened, stochastic = projecting.outer_paths()
        payouts = projecting.payouts("stochastic", stochastic)
        start, fitting = projecting.fitting_runs(widened)
        years = projecting.fitted_years(fitting)
        validation = projecting.validation_runs(stochastic, years)
        checks = projecting.checked_years(years, validation)
        advice = steps.advise(years, validation, settings)
        projection = steps.projected(stochastic, start, years, payouts, settings)
        stressed = projecting.stressed(start, years, projection)
        findings = projecting.summarise(start, checks, advice, projection, stressed)
        publish_report(
            steps.projection_report(
                run.study.settings.name,
                settings,
                start,
                checks,
                advice,
                projection,
                stressed,
                findings,
            )
        )
    return run.summary()
