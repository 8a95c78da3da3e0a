"""The steps of a projection."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from proxyflow.tasks.running import step
from proxyflow.tasks.store import Blocks, Runs, Stored, Table
from proxylib import projection
from proxylib.capital import Estimator
from proxylib.fitting import FitSettings, Proxy
from proxylib.projection import VALUE, Advice, ProjectionSettings, YearCheck
from proxylib.scenarios.real_world import RealWorld


class Year(NamedTuple):
    proxy: Stored[Proxy]
    states: Table


@step("paths")
def outer_paths(
    model: RealWorld, years: int, count: int, widening: float, seed: int, purpose: str
) -> pd.DataFrame:
    """Real-world paths of the economy."""
    return projection.outer_paths(model, years, count, widening, seed, purpose)


@step("states")
def states_at(year: int, paths: Runs, settings: ProjectionSettings) -> pd.DataFrame:
    """Where the economy and the product stand: at the start, on chosen paths, or at the end."""
    states = projection.states_at(year, paths.load(), settings)
    if 0 < year < settings.years:
        return projection.spanning(states, settings.variables, settings.outer)
    return states[: None if year else 1]


@step("fit")
def fit_year(runs: Runs, variables: list[str], method: FitSettings) -> Proxy:
    """The year's proxy."""
    return projection.fit_year(runs.load(), variables, method)


@step("validation-states")
def validation_states(
    year: int, paths: Runs, proxy: Stored[Proxy], settings: ProjectionSettings
) -> pd.DataFrame:
    """Random states, and adverse ones."""
    return projection.validation_states(
        projection.states_at(year, paths.load(), settings), proxy.load(), settings
    )


@step("validate")
def check_year(proxy: Stored[Proxy], runs: Runs, settings: ProjectionSettings) -> YearCheck:
    """The year's proxy against values on many inner paths."""
    return projection.check_year(proxy.load(), runs.load(), settings)


@step("advice")
def advise(years: Sequence[Year], runs: Sequence[Runs], settings: ProjectionSettings) -> Advice:
    """The estimator's bias, and the best split of the budget."""
    return projection.advise(
        [one.load() for one in runs], [y.proxy.load().terms for y in years], settings
    )


@step("projection")
def projected(
    paths: Runs, start: Runs, years: Sequence[Year], end: Runs, settings: ProjectionSettings
) -> pd.DataFrame:
    """The value and the reserve, by path and year."""
    proxies = [projection.YearProxy(year.proxy.load(), year.states.load()) for year in years]
    opening, payouts = start.results.load()[VALUE].iloc[0], end.results.load()[VALUE].to_numpy()
    return projection.projected(paths.load(), opening, proxies, payouts, settings)


@step("stresses")
def placed(stressed: Table, lengths: Mapping[str, int], stochastic: Table) -> pd.DataFrame:
    """Each stress path as a percentile of the stochastic run."""
    return projection.placed(stressed.load(), lengths, stochastic.load())


@step("capital-plan")
def capital_plan(
    planning: projection.Planning,
    simulations: Stored[Blocks],
    count: int,
    measure: tuple[float, Estimator],
) -> projection.CapitalPlan:
    """Own funds, the SCR and the risk margin in each year of the plan, and of each stress path."""
    return planning.planned(simulations.load(), count, measure)
