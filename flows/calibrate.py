"""simulate → scenarios → (inner paths) → heavy batches → fit → capital → probes → validate
→ (exact SCR) → (risk margin) → allocation → (Standard Formula) → report

With a budget, scenarios → heavy batches → survey goes round until it is spent. Without one, all up
to validation goes round again where that fails and the study names a remedy.
"""

from typing import Any

from prefect import flow

from proxyflow.tasks.calibrate import FLOW, shared, stages
from proxyflow.tasks.calibrate.budget import Rounds, fit_processes
from proxyflow.tasks.calibrate.exact import exact_scr
from proxyflow.tasks.calibrate.outcome import Begun, Calibrated, Trial
from proxyflow.tasks.running import Run, conduct, flow_run_name
from proxylib.budget import Spending
from proxylib.validation import Previous, needs_remedy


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
    begun = stages.begin(run, levels or {}, date, started_by)
    previous, spending = stages.last_calibration(run, begun), None
    if run.study.allowance:
        trial, spending = _within_budget(run, begun, previous)
        trials = [trial]
    else:
        trials = _by_design(run, previous)
    stages.doubt(run, trials[-1])
    return stages.outcome(run, begun, trials, previous, exact_scr(run, trials[-1]), spending)


def _within_budget(run: Run, begun: Begun, previous: Previous | None) -> tuple[Trial, Spending]:
    simulations = shared.real_world_simulations(run)
    assert simulations
    rounds = Rounds(run, begun, simulations)
    fitting, base = rounds.fitted()
    inner, proxy = stages.checked_paths(run, base), fit_processes(fitting)
    books = stages.opening_books(run, proxy, base)
    simulated = shared.simulated_capital(run, proxy, simulations, books)
    runs, plan = rounds.held_out(fitting, proxy, simulated), run.study.plans[0]
    tests = stages.validated(run, plan, runs, proxy, simulated, previous, processes=fitting)
    trial = Trial(runs, inner, proxy, books, simulated, tests, fitting)
    return trial, rounds.spending(trial)


def _by_design(run: Run, previous: Previous | None) -> list[Trial]:
    trials = list[Trial]()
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
            tests = stages.validated(run, plan, runs, proxy, simulated, previous)
        trials.append(Trial(runs, inner, proxy, books, simulated, tests))
        if not needs_remedy(tests.load()):
            break
    return trials
