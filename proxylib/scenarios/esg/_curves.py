"""Curves beyond their liquid terms, and the shapes in which they move."""

import numpy as np

from proxylib.arrays import FloatArray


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


def principal_components(history: FloatArray) -> FloatArray:
    """Of the changes from row to row, largest first, each with a root mean square of 1.

    So a stress is the typical move in the rates, whatever the history's unit. Each rises at the
    long end.
    """
    changes = np.diff(history, axis=0)
    vectors = np.linalg.svd(changes - changes.mean(axis=0), full_matrices=False)[2]
    return np.asarray(vectors * np.where(vectors[:, -1:] < 0, -1, 1) * np.sqrt(history.shape[1]))
