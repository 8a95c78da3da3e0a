"""The shapes in which curves have moved."""

import numpy as np

from proxylib.arrays import FloatArray


def principal_components(history: FloatArray) -> FloatArray:
    """Of the changes from row to row, largest first, each with a root mean square of 1.

    So a stress is the typical move in the rates, whatever the history's unit. Each rises at the
    long end.
    """
    changes = np.diff(history, axis=0)
    vectors = np.linalg.svd(changes - changes.mean(axis=0), full_matrices=False)[2]
    return np.asarray(vectors * np.where(vectors[:, -1:] < 0, -1, 1) * np.sqrt(history.shape[1]))
