"""L-estimators of a high quantile of losses (Crispin and Kinsley, 2022, sections 2.3 and 2.4).

Each is a weighted sum of the sorted losses. Weights run from the worst loss down, and stop where
they vanish.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import ceil, sqrt
from typing import Literal

import numpy as np
from scipy.special import betainc

from proxylib.arrays import FloatArray, IntArray

Estimator = Literal["order", "harrell-davis", "window", "tvar"]

_BATCHES = 20


@dataclass(frozen=True)
class Quantile:
    value: float
    standard_error: float

    def narrowed(self, factor: float) -> "Quantile":
        return Quantile(self.value, factor * self.standard_error)


def ordinal(level: float, count: int) -> int:
    """The rank, from the worst, of the loss at `level`: the ceiling of (1 − level) × count.

    In decimals, since in floating point (1 − 0.995) × 10⁶ is just over 5,000.
    """
    return max(1, ceil((1 - Fraction(str(level))) * count))


def worst_losses(losses: FloatArray, count: int) -> FloatArray:
    """The largest first."""
    count = min(count, len(losses))
    return np.sort(np.partition(losses, -count)[-count:])[::-1]


def worst_rows(losses: FloatArray, count: int) -> IntArray:
    """The largest first, and of equal ones the earliest."""
    rows = np.flatnonzero(losses >= worst_losses(losses, count)[-1])
    return np.asarray(rows[np.argsort(-losses[rows], kind="stable")][:count])


def weights_of(estimator: Estimator, level: float, count: int) -> FloatArray:
    rank = ordinal(level, count)
    if estimator == "harrell-davis":
        return _beta_weights((1 - level) * (count + 1), level * (count + 1), count)
    # The IFoA smooths over 500 simulations in a million.
    half = min(max(2, rank // 20), rank - 1, count - rank) * (estimator == "window")
    weights = np.zeros(rank + half)
    weights[0 if estimator == "tvar" else rank - 1 - half :] = 1
    return np.asarray(weights / weights.sum())


def bootstrap_weights(level: float, count: int) -> FloatArray:
    """The chance that each loss is the order statistic of a resample (equation 20b)."""
    rank = ordinal(level, count)
    return _beta_weights(rank, count - rank + 1, count)


def _beta_weights(a: float, b: float, count: int) -> FloatArray:
    reach = min(count, ceil(a) + 40 + ceil(12 * sqrt(a)))
    return np.asarray(np.diff(betainc(a, b, np.arange(reach + 1) / count)))


def core(weights: FloatArray, share: float = 0.999) -> slice:
    """The fewest ranks that hold this share of the weight, with any ties (equation 52)."""
    ordered = np.sort(weights)[::-1]
    least = ordered[min(int(np.searchsorted(np.cumsum(ordered), share)), len(ordered) - 1)]
    places = np.flatnonzero(weights >= least)
    return slice(int(places[0]), int(places[-1]) + 1)


def bootstrap(losses: FloatArray, level: float, *, truncated: bool = False) -> Quantile:
    """The exact bootstrap's mean and standard error of the order statistic (equations 20, 21).

    `truncated` uses the core ranks alone (53), with their weights scaled to add up to 1. As
    printed they do not, which puts the mean out by a thousandth of the whole loss.
    """
    weights = bootstrap_weights(level, len(losses))
    worst = worst_losses(losses, len(weights))
    if truncated:
        ranks = core(weights)
        worst, weights = worst[ranks], weights[ranks] / weights[ranks].sum()
    mean = float(weights @ worst)
    return Quantile(mean, sqrt(weights @ (worst - mean) ** 2))


def order_statistic(losses: FloatArray, level: float) -> Quantile:
    value = worst_losses(losses, ordinal(level, len(losses)))[-1]
    return Quantile(float(value), bootstrap(losses, level).standard_error)


def estimate(
    losses: FloatArray, level: float, estimator: Estimator, *, stratified: bool = False
) -> Quantile:
    """Beyond the order statistic, the standard error is from the estimator's influence function."""
    if stratified:
        return estimate(losses, level, estimator).narrowed(narrowing(losses, level, estimator))
    if estimator == "order":
        return order_statistic(losses, level)
    weights, count = weights_of(estimator, level, len(losses)), len(losses)
    worst = worst_losses(losses, len(weights) + 1)
    gaps = -np.diff(worst, append=worst[-1])[: len(weights)]
    influence = np.cumsum((weights * gaps)[::-1])
    variance = influence @ influence - influence.sum() ** 2 / count
    return Quantile(float(weights @ worst[: len(weights)]), sqrt(max(0.0, variance)))


def narrowing(losses: FloatArray, level: float, estimator: Estimator) -> float:
    """The standard error of stratified losses, in their order, over that of independent ones.

    It is from how each simulation's influence adds up in consecutive batches. A whole Sobol
    sequence is evener than its parts, so this errs high.
    """
    weights, count = weights_of(estimator, level, len(losses)), len(losses)
    rows = worst_rows(losses, len(weights) + 1)
    gaps = -np.diff(losses[rows], append=losses[rows[-1]])[: len(weights)]
    influence = np.cumsum((weights * (1 if estimator == "order" else gaps))[::-1])[::-1]
    if (independent := influence @ influence - influence.sum() ** 2 / count) <= 0:
        return 1.0
    batches = rows[: len(weights)] * _BATCHES // count
    sums = np.bincount(batches, influence, _BATCHES)
    # However even the batches, one simulation could have fallen on the other side.
    least = 1 / ordinal(level, count)
    return sqrt(max(least, _BATCHES * sums.var(ddof=1) / independent))
