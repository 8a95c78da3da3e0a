"""The steps of a calibration."""

from collections.abc import Mapping

import pandas as pd

from proxyflow.tasks.running import Runs, step
from proxyflow.tasks.store import Blocks, Stored
from proxylib import capital, fitting, report, scenarios, validation
from proxylib.domain import Domain
from proxylib.fitting import Proxy

Table = Stored[pd.DataFrame]


@step("file")
def keep_table(table: pd.DataFrame) -> pd.DataFrame:
    """A table that the study brings, as it was understood."""
    return table


@step("base-scenario")
def base_scenario(domain: Domain) -> pd.DataFrame:
    """The scenario with no stress."""
    return scenarios.numbered(domain.base(), scenarios.BASE_ID)


@step("scenarios")
def fitting_scenarios(design: scenarios.Design) -> pd.DataFrame:
    """The scenarios that the proxy is fitted on."""
    return design.fitting()


@step("validation-scenarios")
def validation_scenarios(
    design: scenarios.Design, fitted: Table, settings: validation.ValidationSettings
) -> pd.DataFrame:
    """Other scenarios, across the domain, that it is tested on."""
    return design.validation(settings.count(len(fitted.load())))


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


@step("losses")
def simulated_losses(
    proxy: Stored[Proxy], simulations: Stored[Blocks], own_funds: float
) -> pd.DataFrame:
    """The proxy's loss in each simulation."""
    return capital.simulated_losses(proxy.load(), simulations.load(), own_funds)


@step("capital")
def proxy_capital(losses: Table, own_funds: float, level: float) -> capital.Capital:
    """The SCR and its standard error."""
    return capital.capital_of(losses.load(), own_funds, level)


@step("validate")
def validate_proxy(
    proxy: Stored[Proxy],
    fitted: Runs,
    runs: Runs,
    base: Runs | None,
    figures: Stored[capital.Capital] | None,
    settings: validation.ValidationSettings,
) -> validation.Validation:
    """The proxy against heavy runs that it was not fitted on."""
    scr = figures.load().scr if figures else None
    unseen = validation.unseen(runs.load(), fitted.scenarios.load())
    evidence = validation.Evidence(
        proxy.load(), unseen, settings, base.load() if base else None, scr
    )
    return validation.validate(evidence)


@step("report")
def calibration_report(
    name: str,
    proxy: Stored[Proxy],
    tests: Stored[validation.Validation],
    figures: Stored[capital.Capital] | None,
) -> report.Document:
    """The report's text, tables and charts."""
    loaded = figures.load() if figures else None
    return report.drawn(report.calibration_report(name, proxy.load(), tests.load(), loaded))
