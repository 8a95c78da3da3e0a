"""A calibration's stages: each picks what its steps and heavy runs are given."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from proxyflow.tasks.calibrate import formula, inner, steps
from proxyflow.tasks.calibrate.inputs import Kept, require_results
from proxyflow.tasks.calibrate.margin_terms import MarginTerms, has_margin
from proxyflow.tasks.calibrate.outcome import (
    Begun,
    Calibrated,
    Evidence,
    Fitting,
    Form,
    HeavyRuns,
    Probed,
    Simulated,
    Trial,
)
from proxyflow.tasks.calibrate.shared import broken_down, doubt_groups
from proxyflow.tasks.esg.outcome import InnerPaths
from proxyflow.tasks.esg.stages import keep_paths, tested
from proxyflow.tasks.outcome import Tested
from proxyflow.tasks.running import Run, keep_table, value_scenarios, whole_results
from proxyflow.tasks.store import Blocks, DamagedError, Runs, Stored, runs_of
from proxylib.budget import Spending
from proxylib.capital import Capital, Exact, Margin, category_corrections
from proxylib.digests import digest
from proxylib.errors import InputError
from proxylib.files import STANDARD_ERROR
from proxylib.firm import GROUP, Books, Firm
from proxylib.fitting import FitSettings, Proxy, as_release_one, crowding
from proxylib.headline import Estimate, calibration_headline, headlines
from proxylib.monitoring import Move, checked_levels, date_from
from proxylib.rules import as_published
from proxylib.scenarios import extremes_table
from proxylib.validation import Plan, Previous, Round, Validation, without_removed

_LEAKAGE = "leakage"
# Validation scenarios for an imported proxy, which has no fitting ones to be a share of.
_FOR_IMPORTED = 200


def begin(run: Run, levels: Mapping[str, float], date: str | None, started_by: str | None) -> Begun:
    """Away from the study's base, the heavy model gets the move composed with each stress."""
    settings = run.study.settings
    run.stand_under(day := date_from(date) or settings.date or run.day)
    require_results(study := run.study)
    if levels and study.given:
        raise InputError(
            "The study has no heavy model, so it cannot be calibrated at other levels."
        )
    if levels and study.imported:
        raise InputError("An imported proxy is of the study's base, so it takes no --level.")
    run.stand_at(checked_levels(levels, settings.drivers, study.domain))
    begun = Begun(
        date=day,
        levels=study.base_levels | dict(levels),
        bases=study.base_levels,
        stresses={name: driver.stress for name, driver in settings.drivers.items()},
        weights=settings.weights,
        models=study.models_digest,
        events=[digest(event) for event in settings.roll_forward.events],
        started_by=started_by,
        drivers=study.extremes or None,
        firm=settings.firm if settings.firm != Firm() else None,
        imported=study.imported_digest,
        models_but_for_rules=study.under(as_published("2015")).models_digest
        if settings.follows_rules and study.takes_curve
        else None,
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
    if run.study.allowance and proxy.has_processes:
        # Unlike a polynomial's terms, a process's shape depends on where it is seen from.
        drivers = {n: d for n, d in run.study.settings.drivers.items() if n in found.stresses}
        proxy = Move.between(drivers, found.levels, begun.levels).rolled(proxy)
    shares = [kept.found.scr_understatement for kept in earlier.values()]
    return Previous(
        f"run {last.record.run_id}",
        proxy,
        [share for share in shares if share is not None],
        {"scr": found.by_proxy[0], "own_funds": found.own_funds, "rmse": found.validation.rmse},
        {name: test.status for name, test in found.validation.tests.items()},
    )


def heavy_runs(run: Run, plan: Plan, simulations: Stored[Blocks] | None) -> HeavyRuns:
    """The study's own files, or else its design as valued by its heavy models."""
    study, settings = run.study, run.study.settings
    removals = settings.validation.remove
    if study.given:
        run.skip("heavy", "The study brings its results, and has no heavy model.")
        return HeavyRuns(**{name: _given(run, name) for name in study.given})  # type: ignore[arg-type]
    sets, count = (
        {"base": steps.base_scenario(study.domain)},
        settings.validation.scenarios or _FOR_IMPORTED,
    )
    if not study.imported:
        count = settings.validation.count(len(plan.design.fitting()))
        sets["fitting"] = steps.fitting_scenarios(plan.design, removals)
    sets |= {
        "validation": steps.validation_scenarios(plan.design, count, run.round, removals),
        "axis": steps.axis_scenarios(study.domain, study.lattice),
    }
    if settings.capital.standalone_runs and simulations:
        level = settings.capital.level
        sets["standalone"] = steps.standalone_scenarios(simulations, study.simulation_count, level)
    keep_paths(run, sets)
    runs = HeavyRuns(**dict(zip(sets, value_scenarios(run, sets), strict=True)))  # type: ignore[arg-type]
    if not runs.fitting:
        return runs
    if plan.method.method == "replicating-portfolio":
        return runs._replace(replicated=inner.replicated(run, runs.fitting, plan.method))
    return runs._replace(fitting=inner.with_controls(run, "fitting", runs.fitting))


def _given(run: Run, name: str) -> Runs:
    removals = run.study.settings.validation.remove
    scenarios, results = (without_removed(table, removals, name) for table in run.study.given[name])
    step = {"fitting": "scenarios", "base": "base-scenario"}.get(name, f"{name}-scenarios")
    return Runs(keep_table.named(step)(scenarios), keep_table.named(f"{name}-results")(results))


def checked_paths(run: Run, base: Runs | None) -> InnerPaths | None:
    if not (base and (settings := run.study.settings.esg)):
        return None
    leakage = {}
    for name, results in whole_results(run, "base", base.scenarios).items():
        if _LEAKAGE + STANDARD_ERROR in results and settings.measure == "risk-neutral":
            mean, error = results[[_LEAKAGE, _LEAKAGE + STANDARD_ERROR]].iloc[0]
            leakage[f"the leakage of {name or 'the model'}"] = (float(mean), float(error))
    return tested(run, base.scenarios, leakage)


def fitted(run: Run, plan: Plan, runs: HeavyRuns, earlier: Sequence[Trial]) -> Stored[Proxy]:
    if plan.remedy == "shift":
        return steps.shift_proxy(earlier[-1].proxy, earlier[-1].runs.validation)
    if (study := run.study).imported:
        return steps.given_proxy(study.imported.proxy)
    if runs.replicated:
        return inner.priced(runs.replicated, study.domain, study.settings.weights)
    assert runs.fitting
    method = _method(run, plan, runs)
    return steps.fit_proxy(runs.fitting, method, study.domain, study.settings.weights, study.form)


def _method(run: Run, plan: Plan, runs: HeavyRuns) -> FitSettings:
    if not runs.fitting or run.study.allowance:
        return plan.method
    if any(valuer.settings.controls for valuer in run.study.valuers):
        return plan.method.model_copy(update={"below_zero": True})
    old = as_release_one(plan.method, len(runs.fitted), len(run.study.domain.drivers))
    return (
        old if old != plan.method and _was_fitted_by_release_one(run, runs.fitting) else plan.method
    )


def _was_fitted_by_release_one(run: Run, runs: Runs) -> bool:
    """Its `auto` chose otherwise, and another proxy's probes would cost heavy runs."""
    theirs = (
        step.output
        for record in runs_of(run.real_store, run.study.settings.name, "calibrate")
        if record.attempts[0].versions.get("proxyflow", "").startswith("0.1.")
        for step in record.steps
        if step.name.startswith("fitting-results")
    )
    return any(
        output and Stored(run.store, output).load().equals(runs.results.load()) for output in theirs
    )


def opening_books(run: Run, proxy: Stored[Proxy], base: Runs | None) -> Books:
    """What losses are measured from."""
    return Books.of(run.study.settings.firm, proxy.load().weights, _base(run, proxy, base))


def _base(run: Run, proxy: Stored[Proxy], base: Runs | None) -> dict[str, float]:
    if run.study.settings.capital.base == "heavy":
        if base:
            return {n: float(base.results.load()[n].iloc[0]) for n in proxy.load().functions}
        run.warn("The study has no [results.base], so own funds are the proxy's, with no stress.")
    return proxy.load().at_base()


def with_probes(run: Run, runs: HeavyRuns, proxy: Stored[Proxy], simulated: Simulated) -> HeavyRuns:
    window = run.study.settings.validation.tail_scenarios
    if run.study.given or not window:
        reason = "The study has no heavy model." if window else "validation.tail_scenarios is 0."
        run.skip(run.in_round("probes"), reason)
        return runs
    probes = steps.pick_probes(
        proxy, simulated, window, run.round, run.study.settings.firm, run.study.lattice
    )
    (valued,) = value_scenarios(run, {"probe": steps.probe_scenarios(probes)})
    return runs._replace(probed=Probed(probes, valued))


def validated(
    run: Run,
    plan: Plan,
    runs: HeavyRuns,
    proxy: Stored[Proxy],
    simulated: Simulated | None,
    previous: Previous | None,
    *,
    processes: Fitting | None = None,
) -> Stored[Validation]:
    settings = run.study.settings
    return steps.validate_proxy(
        proxy,
        runs,
        simulated,
        previous=previous,
        method=_method(run, plan, runs),
        settings=settings.validation,
        base=settings.capital.base,
        firm=settings.firm,
        processes=processes,
    )


def doubt(run: Run, trial: Trial) -> None:
    runs = trial.runs
    is_chosen = not (run.study.imported or trial.fitting or runs.replicated)
    if run.study.settings.fit.design != "interpolation" and is_chosen:
        run.warn(*crowding(trial.proxy.load(), len(runs.fitted)))
    if left_out := len(runs.validation.scenarios.load()) - trial.tests.load().scenarios:
        run.warn(f"{left_out:,} validation scenarios were in the fit too, so they are left out.")
    if trial.simulated:
        run.warn(*trial.simulated.capital.load().doubts())
        doubt_groups(run, trial.proxy.load())
        if run.study.settings.entities and not runs.probed:
            run.warn("The proxy is not validated around each entity's SCR: that takes probes.")


def outcome(
    run: Run,
    begun: Begun,
    trials: Sequence[Trial],
    previous: Previous | None,
    exact: Exact | None,
    spending: Spending | None = None,
) -> Calibrated:
    """With the headline SCR's allocation."""
    settings, trial = run.study.settings, trials[-1]
    proxy, tests, simulated = trial.proxy.load(), trial.tests.load(), trial.simulated
    capital = simulated.capital.load() if simulated else None
    addition = tests.adjustment if capital else None
    known: dict[str, Any] = {
        "headline": calibration_headline(trial.books.total, None, None, None),
        "own_funds": trial.books.total,
    }
    correlations, carriers = None, formula.carriers(run)
    if simulated and capital:
        estimates = _estimates(capital, tests, exact)
        found = {node: estimate.best for node, estimate in estimates.items()}
        books = trial.books
        if carriers is not None and has_margin(run.study):
            terms = MarginTerms.of(run.study, begun.date, begun.levels, carriers)
            margin = steps.risk_margin(terms, trial.proxy, simulated.simulations).load()
            books = replace(books, margins=margin.at(proxy, {}) if margin.is_deducted else {})
            known["risk_margin"] = Margin.of(margin, proxy)
        best = headlines(settings.firm, books.opening, found, books.margins)
        corrections = _checked_categories(run, trial, simulated)
        detail = broken_down(
            trial.proxy,
            simulated,
            books,
            best,
            trial.runs.accurate,
            corrections,
            biting=exact.biting if exact else None,
        )
        run.warn(*detail.allocation.doubts() if detail.allocation else ())
        dependence = None if settings.simulations else settings.dependence
        correlations = steps.correlations(trial.proxy, simulated, dependence)
        known |= capital.plain() | detail.keys()
        known |= {"headline": best[GROUP], "allocation": detail.by_driver()}
        known["estimates"] = {name: estimates[name] for name in capital.entities} or None
        if capital.scr and addition is not None:
            known["scr_understatement"] = tests.understatement / capital.scr
            known["adjusted_scr"] = known["scr"] + addition
    leaks = trial.inner.checks.load().failures() if trial.inner else []
    names = run.study.inner or ["validation", "base", *["fitting"] * (not spending)]
    paths = {name: run.study.paths_for(name) for name in names if trial.inner}
    return Calibrated(
        **begun.basis(),
        **known,
        base=_base(run, trial.proxy, trial.runs.base),
        scr_adjustment=addition,
        scr_interval=spending and spending.interval,
        budget=spending,
        proxy=Form(method=proxy.method, terms=proxy.terms),
        validation=Tested(**tests.summary()),
        rounds=[_round(plan, one) for plan, one in zip(run.study.plans, trials, strict=False)],
        esg=("fail" if leaks else "pass") if trial.inner else None,
        exact=exact,
        standard_formula=formula.beside_the_model(run, begun.date),
        findings=tests.failures() + leaks,
        evidence=Evidence(
            trial, previous, settings.validation.remove, correlations, run.study.repairs, paths
        ),
    )


def _checked_categories(run: Run, trial: Trial, simulated: Simulated) -> dict[str, float]:
    study, firm = run.study, trial.books.firm
    if not (study.settings.capital.standalone_runs and firm.categories and study.valuers):
        return {}
    if (scenarios := steps.category_scenarios(trial.proxy, simulated, firm)).load().empty:
        return {}
    (valued,) = value_scenarios(run, {"standalone-category": scenarios})
    return category_corrections(trial.proxy.load(), trial.heavy_books, valued.load())


def _estimates(capital: Capital, tests: Validation, exact: Exact | None) -> dict[str, Estimate]:
    additions = {GROUP: tests.adjustment, **tests.entity_adjustments}
    bounds = {GROUP: exact.bounds, **exact.entities} if exact else {}
    return {
        node: Estimate(by_proxy=scr, adjustment=additions[node] or 0.0, bounds=bounds.get(node))
        for node, scr in capital.scrs.items()
    }


def _round(plan: Plan, trial: Trial) -> Round:
    return Round(
        remedy=plan.remedy,
        scenarios=len(trial.runs.fitted),
        terms=trial.proxy.load().terms,
        rmse=trial.tests.load().headline.rmse,
        scr=trial.simulated.capital.load().scr if trial.simulated else None,
        failed=trial.tests.load().named("fail"),
    )
