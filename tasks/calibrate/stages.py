"""A calibration's stages: each picks what its steps and heavy runs are given."""

from collections.abc import Mapping, Sequence

from proxyflow.tasks.calibrate import steps
from proxyflow.tasks.calibrate.inputs import Kept
from proxyflow.tasks.calibrate.outcome import (
    Begun,
    Calibrated,
    Evidence,
    Form,
    HeavyRuns,
    InnerPaths,
    Probed,
    Simulated,
    Trial,
)
from proxyflow.tasks.calibrate.shared import (
    doubt_groups,
)
from proxyflow.tasks.outcome import Tested
from proxyflow.tasks.running import Run, keep_table, value_scenarios, whole_results
from proxyflow.tasks.store import Blocks, DamagedError, Runs, Stored
from proxylib.capital import Exact
from proxylib.digests import digest
from proxylib.errors import InputError
from proxylib.files import STANDARD_ERROR
from proxylib.fitting import Proxy, crowding, own_funds
from proxylib.headline import calibration_headline
from proxylib.monitoring import checked_levels, date_from
from proxylib.scenarios import extremes_table
from proxylib.validation import Plan, Previous, Round, without_removed

_LEAKAGE = "leakage"


def begin(run: Run, levels: Mapping[str, float], date: str | None, started_by: str | None) -> Begun:
    """Away from the study's base, the heavy model gets the move composed with each stress."""
    study, settings = run.study, run.study.settings
    if levels and study.given:
        raise InputError(
            "The study has no heavy model, so it cannot be calibrated at other levels."
        )
    run.stand_at(checked_levels(levels, settings.drivers, study.domain))
    begun = Begun(
        date=date_from(date) or settings.date or run.started.astimezone().date(),
        levels=study.base_levels | dict(levels),
        bases=study.base_levels,
        stresses={name: driver.stress for name, driver in settings.drivers.items()},
        weights=settings.weights,
        models=study.models_digest,
        events=[digest(event) for event in settings.roll_forward.events],
        started_by=started_by,
        drivers=study.extremes or None,
    )
    run.found(begun)
    if study.extremes:
        run.show(extremes_table(study.extremes))
    if moved := [f"{name} {levels[name]:g}" for name in run.position.shifts]:
        cause = f", for run {started_by}" if started_by else ""
        run.warn(
            f"This calibration is at {', '.join(moved)}{cause}, and its stresses are from there."
        )
    return begun


def last_calibration(run: Run, begun: Begun) -> Previous | None:
    """Runs of the very same files and levels are this calibration over again, not earlier ones."""
    if run.study.previous:
        return Previous(str(run.study.settings.validation.previous), run.study.previous)
    earlier: dict[str, Kept] = {}
    for kept in (Kept(run.store, record) for record in run.others("calibrate")):
        if kept.record.started < run.started and kept.is_accepted:
            earlier.setdefault(digest([kept.record.study_digest, kept.found.levels]), kept)
    earlier.pop(digest([run.study.digest, begun.levels]), None)
    if (last := next(iter(earlier.values()), None)) is None:
        return None
    try:
        proxy, found = last.proxy.load(), last.found
    except DamagedError as error:
        run.warn(f"{error} So the form is not compared with that of run {last.record.run_id}.")
        return None
    shares = [kept.found.scr_understatement for kept in earlier.values()]
    return Previous(
        f"run {last.record.run_id}",
        proxy,
        [share for share in shares if share is not None],
        {"scr": found.scr, "own_funds": found.own_funds, "rmse": found.validation.rmse},
        {name: test.status for name, test in found.validation.tests.items()},
    )


def heavy_runs(run: Run, plan: Plan, simulations: Stored[Blocks] | None) -> HeavyRuns:
    """The study's own files, or else its design as valued by its heavy models."""
    study, settings = run.study, run.study.settings
    removals = settings.validation.remove
    if study.given:
        run.skip("heavy", "The study brings its results, and has no heavy model.")
        return HeavyRuns(**{name: _given(run, name) for name in study.given})  # type: ignore[arg-type]
    count = settings.validation.count(len(plan.design.fitting()))
    sets = {
        "base": steps.base_scenario(study.domain),
        "fitting": steps.fitting_scenarios(plan.design, removals),
        "validation": steps.validation_scenarios(plan.design, count, run.round, removals),
        "axis": steps.axis_scenarios(study.domain),
    }
    if settings.capital.standalone_runs and simulations:
        level = settings.capital.level
        sets["standalone"] = steps.standalone_scenarios(simulations, study.simulation_count, level)
    if study.esg and settings.esg:
        steps.inner_generator(
            study.esg, steps.outer_scenarios(study.esg, settings.esg, run.position, sets)
        )
    return HeavyRuns(**dict(zip(sets, value_scenarios(run, sets), strict=True)))  # type: ignore[arg-type]


def _given(run: Run, name: str) -> Runs:
    removals = run.study.settings.validation.remove
    scenarios, results = (without_removed(table, removals, name) for table in run.study.given[name])
    step = {"fitting": "scenarios", "base": "base-scenario"}.get(name, f"{name}-scenarios")
    return Runs(keep_table.named(step)(scenarios), keep_table.named(f"{name}-results")(results))


def checked_paths(run: Run, base: Runs | None) -> InnerPaths | None:
    if not (base and (esg := run.study.esg) and (settings := run.study.settings.esg)):
        return None
    leakage = {}
    for name, results in whole_results(run, "base", base.scenarios).items():
        if _LEAKAGE + STANDARD_ERROR in results and settings.measure == "risk-neutral":
            mean, error = results[[_LEAKAGE, _LEAKAGE + STANDARD_ERROR]].iloc[0]
            leakage[f"the leakage of {name or 'the model'}"] = (float(mean), float(error))
    start = run.position.composed(base.scenarios.load())
    return InnerPaths(settings, steps.esg_checks(esg, start, leakage))


def fitted(run: Run, plan: Plan, runs: HeavyRuns, earlier: Sequence[Trial]) -> Stored[Proxy]:
    if plan.remedy == "shift":
        return steps.shift_proxy(earlier[-1].proxy, earlier[-1].runs.validation)
    study = run.study
    return steps.fit_proxy(
        runs.fitting, plan.method, study.domain, study.settings.weights, study.form
    )


def base_own_funds(run: Run, proxy: Stored[Proxy], base: Runs | None) -> float:
    """What losses are measured from."""
    if run.study.settings.capital.base == "heavy":
        if base:
            return float(own_funds(base.results.load(), proxy.load().weights)[0])
        run.warn("The study has no [results.base], so own funds are the proxy's, with no stress.")
    return float(proxy.load().own_funds(run.study.domain.base())[0])


def with_probes(run: Run, runs: HeavyRuns, proxy: Stored[Proxy], simulated: Simulated) -> HeavyRuns:
    window = run.study.settings.validation.tail_scenarios
    if run.study.given or not window:
        reason = "The study has no heavy model." if window else "validation.tail_scenarios is 0."
        run.skip(run.in_round("probes"), reason)
        return runs
    probes = steps.pick_probes(proxy, simulated, window, run.round)
    (valued,) = value_scenarios(run, {"probe": steps.probe_scenarios(probes)})
    return runs._replace(probed=Probed(probes, valued))


def doubt(run: Run, trial: Trial) -> None:
    runs = trial.runs
    if run.study.settings.fit.design != "interpolation":
        run.warn(*crowding(trial.proxy.load(), len(runs.fitting.scenarios.load())))
    if left_out := len(runs.validation.scenarios.load()) - trial.tests.load().scenarios:
        run.warn(f"{left_out:,} validation scenarios were in the fit too, so they are left out.")
    if trial.simulated:
        run.warn(*trial.simulated.capital.load().doubts())
        doubt_groups(run, trial.proxy)


def outcome(
    run: Run, begun: Begun, trials: Sequence[Trial], previous: Previous | None, exact: Exact | None
) -> Calibrated:
    """With the headline SCR's allocation."""
    settings, trial = run.study.settings, trials[-1]
    proxy, tests, simulated = trial.proxy.load(), trial.tests.load(), trial.simulated
    capital = simulated.capital.load() if simulated else None
    scr, addition = capital.scr if capital else None, tests.adjustment if capital else None
    headline = calibration_headline(trial.own_funds, scr, addition, exact.bounds if exact else None)
    allocation = correlations = None
    if simulated and headline.scr is not None:
        allocation = steps.allocate(trial.proxy, simulated, headline.scr, trial.runs).load()
        run.warn(*allocation.doubts())
        dependence = None if settings.simulations else settings.dependence
        correlations = steps.correlations(trial.proxy, simulated, dependence)
    base = proxy.predict(run.study.domain.base())
    if trial.runs.base and settings.capital.base == "heavy":
        base = trial.runs.base.results.load()
    leaks = trial.inner.checks.load().failures() if trial.inner else []
    return Calibrated(
        **begun.basis(),
        headline=headline,
        own_funds=trial.own_funds,
        scr=scr,
        scr_standard_error=capital.scr_standard_error if capital else None,
        solvency_ratio=capital.solvency_ratio if capital else None,
        base={name: float(base[name].iloc[0]) for name in proxy.functions},
        scr_understatement=tests.understatement / scr if scr and addition is not None else None,
        scr_adjustment=addition,
        adjusted_scr=scr + addition if scr and addition is not None else None,
        proxy=Form(method=proxy.method, terms=proxy.terms),
        validation=Tested(**tests.summary()),
        rounds=[_round(plan, one) for plan, one in zip(run.study.plans, trials, strict=False)],
        esg=("fail" if leaks else "pass") if trial.inner else None,
        exact=exact,
        allocation=allocation,
        findings=tests.failures() + leaks,
        evidence=Evidence(trial, previous, settings.validation.remove, correlations),
    )


def _round(plan: Plan, trial: Trial) -> Round:
    return Round(
        remedy=plan.remedy,
        scenarios=len(trial.runs.fitting.scenarios.load()),
        terms=trial.proxy.load().terms,
        rmse=trial.tests.load().headline.rmse,
        scr=trial.simulated.capital.load().scr if trial.simulated else None,
        failed=trial.tests.load().named("fail"),
    )
