"""The steps of a calibration."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from proxyflow.tasks.nesting import InnerPaths
from proxyflow.tasks.running import Runs, step
from proxyflow.tasks.store import Blocks, Stored, Table
from proxylib import capital, fitting, report, scenarios, validation
from proxylib.domain import Domain
from proxylib.fitting import Proxy
from proxylib.headline import Headline

Removals = Sequence[validation.Removal]

# Tests that compare one SCR with another need no more simulations than this.
_SAMPLED_SIMULATIONS = 200_000


class HeavyRuns(NamedTuple):
    base: Runs | None
    fitting: Runs
    validation: Runs
    axis: Runs | None = None
    standalone: Runs | None = None
    tail: Runs | None = None


class ProbeRuns(NamedTuple):
    probes: Stored[validation.Probes]
    runs: Runs


def sampled(
    simulations: Stored[Blocks], figures: capital.Capital, count: int = _SAMPLED_SIMULATIONS
) -> pd.DataFrame:
    return scenarios.evenly(simulations.load(), figures.simulations, count)


@step("file")
def keep_table(table: pd.DataFrame) -> pd.DataFrame:
    """A table that the study brings, as it was understood."""
    return table


@step("base-scenario")
def base_scenario(domain: Domain) -> pd.DataFrame:
    """The scenario with no stress."""
    return scenarios.numbered(domain.base(), scenarios.BASE_ID)


@step("scenarios")
def fitting_scenarios(design: scenarios.Design, removals: Removals) -> pd.DataFrame:
    """The scenarios that the proxy is fitted on."""
    return validation.without_removed(design.fitting(), removals, "fitting")


@step("validation-scenarios")
def validation_scenarios(
    design: scenarios.Design, count: int, round_: int, removals: Removals
) -> pd.DataFrame:
    """Other scenarios, across the domain, that it is tested on."""
    return validation.without_removed(design.validation(count, round_), removals, "validation")


@step("axis-scenarios")
def axis_scenarios(domain: Domain) -> pd.DataFrame:
    """Stresses to one driver at a time."""
    return validation.axis_scenarios(domain)


@step("fit")
def fit_proxy(
    runs: Runs,
    settings: fitting.FitSettings,
    domain: Domain,
    weights: Mapping[str, float],
    form: Proxy | None,
) -> Proxy:
    """A proxy for each output."""
    stresses, results = runs.scenarios.load(), runs.results.load()
    return fitting.fit(stresses, results, settings, domain=domain, weights=weights, form=form)


@step("fit")
def shift_proxy(proxy: Stored[Proxy], runs: Runs) -> Proxy:
    """The last round's proxy, moved by its mean error in that round's validation."""
    return validation.shifted(proxy.load(), runs.load())


@step("simulations")
def simulate(
    drivers: Mapping[str, scenarios.Driver], dependence: scenarios.Dependence, count: int, seed: int
) -> Blocks:
    """Real-world stresses over one year."""
    return scenarios.simulate(drivers, dependence, count, seed)


@step("simulations")
def keep_simulations(table: pd.DataFrame) -> Blocks:
    """The study's own real-world simulations."""
    return scenarios.in_blocks(table)


@step("extremes")
def extremes(simulations: Stored[Blocks], count: int, level: float) -> pd.DataFrame:
    """Each driver's lower and upper stress at the SCR's level."""
    sample = scenarios.evenly(simulations.load(), count, 1_000_000)
    return sample.quantile([1 - level, level]).reset_index(drop=True)


@step("standalone-scenarios")
def standalone_scenarios(simulations: Stored[Blocks], count: int, level: float) -> pd.DataFrame:
    """Each driver alone, at the stresses that set its stand-alone capital."""
    return capital.standalone_scenarios(
        scenarios.evenly(simulations.load(), count, 1_000_000), level
    )


@step("losses")
def simulated_losses(
    proxy: Stored[Proxy], simulations: Stored[Blocks], own_funds: float
) -> pd.DataFrame:
    """The proxy's loss in each simulation."""
    return capital.simulated_losses(proxy.load(), simulations.load(), own_funds)


@step("capital")
def proxy_capital(
    losses: Table, own_funds: float, level: float, estimator: capital.Estimator
) -> capital.Capital:
    """The SCR and its standard error."""
    return capital.capital_of(losses.load(), own_funds, level, estimator)


@step("probes")
def pick_probes(
    proxy: Stored[Proxy],
    simulations: Stored[Blocks],
    losses: Table,
    level: float,
    window: int,
    round_: int,
) -> validation.Probes:
    """Where the heavy model should check this proxy: around the SCR, above all."""
    return validation.pick_probes(
        proxy.load(), simulations.load(), losses.load()["loss"], level, window, round_
    )


@step("probe-scenarios")
def probe_scenarios(probes: Stored[validation.Probes]) -> pd.DataFrame:
    """The probes as a table."""
    return probes.load().scenarios()


@step("validate")
def validate_proxy(
    proxy: Stored[Proxy],
    runs: HeavyRuns,
    probed: ProbeRuns | None,
    simulations: Stored[Blocks] | None,
    figures: Stored[capital.Capital] | None,
    previous: validation.Previous | None,
    method: fitting.FitSettings,
    settings: validation.ValidationSettings,
    base: str,
) -> validation.Validation:
    """The eleven tests, on heavy runs that the proxy was not fitted on."""
    fitted, sample = runs.fitting.scenarios.load(), None
    probes = probed.probes.load().by_role(probed.runs.load()) if probed else {}
    probes |= {"axis": runs.axis.load()} if runs.axis else {}
    probes |= {"window": runs.tail.load()} if runs.tail else {}
    if simulations and figures:
        sample = sampled(simulations, figures.load())
    evidence = validation.Evidence(
        proxy.load(),
        validation.unseen(runs.validation.load(), fitted),
        settings,
        base=runs.base.load() if runs.base else None,
        scr=figures.load().scr if figures else None,
        fitting=runs.fitting.load(),
        method=method,
        probes={role: validation.unseen(some, fitted, 0) for role, some in probes.items()},
        simulations=sample,
        level=figures.load().level if figures else 0.995,
        heavy_base=base == "heavy",
        previous=previous,
    )
    return validation.validate(evidence)


@step("correlations")
def correlations(
    proxy: Stored[Proxy],
    simulations: Stored[Blocks],
    figures: Stored[capital.Capital],
    dependence: scenarios.Dependence | None,
) -> capital.Correlations:
    """Those that the simulations really have."""
    return capital.correlations(
        proxy.load(), sampled(simulations, figures.load(), 100_000), dependence
    )


@step("report")
def calibration_report(
    name: str,
    proxy: Stored[Proxy],
    tests: Stored[validation.Validation],
    figures: Stored[capital.Capital] | None,
    previous: validation.Previous | None,
    rounds: Sequence[validation.Round],
    removals: Removals,
    inner: InnerPaths | None,
    fitted: Runs,
    probed: ProbeRuns | None,
    allocation: Stored[capital.Allocation] | None,
    exact: Stored[capital.Exact] | None,
    headline: Headline,
    extremes: Mapping[str, scenarios.Extremes],
    correlated: Stored[capital.Correlations] | None,
) -> report.Document:
    """The report's text, tables and charts."""
    loaded = figures.load() if figures else None
    found, validated = exact.load() if exact else None, tests.load()
    if found and found.status == "exact":
        validated = validated.model_copy(update={"adjustment": None})
    document = report.calibration_report(
        name, proxy.load(), validated, loaded, headline, previous, rounds, removals
    )
    if loaded and allocation:
        document = report.with_capital_detail(document, loaded, allocation.load(), found)
    if correlated:
        document = report.with_risks(document, extremes, correlated.load())
    if inner:
        places = proxy.load().domain.base().set_axis(["Base"])
        if probed:
            smoothed = probed.probes.load().by_role(probed.runs.scenarios.load())["smoothed"]
            places = pd.concat([places, smoothed.set_axis(["Smoothed biting"])])
        document = report.with_inner_paths(
            document, inner.settings, inner.checks.load(), proxy.load(), fitted.load(), places
        )
    return report.drawn(document)
