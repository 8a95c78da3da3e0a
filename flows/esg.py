"""quotes → parameters, or a vendor's file → paths from the base → checks → report"""

from typing import Any

from prefect import flow

from proxyflow.tasks.esg import FLOW, stages, steps
from proxyflow.tasks.esg.outcome import EsgTested
from proxyflow.tasks.running import Run, conduct, flow_run_name


@flow(flow_run_name=flow_run_name, persist_result=False)
def esg(
    study: str, store: str | None = None, run_id: str | None = None, redo: str | None = None
) -> dict[str, Any]:
    """Fit the study's ESG to its quotes, and test its paths or those of its file."""
    return conduct(FLOW, _esg, (study, store, run_id, redo), {})


def _esg(run: Run) -> EsgTested:
    run.stand_under(run.study.settings.date or run.day)
    base = steps.unstressed(run.study.domain.drivers)
    stages.keep_paths(run, {"validation": base})
    inner = stages.tested(run, base, {})
    fit, checks = inner.fit.load(), inner.checks.load()
    return EsgTested(
        rates=fit.rates,
        equity=fit.equity,
        checks={row[0]: row[1] for row in checks.table.rows},
        scenarios=inner.esg.trials and inner.esg.trials.known,
        findings=checks.failures(),
        evidence=inner,
    )
