"""Where a calibration's inputs come from, and what it says of its results."""

from typing import NamedTuple

from proxyflow.tasks import calibration as steps
from proxyflow.tasks.running import Runs, current_run, value_scenarios
from proxyflow.tasks.store import Blocks, Stored
from proxylib.capital import Capital
from proxylib.fitting import Proxy, crowding, own_funds
from proxylib.validation import Validation

_NO_SIMULATIONS = "The study has neither distributions nor a file of simulations."
FIGURES = ("own_funds", "scr", "scr_standard_error", "solvency_ratio")


class HeavyRuns(NamedTuple):
    base: Runs | None
    fitting: Runs
    validation: Runs


def heavy_runs() -> HeavyRuns:
    """The study's own files, or else its design as valued by its heavy models."""
    run = current_run()
    study = run.study
    if study.given:
        run.skip("heavy", "The study brings its results, and has no heavy model.")
        return HeavyRuns(*(given_runs(name) for name in HeavyRuns._fields))  # type: ignore[arg-type]
    base = steps.base_scenario(study.domain)
    fitting = steps.fitting_scenarios(study.design)
    validation = steps.validation_scenarios(study.design, fitting, study.settings.validation)
    return HeavyRuns(*value_scenarios({"base": base, "fitting": fitting, "validation": validation}))


def given_runs(name: str) -> Runs | None:
    if (given := current_run().study.given.get(name)) is None:
        return None
    scenarios = {"fitting": "scenarios", "base": "base-scenario"}.get(name, f"{name}-scenarios")
    return Runs(
        steps.keep_table.named(scenarios)(given.scenarios),
        steps.keep_table.named(f"{name}-results")(given.results),
    )


def real_world_simulations() -> Stored[Blocks] | None:
    run = current_run()
    settings = run.study.settings
    if run.study.simulations is not None:
        return steps.keep_simulations(run.study.simulations)
    if settings.has_distributions:
        count = settings.capital.simulations
        return steps.simulate(settings.drivers, settings.dependence, count, settings.seed)
    for name in ("simulations", "losses", "capital"):
        run.skip(name, _NO_SIMULATIONS)
    return None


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
) -> None:
    run, fitted, validation = current_run(), proxy.load(), tests.load()
    if run.study.settings.fit.design != "interpolation":
        run.warn(*crowding(fitted, len(runs.fitting.scenarios.load())))
    if left_out := len(runs.validation.scenarios.load()) - validation.scenarios:
        run.warn(f"{left_out:,} validation scenarios were in the fit too, so they are left out.")
    run.report(own_funds=funds)
    if capital:
        run.report(**{name: getattr(capital.load(), name) for name in FIGURES})
        run.warn(*capital.load().doubts())
    run.report(
        proxy={"method": fitted.method, "terms": fitted.terms}, validation=validation.summary()
    )
    run.record.findings = validation.failures()
