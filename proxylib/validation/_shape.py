"""A function's shape along one driver or two, the others unstressed."""

from collections.abc import Callable, Mapping
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray, IntArray
from proxylib.domain import Domain

Function = Callable[[pd.DataFrame], FloatArray]
Pair = tuple[str, str]

# Pairs are looked for among this many drivers, those that move the function most.
_PAIRED_DRIVERS = 12


def moved(domain: Domain, stresses: Mapping[str, FloatArray]) -> pd.DataFrame:
    table = np.zeros((max(map(len, stresses.values()), default=0), len(domain.drivers)))
    for name, own in stresses.items():
        table[:, domain.drivers.index(name)] = own
    return pd.DataFrame(table, columns=_columns(domain.drivers))


@cache
def _columns(drivers: tuple[str, ...]) -> "pd.Index[str]":
    return pd.Index(drivers)


def steps(domain: Domain, driver: str, count: int) -> FloatArray:
    place = domain.drivers.index(driver)
    return np.linspace(domain.low[place], domain.high[place], count)


def grid(domain: Domain, pair: Pair, x: FloatArray, y: FloatArray) -> pd.DataFrame:
    """Row by row of `y`."""
    return moved(domain, {pair[0]: np.tile(x, len(y)), pair[1]: np.repeat(y, len(x))})


def main_drivers(function: Function, domain: Domain) -> list[str]:
    """Every driver, the one that moves the function most first."""
    reach = {n: np.ptp(function(moved(domain, {n: steps(domain, n, 9)}))) for n in domain.drivers}
    return sorted(reach, key=lambda name: -reach[name])


def main_pair(function: Function, domain: Domain) -> Pair | None:
    """The two drivers whose joint effect is furthest from the sum of their own."""
    drivers = main_drivers(function, domain)[:_PAIRED_DRIVERS]

    def interaction(pair: Pair) -> float:
        z = function(grid(domain, pair, *(steps(domain, name, 5) for name in pair))).reshape(5, 5)
        left = np.std(z - z.mean(axis=0) - z.mean(axis=1, keepdims=True))
        return float(left) if left > 1e-9 * np.abs(z).max() else 0.0

    return max(combinations(drivers, 2), key=interaction, default=None)


def turning_points(values: FloatArray, depth: float) -> IntArray:
    """Peaks and troughs from which the curve falls away by `depth` on both sides."""
    from scipy.signal import find_peaks

    return np.sort(np.concatenate([find_peaks(s * values, prominence=depth)[0] for s in (1, -1)]))
