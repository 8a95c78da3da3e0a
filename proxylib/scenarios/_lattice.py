"""The values that discrete drivers can take, and to which a heavy model's scenarios keep."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from proxylib.domain import Domain
from proxylib.scenarios._driver import Driver

# For each discrete driver, its values in the domain, in order. The base is always one.
Lattice = Mapping[str, Sequence[float]]


def lattice_of(drivers: Mapping[str, Driver], domain: Domain, *, by_default: bool) -> Lattice:
    """`by_default` is for a discrete distribution whose driver does not say."""
    lattice: dict[str, list[float]] = {}
    for name, low, high in zip(domain.drivers, domain.low, domain.high, strict=True):
        said, distribution = drivers[name].discrete, drivers[name].distribution
        if distribution and (by_default and distribution.is_discrete if said is None else said):
            values = np.union1d(distribution.values_in(low, high), [0.0])
            lattice |= {name: values.tolist()} if len(values) > 1 else {}
    return lattice


def attainable(scenarios: pd.DataFrame, lattice: Lattice | None) -> pd.DataFrame:
    """With each discrete driver at the nearest of its values."""
    moved = scenarios.copy()
    for name, own in (lattice or {}).items():
        if name in moved:
            values = np.asarray(own)
            moved[name] = values[np.searchsorted((values[1:] + values[:-1]) / 2, moved[name])]
    return moved
