"""simulate → scenarios → (inner paths) → heavy batches → fit → capital → probes → validate
→ (exact SCR) → allocation → report

Where validation fails and the study names a remedy, all up to there goes round again.
"""

from typing import Any

from prefect import flow

from proxyflow.tasks.calibrate import FLOW, shared, stages, steps
from proxyflow.tasks.calibrate.exact import exact_scr
from proxyflow.tasks.calibrate.outcome import Calibrated, Trial
from proxyflow.tasks.running import Run, conduct, flow_run_name
from proxylib.validation import needs_remedy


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
    asked = {"levels": levels, "date": date, "started_by": started_by}
    return conduct(FLOW, _calibrate, (study, store, run_id, redo), asked)


def _calibrate(
    run: Run, levels: dict[str, float] | None, date: str | None, started_by: str | None
) -> Calibrated:
    settings, begun = run.study.settings, stages.begin(run, levels or {}, date, started_by)
    previous, trials = stages.last_calibration(run, begun), list[Trial]()
    for number, plan in enumerate(run.study.plans):
        with run.at_round(number):
            simulations, simulated = shared.real_world_simulations(run), None
            runs = stages.heavy_runs(run, plan, simulations)
            inner = stages.checked_paths(run, runs.base)
            proxy = stages.fitted(run, plan, runs, trials)
            books = stages.opening_books(run, proxy, runs.base)
            if simulations:
                simulated = shared.simulated_capital(run, proxy, simulations, books)
                runs = stages.with_probes(run, runs, proxy, simulated)
            tests = steps.validate_proxy(
                proxy,
                runs,
                simulated,
                previous=previous,
                method=plan.method,
                settings=settings.validation,
                base=settings.capital.base,
                firm=books.firm,
            )
        trials.append(Trial(runs, inner, proxy, books, simulated, tests))
        if not needs_remedy(tests.load()):
            break
    stages.doubt(run, trials[-1])
    return stages.outcome(run, begun, trials, previous, exact_scr(run, trials[-1]))
