"""Estimators of a high quantile of losses (Crispin and Kinsley, 2022, sections 2.3 and 2.4)."""

from dataclasses import dataclass
from fractions import Fraction
from math import ceil, sqrt

import numpy as np
from scipy.special import betainc

from proxylib.arrays import FloatArray


@dataclass(frozen=True)
class Quantile:
    value: float
    standard_error: float


def ordinal(level: float, count: int) -> int:
    """The rank, from the worst, of the loss at `level`: the ceiling of (1 − level) × count.

    In decimals, since in floating point (1 − 0.995) × 10⁶ is just over 5,000.
    """
    return max(1, ceil((1 - Fraction(str(level))) * count))


def order_statistic(losses: FloatArray, level: float) -> Quantile:
    """The loss at its ordinal, with the exact bootstrap's standard error (equations 20 and 21)."""
    count, rank = len(losses), ordinal(level, len(losses))
    # Ranks further off than this have weights that vanish in floating point.
    reach = min(count, rank + 40 + ceil(12 * sqrt(rank)))
    worst = -np.sort(np.partition(-losses, reach - 1)[:reach])
    weights = np.diff(betainc(rank, count - rank + 1, np.arange(reach + 1) / count))
    variance = weights @ (worst - weights @ worst) ** 2
    return Quantile(float(worst[rank - 1]), sqrt(variance))
