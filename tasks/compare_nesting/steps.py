"""The steps of the comparison."""

from collections.abc import Mapping, Sequence

import pandas as pd

from proxyflow.tasks.running import step
from proxyflow.tasks.store import Runs
from proxylib import scenarios, validation
from proxylib.domain import Domain
from proxylib.fitting import FitSettings, own_funds
from proxylib.replication import Nested, portfolios_of
from proxylib.streams import stream


@step("scenarios")
def first_drivers(
    domain: Domain, drivers: int, count: int, seed: int, purpose: str, lattice: scenarios.Lattice
) -> pd.DataFrame:
    """Independent scenarios that stress only the study's first drivers."""
    table = scenarios.random(domain.first(drivers), count, stream(seed, purpose, drivers))
    table = scenarios.attainable(table, lattice)
    return scenarios.numbered(
        table.reindex(columns=list(domain.drivers), fill_value=0.0), scenarios.FITTING_IDS
    )


@step("split")
def compare_split(
    domain: Domain,
    drivers: int,
    weights: Mapping[str, float],
    valued: Sequence[Runs],
    by_path: tuple[Nested, Runs] | None,
) -> validation.Split:
    """Each fit's error against the true value, and the polynomials' intervals."""
    domain, tables, replicated = domain.first(drivers), [runs.load() for runs in valued], None
    if by_path:
        nested, (stresses, results) = by_path[0], (table.load() for table in by_path[1])
        funds = pd.DataFrame({"funds": own_funds(results, weights)})
        found = portfolios_of(nested, stresses, funds, domain, FitSettings()).chosen["funds"]
        truth = valued[-1].scenarios.load()
        replicated = found.value(nested.esg, truth, domain.scale(truth))
    return validation.compare_split(domain, weights, tables[0], tables[1], tables[2], replicated)
