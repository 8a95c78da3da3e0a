"""Simulations drawn with a lean to their tails, for when there is no proxy to ask."""

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray, IntArray
from proxylib.validation import unseen

# A driver's own tail, at each end.
_TAIL = 0.005
# Half of the validation scenarios are from this share of the simulations, the most remote.
_REMOTE = 0.05


def remoteness(pool: pd.DataFrame) -> FloatArray:
    """Each one's chance of being drawn, which rises as the cube of its distance from the base."""
    squares = np.zeros(len(pool))
    for _, column in pool.items():
        squares += (column.to_numpy() / (np.sqrt(np.mean(column.to_numpy() ** 2)) or 1.0)) ** 2
    cubes = squares**1.5 + 1e-12
    return np.asarray(cubes / cubes.sum())


def drawn(chances: FloatArray, count: int, generator: np.random.Generator) -> IntArray:
    """Rows, each at most once."""
    return np.argsort(generator.exponential(size=len(chances)) / chances)[:count]


def first_round(pool: pd.DataFrame, count: int, generator: np.random.Generator) -> pd.DataFrame:
    """Up to half are from the drivers' own tails, so that no rare event goes unseen."""
    ends = []
    for _, column in pool.items():
        values = column.to_numpy()
        low, middle, high = np.quantile(values, [_TAIL, 0.5, 1 - _TAIL])
        for side in ((values <= low) & (values < middle), (values >= high) & (values > middle)):
            if side.any():
                row = generator.choice(np.flatnonzero(side))
                ends.append((-abs(values[row] - middle) / values.std(), row))
    rows = [row for _, row in sorted(ends)][: count // 2]
    others = drawn(remoteness(pool), 2 * count, generator)
    return pool.iloc[[*rows, *others]].drop_duplicates()[:count]


def validation_draws(
    pool: pd.DataFrame, count: int, fitted: pd.DataFrame, generator: np.random.Generator
) -> pd.DataFrame:
    """Ordinary simulations and remote ones by turns, none of them `fitted`."""
    order, chances = generator.permutation(len(pool)), remoteness(pool)
    remote = order[chances[order] >= np.quantile(chances, 1 - _REMOTE)]
    most = count + len(fitted)
    turns = np.column_stack([np.resize(remote, most), np.resize(order, most)]).ravel()
    return unseen(pool.iloc[pd.unique(turns)], fitted, 0)[:count]
