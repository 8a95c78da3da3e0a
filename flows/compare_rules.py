"""each part of the rules in turn → shocked heavy runs → figures; the internal model's; report"""

from typing import Any

from prefect import flow

from proxyflow.tasks.compare_rules import FLOW, inputs, stages
from proxyflow.tasks.compare_rules.outcome import Evidence, RulesCompared
from proxyflow.tasks.running import Run, conduct, flow_run_name


@flow(flow_run_name=flow_run_name, persist_result=False)
def compare_rules(
    study: str,
    store: str | None = None,
    old: str = "2015",
    new: str = "2027",
    run_id: str | None = None,
    redo: str | None = None,
) -> dict[str, Any]:
    """Give the solvency ratio under two sets of rules, and split the change among their parts."""
    return conduct(FLOW, _compare_rules, (study, store, run_id, redo), {"old": old, "new": new})


def _compare_rules(run: Run, old: str, new: str) -> RulesCompared:
    settings, names = run.study.settings, inputs.names_of(old, new)
    date, calibrated = stages.start(run)
    regimes = settings.chosen_rules.on(date, names[0]), settings.chosen_rules.on(date, names[1])
    stages.doubt(run, regimes)
    formula, ends = (
        stages.by_formula(run, date, regimes) if settings.standard_formula else (None, None)
    )
    return RulesCompared(
        date=date,
        rules=names,
        standard_formula=formula,
        internal_model=stages.by_model(run, *calibrated, regimes) if calibrated else None,
        evidence=Evidence((regimes[0].title, regimes[1].title), ends, stages.curves(run, regimes)),
    )
