"""The steps of the comparison."""

from collections.abc import Mapping, Sequence

import pandas as pd

from proxyflow.tasks.running import step
from proxyflow.tasks.store import Runs
from proxylib import scenarios, validation
from proxylib.domain import Domain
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
    domain: Domain, drivers: int, weights: Mapping[str, float], valued: Sequence[Runs]
) -> validation.Split:
    """Both fits' intervals, and their errors against the true value."""
    return validation.compare_split(
        domain.first(drivers), weights, *(runs.load() for runs in valued)
    )
