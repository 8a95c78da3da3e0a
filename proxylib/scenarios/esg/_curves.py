"""Curves beyond their liquid terms, and the shapes in which they move."""

import numpy as np

from proxylib.arrays import FloatArray

# Regulation 2015/35, Articles 166 and 167: the relative shocks, in percent, by term.
_SHOCK_TERMS = [*range(1, 21), 90]
_UP = [70, 70, 64, 59, 55, 52, 49, 47, 44, 42, 39, 37, 35, 34, 33, 31, 30, 29, 27, 26, 20]
_DOWN = [75, 65, 56, 50, 46, 42, 39, 36, 33, 31, 30, 29, 28, 28, 27, 28, 28, 28, 29, 29, 20]
_LEAST_RISE = 0.01


def smith_wilson(
    terms: FloatArray, rates: FloatArray, times: FloatArray, ultimate: float, alpha: float
) -> FloatArray:
    """Zero-coupon prices at `times`, exact at `terms`, with forward rates that tend to `ultimate`.

    `rates` are annually compounded, and may have a row for each of many curves.
    """

    def kernel(these: FloatArray) -> FloatArray:
        low, high = np.minimum.outer(terms, these), np.maximum.outer(terms, these)
        return np.asarray(alpha * low - np.exp(-alpha * high) * np.sinh(alpha * low))

    gaps = ((1 + ultimate) / (1 + rates)) ** terms - 1
    weights = np.linalg.solve(kernel(terms), kernel(times))
    # Not a matrix product, whose rounding would depend on how many curves there are.
    return np.asarray((1 + ultimate) ** -times * (1 + np.einsum("...u,ut->...t", gaps, weights)))


def shocked_prices(prices: FloatArray, times: FloatArray, directions: FloatArray) -> FloatArray:
    """Each row under the Standard Formula's shock: up for 1, down for -1, and none for 0."""
    rates = prices ** (-1 / np.where(times > 0, times, 1)) - 1
    up, down = (np.interp(times, _SHOCK_TERMS, sizes) / 100 for sizes in (_UP, _DOWN))
    risen = rates + np.maximum(up * np.abs(rates), _LEAST_RISE)
    fallen = rates - down * np.maximum(rates, 0)
    shocked = (1 + np.where(directions[:, None] > 0, risen, fallen)) ** -times
    return np.where(directions[:, None] == 0, prices, shocked)


def principal_components(history: FloatArray) -> FloatArray:
    """Of the changes from row to row, largest first, each with a root mean square of 1.

    So a stress is the typical move in the rates, whatever the history's unit. Each rises at the
    long end.
    """
    changes = np.diff(history, axis=0)
    vectors = np.linalg.svd(changes - changes.mean(axis=0), full_matrices=False)[2]
    return np.asarray(vectors * np.where(vectors[:, -1:] < 0, -1, 1) * np.sqrt(history.shape[1]))
