"""Least-squares fits on more and more of a proxy's terms, to see where terms stop helping."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import cholesky, solve_triangular

from proxylib.arrays import FloatArray, IntArray
from proxylib.fitting._basis import design_matrix
from proxylib.fitting._proxy import Proxy
from proxylib.streams import stream

RUNGS = 16
# Each repeat holds out two neighbours among this many parts: a fifth of the scenarios.
REPEATS = 10
_MOST_TERMS = 1500
_BLOCK_ROWS = 8192


@dataclass(frozen=True, eq=False)
class Ladder:
    """Each array has a column for each rung, which is a number of terms."""

    sizes: IntArray
    residuals: FloatArray  # by fitting scenario
    held_out: FloatArray  # errors; each fitting scenario is held out twice, so has two rows
    predictions: FloatArray  # in the other scenarios


def ladder(proxy: Proxy, output: str, fitting: pd.DataFrame, others: pd.DataFrame) -> Ladder:
    points, values = proxy.domain.scale(fitting), fitting[output].to_numpy(np.float64)
    most = min(_MOST_TERMS, max(1, int(0.7 * len(values))))
    terms = proxy.functions[output].polynomial.terms[:most]
    sizes = np.rint(np.geomspace(1, len(terms), RUNGS)).astype(np.int64)
    parts = stream(1, "hold-out").permutation(len(values)) % REPEATS
    mean = values.mean()

    def blocks() -> Iterator[tuple[int, IntArray, FloatArray]]:
        for part in range(REPEATS):
            rows = np.flatnonzero(parts == part)
            for start in range(0, len(rows), _BLOCK_ROWS):
                some = rows[start : start + _BLOCK_ROWS]
                yield part, some, design_matrix(points[some], terms)

    grams, targets = np.zeros((REPEATS, len(terms), len(terms))), np.zeros((REPEATS, len(terms)))
    for part, rows, design in blocks():
        grams[part] += design.T @ design
        targets[part] += design.T @ (values[rows] - mean)
    gram, target = grams.sum(axis=0), targets.sum(axis=0)
    whole = _nested(gram, target, sizes)
    without = [
        _nested(gram - grams[k] - grams[k - 1], target - targets[k] - targets[k - 1], sizes)
        for k in range(REPEATS)
    ]

    errors = np.empty((3, len(values), RUNGS))
    for part, rows, design in blocks():
        for place, fit in enumerate([whole, without[part], without[(part + 1) % REPEATS]]):
            errors[place, rows] = (values[rows] - mean)[:, None] - design @ fit
    elsewhere = proxy.domain.scale(others)
    predictions = [
        mean + design_matrix(elsewhere[start : start + _BLOCK_ROWS], terms) @ whole
        for start in range(0, len(elsewhere), _BLOCK_ROWS)
    ]
    return Ladder(sizes, errors[0], errors[1:].reshape(-1, RUNGS), np.vstack(predictions))


def _nested(gram: FloatArray, target: FloatArray, sizes: IntArray) -> FloatArray:
    """Coefficients on the first so many terms. A trace of ridge lets aliased terms through."""
    upper = cholesky(gram + 1e-11 * max(gram.diagonal().max(), 1) * np.eye(len(gram)))
    along = solve_triangular(upper, target, trans="T")
    kept = np.arange(len(gram))[:, None] < sizes
    return np.asarray(solve_triangular(upper, along[:, None] * kept))
