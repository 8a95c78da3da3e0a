"""market series → transitions → calibrations → figures by day → events → report"""

from typing import Any

from prefect import flow

from proxyflow.flows.calibrate import calibrate
from proxyflow.tasks.monitor import announcing, days, periods, steps
from proxyflow.tasks.monitor.formula import FormulaCalibrator, back_tested
from proxyflow.tasks.monitor.internal import InternalCalibrator
from proxyflow.tasks.reporting import publish_report
from proxyflow.tasks.running import flow_run_name, recorded_run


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
    with recorded_run("monitor", study, store, run_id, redo, **asked) as run:
        settings, past = run.study.settings, days.last_monitoring()
        markets, shown = days.market_days(since, until)
        calibrator = (
            FormulaCalibrator(markets)
            if settings.standard_formula
            else InternalCalibrator(calibrate, study)
        )
        spans = periods.calibrated_spans(markets, calibrator, recalibrate=act)
        history = days.history(markets, spans, shown, past)
        tested = back_tested(markets, spans, shown, back_test)
        outlook = days.outlook(markets, spans[-1].watch, stress)
        events = announcing.events(spans, history, shown, past)
        findings = announcing.summarise(spans, history, shown, past, events, outlook, tested)
        watches = [span.watch for span in spans]
        publish_report(
            steps.monitor_report(
                settings.name,
                settings.monitor,
                history,
                shown,
                watches,
                events,
                outlook,
                tested,
                findings,
            )
        )
        if act and not run.is_rehearsal:
            announcing.announce(events, past)
    return run.summary()
