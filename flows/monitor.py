"""market series → transitions → calibrations → figures by day → events → report"""

from typing import Any

from prefect import flow

from proxyflow.flows.calibrate import calibrate
from proxyflow.tasks.monitor import FLOW, news, periods, stages
from proxyflow.tasks.monitor.calibrators import FormulaCalibrator, InternalCalibrator
from proxyflow.tasks.monitor.outcome import Evidence, Monitored
from proxyflow.tasks.running import Run, conduct, flow_run_name


@flow(flow_run_name=flow_run_name, persist_result=False)
def monitor(
    study: str,
    store: str | None = None,
    since: str | None = None,
    until: str | None = None,
    stress: dict[str, float] | None = None,
    back_test: int = 0,
    act: bool = True,
    run_id: str | None = None,
    redo: str | None = None,
) -> dict[str, Any]:
    """Give own funds, the SCR and the solvency ratio for every day, from market data."""
    asked = {"since": since, "until": until, "stress": stress, "back_test": back_test, "act": act}
    return conduct(
        FLOW, _monitor, (study, store, run_id, redo), asked, news.announce if act else None
    )


def _monitor(
    run: Run,
    since: str | None,
    until: str | None,
    stress: dict[str, float] | None,
    back_test: int,
    act: bool,
) -> Monitored:
    settings, past = run.study.settings, stages.last_monitoring(run)
    markets, shown = stages.market_days(run, since, until)
    calibrator = (
        FormulaCalibrator(run, markets)
        if settings.standard_formula
        else InternalCalibrator(run, calibrate)
    )
    spans = periods.calibrated_spans(run, markets, calibrator, recalibrate=act)
    history = stages.history(run, markets, spans, shown, past)
    tested = list(stages.back_tested(run, markets, spans, shown, back_test)) if back_test else []
    outlook = stages.outlook(run, markets, spans[-1].watch, stress)
    events = stages.events(run, spans, history, shown, past)
    watches = [span.watch for span in spans]
    evidence = Evidence(settings.monitor, history, shown, watches, events, outlook, tested)
    return news.outcome(run, evidence, past, spans[-1].events)
