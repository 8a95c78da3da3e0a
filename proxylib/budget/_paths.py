"""How a total of inner paths is shared between the base, the fit and the held-out runs."""

from math import sqrt

import numpy as np
import pandas as pd

from proxylib.budget._allowance import Allowance
from proxylib.errors import InputError
from proxylib.files import STANDARD_ERROR
from proxylib.fitting import noise_of, own_funds
from proxylib.scenarios.esg import FEWEST_FOR_ERROR

# The shares that the first round and the held-out runs take, before anything is known.
_FIRST, _HELD_OUT = 0.12, 0.2
# Only some of the later runs bear on the group's SCR, so their paths count for this much less.
_DILUTION = 2
_NEIGHBOURS = 9


def _even(paths: float) -> int:
    return max(FEWEST_FOR_ERROR, 2 * int(paths // 2))


def _held_out(allowance: Allowance) -> int:
    return max(1, allowance.budget - 1 - allowance.fitting)


def first_paths(allowance: Allowance) -> tuple[int, int]:
    """For each run of the first round, and each that is held out."""
    total = allowance.paths
    assert total
    if total < (least := 2 * FEWEST_FOR_ERROR * allowance.budget):
        raise InputError(
            f"{total:,} paths are too few for {allowance.budget:,} scenarios, which take "
            f"{least:,}. Raise paths, or lower budget."
        )
    share = _FIRST if allowance.first < allowance.fitting else 0.5
    return _even(share * total / allowance.first), _even(_HELD_OUT * total / _held_out(allowance))


def later_paths(allowance: Allowance, runs: pd.DataFrame, weights: dict[str, float]) -> int:
    """For each run of the later rounds, from those of the first.

    The SCR is the base less the tail, so each has paths in proportion to its deviation (Neyman).
    """
    count, funds, noise = len(runs), own_funds(runs, weights), noise_of(runs, weights)
    order = np.argsort(funds)
    tail, base = (
        sqrt(np.mean(noise[rows] ** 2))
        for rows in (order[: max(3, count // 4)], order[count // 3 : count - count // 6])
    )
    tail *= sqrt(_DILUTION)
    share = np.clip(tail / (tail + base) if tail + base else 0.5, 0.2, 0.9)
    spent = count * first_paths(allowance)[0]
    return _even(share * paths_left(allowance, spent) / max(1, allowance.fitting - count))


def paths_left(allowance: Allowance, spent: int) -> int:
    """Beside those of the held-out runs."""
    assert allowance.paths
    return _even(allowance.paths - spent - first_paths(allowance)[1] * _held_out(allowance))


def with_smooth_errors(results: pd.DataFrame) -> pd.DataFrame:
    """Each standard error as that of the runs with the nearest results.

    A run's own is low when its result is, so to weight by that would bias the fit.
    """
    smooth = results.copy()
    for column in results.columns.intersection([name + STANDARD_ERROR for name in results.columns]):
        squares = results.sort_values(column.removesuffix(STANDARD_ERROR))[column] ** 2
        near = squares.rolling(_NEIGHBOURS, center=True, min_periods=1).mean()
        smooth[column] = np.sqrt(near.clip(lower=0))
    return smooth
