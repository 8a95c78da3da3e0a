"""The steps of a calibration."""

from collections.abc import Mapping, Sequence
from typing import cast

import pandas as pd

from proxyflow.tasks.calibrate.margin_terms import MarginTerms
from proxyflow.tasks.calibrate.outcome import Fitting, HeavyRuns, Simulated
from proxyflow.tasks.running import step
from proxyflow.tasks.store import Blocks, DamagedError, Runs, Stored, Table
from proxylib import capital, fitting, replication, scenarios, validation
from proxylib.domain import Domain
from proxylib.firm import Books, Firm
from proxylib.fitting import Proxy
from proxylib.headline import Headline

Removals = Sequence[validation.Removal]
# The simulations on which proxies are compared; fewer for processes, which are slower.
_SAMPLED, _FOR_PROCESSES = 200_000, 40_000


def sampled(simulated: Simulated, count: int = _SAMPLED) -> pd.DataFrame:
    """Tests that compare one SCR with another need no more than the default."""
    return scenarios.evenly(
        simulated.simulations.load(), simulated.capital.load().simulations, count
    )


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
def axis_scenarios(domain: Domain, lattice: scenarios.Lattice) -> pd.DataFrame:
    """Stresses to one driver at a time."""
    return validation.axis_scenarios(domain, lattice)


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
def given_proxy(proxy: Proxy) -> Proxy:
    """A proxy that is taken as it stands."""
    return proxy


@step("fit")
def shift_proxy(proxy: Stored[Proxy], runs: Runs) -> Proxy:
    """The last round's proxy, moved by its mean error in that round's validation."""
    return validation.shifted(proxy.load(), runs.load())


@step("simulations")
def simulate(
    drivers: Mapping[str, scenarios.Driver],
    dependence: scenarios.Dependence,
    count: int,
    seed: int,
    whole: Sequence[Stored[Blocks]] = (),
    aim: Mapping[str, float] | None = None,
) -> Blocks:
    """Real-world stresses over one year.

    If they are among those that the store has `whole`, heavy runs were made at those very digits.
    """
    draws = scenarios.Draws.of(drivers, dependence, count, seed, aim)
    try:
        same = next((one for one in whole if draws.are(one.load())), draws)
    except DamagedError:
        return scenarios.simulate(drivers, dependence, count, seed)
    return cast(Blocks, same)


@step("simulations")
def keep_simulations(table: pd.DataFrame) -> Blocks:
    """The study's own real-world simulations."""
    return scenarios.in_blocks(table)


@step("standalone-scenarios")
def standalone_scenarios(simulations: Stored[Blocks], count: int, level: float) -> pd.DataFrame:
    """Each driver alone, at the stresses that set its stand-alone capital."""
    return capital.standalone_scenarios(
        scenarios.evenly(simulations.load(), count, 1_000_000), level
    )


@step("category-scenarios")
def category_scenarios(proxy: Stored[Proxy], simulated: Simulated, firm: Firm) -> pd.DataFrame:
    """Each category alone, in the simulations that set its stand-alone capital."""
    level = simulated.capital.load().level
    return capital.category_scenarios(proxy.load(), firm, sampled(simulated, 1_000_000), level)


@step("losses")
def simulated_losses(
    proxy: Stored[Proxy], simulations: Stored[Blocks], books: Books, depth: int = 0
) -> pd.DataFrame:
    """The proxy's loss in each simulation."""
    return capital.simulated_losses(proxy.load(), simulations.load(), books, depth)


@step("capital")
def proxy_capital(
    losses: Table,
    books: Books,
    level: float,
    estimator: capital.Estimator,
    stratified: bool = False,
) -> capital.Capital:
    """The SCR and its standard error."""
    return capital.capital_of(losses.load(), books, level, estimator, stratified=stratified)


@step("probes")
def pick_probes(
    proxy: Stored[Proxy],
    simulated: Simulated,
    window: int,
    round_: int,
    firm: Firm,
    lattice: scenarios.Lattice,
) -> validation.Probes:
    """Where the heavy model should check this proxy: around the SCR, above all."""
    simulations, losses, figures = simulated
    every = firm.losses(capital.own_losses(losses.load()))
    return validation.pick_probes(
        proxy.load(),
        simulations.load(),
        losses.load()["loss"],
        figures.load().level,
        window,
        round_,
        entities={name: every[name] for name in firm.nodes()[1:]},
        lattice=lattice,
    )


@step("probe-scenarios")
def probe_scenarios(probes: Stored[validation.Probes]) -> pd.DataFrame:
    """The probes as a table."""
    return probes.load().scenarios()


@step("validate")
def validate_proxy(
    proxy: Stored[Proxy],
    runs: HeavyRuns,
    simulated: Simulated | None,
    *,
    previous: validation.Previous | None,
    method: fitting.FitSettings,
    settings: validation.ValidationSettings,
    base: str,
    firm: Firm,
    processes: Fitting | None = None,
) -> validation.Validation:
    """The eleven tests, on heavy runs that the proxy was not fitted on."""
    fitted, figures = runs.fitted, simulated.capital.load() if simulated else None
    probes = runs.probed.probes.load().by_role(runs.probed.runs.load()) if runs.probed else {}
    probes |= {"axis": runs.axis.load()} if runs.axis else {}
    probes |= {"window": runs.tail.load()} if runs.tail else {}
    entities = {}
    for name, scr in figures.entities.items() if figures else ():
        own = (
            runs.probed.probes.load().by_role(runs.probed.runs.load(), name) if runs.probed else {}
        )
        entities[name] = (
            scr,
            {role: validation.unseen(some, fitted, 0) for role, some in own.items()},
        )
    belief = processes.belief() if processes else None
    left_out, rivals = (belief.left_out(), belief.rivals()) if belief else (None, None)
    if runs.replicated:
        found, made = runs.replicated.portfolios.load(), proxy.load()
        left_out = pd.DataFrame(found.left_out, fitted.index)
        rivals = replication.rival_proxies(runs.replicated.nested, found, made.domain, made.weights)
    is_slow = proxy.load().has_processes
    evidence = validation.Evidence(
        proxy.load(),
        validation.unseen(runs.validation.load(), fitted),
        settings,
        base=runs.base.load() if runs.base else None,
        scr=figures.scr if figures else None,
        fitting=runs.fitting.load() if runs.fitting else None,
        method=method,
        probes={role: validation.unseen(some, fitted, 0) for role, some in probes.items()},
        simulations=sampled(simulated, _FOR_PROCESSES if is_slow else _SAMPLED)
        if simulated
        else None,
        level=figures.level if figures else 0.995,
        heavy_base=base == "heavy",
        previous=previous,
        firm=firm,
        entities=entities,
        left_out=left_out,
        rivals=rivals,
    )
    return validation.validate(evidence)


@step("entities")
def standings(
    simulated: Simulated,
    books: Books,
    best: Mapping[str, Headline],
    exact: Mapping[str, int] | None,
) -> capital.Standings:
    """Each entity's own figures, and its part in the group's SCR."""
    simulations, losses, figures = simulated
    return capital.standings(books, simulations.load(), losses.load(), figures.load(), best, exact)


@step("allocation")
def allocate(
    proxy: Stored[Proxy],
    simulated: Simulated,
    books: Books,
    scrs: tuple[float, float],
    runs: Sequence[Runs],
    corrections: Mapping[str, float],
) -> capital.Allocation:
    """Stand-alone capital and Euler's allocation, by driver and by category.

    `scrs` are the group's, after tax and before.
    """
    simulations, losses, figures = simulated
    return capital.allocate(
        proxy.load(),
        simulations.load(),
        losses.load()["loss"],
        figures.load().level,
        figures.load().estimator,
        scrs[0],
        runs=pd.concat(some.load() for some in runs) if runs else None,
        books=books,
        corrections=corrections,
        before_tax=scrs[1],
    )


@step("correlations")
def correlations(
    proxy: Stored[Proxy], simulated: Simulated, dependence: scenarios.Dependence | None
) -> capital.Correlations:
    """Those that the simulations really have."""
    return capital.correlations(proxy.load(), sampled(simulated, 100_000), dependence)


@step("risk-margin")
def risk_margin(
    terms: MarginTerms, proxy: Stored[Proxy], simulations: Stored[Blocks]
) -> capital.RiskMargin:
    """Each future year's SCR for the risks that cannot be hedged."""
    return terms.margin(proxy.load(), simulations.load())
