"""Scenarios as an expert would choose them: each driver alone, then in pairs (IFoA, 5.4.1)."""

from collections.abc import Mapping, Sequence
from itertools import combinations, product

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.domain import Domain
from proxylib.errors import InputError, suggest
from proxylib.scenarios._driver import Driver

# A pair is tried on a grid of this many stresses of each driver.
_PAIR_STRESSES = 4


def evenly_spaced(domain: Domain, steps: int) -> dict[str, FloatArray]:
    """Equal steps from the base to each end of the domain."""
    shares = np.arange(1, steps + 1) / steps
    ends = zip(domain.drivers, domain.low, domain.high, strict=True)
    return {name: np.outer([low, high], shares).ravel() for name, low, high in ends}


def at_percentiles(
    domain: Domain, drivers: Mapping[str, Driver], percentiles: list[float]
) -> dict[str, FloatArray]:
    stresses = {}
    for name, low, high in zip(domain.drivers, domain.low, domain.high, strict=True):
        if (distribution := drivers[name].distribution) is None:
            raise InputError(f"percentiles need a distribution, and {name} has none. Give steps.")
        stresses[name] = np.clip(distribution.quantile(percentiles), low, high)
    return stresses


def expert(
    stresses: Mapping[str, FloatArray], pairs: Sequence[tuple[str, str]] | None
) -> pd.DataFrame:
    """The base, each stress alone, and a grid for each pair; for all pairs if none is named."""
    for name in {name for pair in pairs or () for name in pair} - set(stresses):
        raise InputError(f'pairs: there is no driver "{name}". {suggest(name, stresses)}')
    moves = {name: np.unique(values[values != 0]) for name, values in stresses.items()}
    rows = [{}, *({name: stress} for name, values in moves.items() for stress in values)]
    for one, other in combinations(moves, 2) if pairs is None else pairs:
        grid = product(_thinned(moves[one]), _thinned(moves[other]))
        rows += [{one: x, other: y} for x, y in grid]
    return pd.DataFrame(rows, columns=list(moves), dtype=float).fillna(0.0)


def _thinned(stresses: FloatArray) -> FloatArray:
    places = np.linspace(0, len(stresses) - 1, min(len(stresses), _PAIR_STRESSES))
    return np.asarray(stresses[np.rint(places).astype(int)])
