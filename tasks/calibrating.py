"""Where a calibration's inputs come from, and what it says of its results."""

from collections.abc import Mapping

import pandas as pd

from proxyflow.tasks import calibration as steps
from proxyflow.tasks import nesting
from proxyflow.tasks.calibration import HeavyRuns, ProbeRuns
from proxyflow.tasks.running import Runs, current_run, value_scenarios
from proxyflow.tasks.store import Blocks, Stored, Table
from proxylib.capital import Capital, Exact, cancelling
from proxylib.digests import digest
from proxylib.errors import InputError
from proxylib.fitting import Proxy, crowding, own_funds
from proxylib.headline import Headline, calibration_headline
from proxylib.monitoring import checked_levels
from proxylib.scenarios import extremes_table
from proxylib.study import Plan, date_from
from proxylib.validation import Validation, without_removed

_NO_SIMULATIONS = "The study has neither distributions nor a file of simulations."
FIGURES = ("own_funds", "scr", "scr_standard_error", "solvency_ratio")


def take_position(
    levels: Mapping[str, float] | None, date: str | None, started_by: str | None
) -> None:
    """Away from the study's base, the heavy model gets the move composed with each stress."""
    run = current_run()
    study, drivers = run.study, run.study.settings.drivers
    run.report(headline=None, **dict.fromkeys(FIGURES))
    if levels and study.given:
        raise InputError(
            "The study has no heavy model, so it cannot be calibrated at other levels."
        )
    run.stand_at(checked_levels(levels or {}, drivers, study.domain))
    day = date_from(date) or study.settings.date or run.record.started.astimezone().date()
    run.report(
        date=day.isoformat(),
        levels=study.base_levels | dict(levels or {}),
        bases=study.base_levels,
        stresses={name: driver.stress for name, driver in drivers.items()},
        weights=study.settings.weights,
        models=study.models_digest,
        events=[digest(event) for event in study.settings.roll_forward.events],
        started_by=started_by,
    )
    if study.extremes:
        run.report(drivers={name: one.model_dump() for name, one in study.extremes.items()})
        run.show(extremes_table(study.extremes))
    if moved := [f"{name} {levels[name]:g}" for name in run.position.shifts if levels]:
        cause = f", for run {started_by}" if started_by else ""
        run.warn(
            f"This calibration is at {', '.join(moved)}{cause}, and its stresses are from there."
        )


def heavy_runs(plan: Plan, simulations: Stored[Blocks] | None) -> HeavyRuns:
    """The study's own files, or else its design as valued by its heavy models."""
    run = current_run()
    study, settings = run.study, run.study.settings.validation
    if study.given:
        run.skip("heavy", "The study brings its results, and has no heavy model.")
        return HeavyRuns(*(given_runs(name) for name in HeavyRuns._fields))  # type: ignore[arg-type]
    count = settings.count(len(plan.design.fitting()))
    sets = {
        "base": steps.base_scenario(study.domain),
        "fitting": steps.fitting_scenarios(plan.design, settings.remove),
        "validation": steps.validation_scenarios(plan.design, count, run.round, settings.remove),
        "axis": steps.axis_scenarios(study.domain),
    }
    if study.settings.capital.standalone_runs and simulations:
        level = study.settings.capital.level
        sets["standalone"] = steps.standalone_scenarios(simulations, study.simulation_count, level)
    nesting.generate(sets)
    return HeavyRuns(*value_scenarios(sets))


def given_runs(name: str) -> Runs | None:
    study = current_run().study
    if (given := study.given.get(name)) is None:
        return None
    scenarios, results = (without_removed(t, study.settings.validation.remove, name) for t in given)
    step = {"fitting": "scenarios", "base": "base-scenario"}.get(name, f"{name}-scenarios")
    return Runs(
        steps.keep_table.named(step)(scenarios), steps.keep_table.named(f"{name}-results")(results)
    )


def heavy_probes(
    proxy: Stored[Proxy], simulations: Stored[Blocks], losses: Table
) -> ProbeRuns | None:
    run = current_run()
    level, window = run.study.settings.capital.level, run.study.settings.validation.tail_scenarios
    if run.study.given or not window:
        reason = "The study has no heavy model." if window else "validation.tail_scenarios is 0."
        run.skip(run.in_round("probes"), reason)
        return None
    probes = steps.pick_probes(proxy, simulations, losses, level, window, run.round)
    return ProbeRuns(probes, *value_scenarios({"probe": steps.probe_scenarios(probes)}))


def real_world_simulations() -> Stored[Blocks] | None:
    run = current_run()
    settings = run.study.settings
    run.warn(*run.study.basis_doubts())
    if run.study.simulations is not None:
        return steps.keep_simulations(run.study.simulations)
    if settings.has_distributions:
        count = settings.capital.simulations
        return steps.simulate(settings.drivers, settings.dependence, count, settings.seed)
    for name in ("simulations", "losses", "capital"):
        run.skip(name, _NO_SIMULATIONS)
    return None


def doubt_groups(proxy: Stored[Proxy]) -> None:
    run = current_run()
    if (dependence := run.study.settings.dependence).groups:
        ends = pd.DataFrame({name: one.stresses for name, one in run.study.extremes.items()})
        run.warn(*cancelling(proxy.load(), ends, dependence))


def headline(
    funds: float,
    capital: Stored[Capital] | None,
    tests: Stored[Validation],
    exact: Stored[Exact] | None,
) -> Headline:
    scr, found = capital.load().scr if capital else None, exact.load() if exact else None
    exact_scr = found.scr if found and found.status == "exact" else None
    best = calibration_headline(funds, scr, tests.load().adjustment, exact_scr)
    current_run().report(headline=best.model_dump())
    return best


def base_own_funds(proxy: Stored[Proxy], base: Runs | None) -> float:
    """What losses are measured from."""
    run = current_run()
    capital = run.study.settings.capital
    if capital.base == "heavy" and base:
        return float(own_funds(base.results.load(), proxy.load().weights)[0])
    if capital.base == "heavy":
        run.warn("The study has no [results.base], so own funds are the proxy's, with no stress.")
    return float(proxy.load().own_funds(run.study.domain.base())[0])


def summarise(
    runs: HeavyRuns,
    proxy: Stored[Proxy],
    funds: float,
    capital: Stored[Capital] | None,
    tests: Stored[Validation],
    inner: nesting.InnerPaths | None,
) -> None:
    run, fitted, validation = current_run(), proxy.load(), tests.load()
    if run.study.settings.fit.design != "interpolation":
        run.warn(*crowding(fitted, len(runs.fitting.scenarios.load())))
    if left_out := len(runs.validation.scenarios.load()) - validation.scenarios:
        run.warn(f"{left_out:,} validation scenarios were in the fit too, so they are left out.")
    base = fitted.predict(run.study.domain.base())
    if runs.base and run.study.settings.capital.base == "heavy":
        base = runs.base.results.load()
    run.report(own_funds=funds, base={name: float(base[name].iloc[0]) for name in fitted.functions})
    if capital:
        run.report(**{name: getattr(capital.load(), name) for name in FIGURES})
        run.warn(*capital.load().doubts())
        if validation.adjustment is not None:
            scr = capital.load().scr
            run.report(
                scr_understatement=validation.understatement / scr,
                scr_adjustment=validation.adjustment,
                adjusted_scr=scr + validation.adjustment,
            )
    run.report(
        proxy={"method": fitted.method, "terms": fitted.terms}, validation=validation.summary()
    )
    if inner:
        run.report(esg="fail" if inner.checks.load().failures() else "pass")
    run.record.findings = validation.failures() + (inner.checks.load().failures() if inner else [])
