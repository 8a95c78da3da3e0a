"""A model of the noise's variance, whose inverse gives weights (FGLS)."""

import numpy as np

from proxylib.arrays import FloatArray
from proxylib.fitting._adaptive import adaptive
from proxylib.fitting._least_squares import refitted
from proxylib.fitting._sample import Sample
from proxylib.fitting._settings import FitSettings

_FORM = FitSettings(method="adaptive", max_order=3, max_degree=3, criterion="bic")
# No scenario counts more than this many times a typical one, or less than its inverse: the model
# is rough, and a region with almost no weight would not be fitted at all.
_MOST_WEIGHT = 20
_ROUNDS = 8


def inverse_variances(points: FloatArray, residuals: FloatArray) -> FloatArray:
    """A gamma regression of the squared residuals, with a log link, by Fisher's scoring."""
    squares = residuals**2
    if not squares.any():
        return np.ones(len(points))
    squares = squares / squares.mean()
    settings = _FORM.model_copy(update={"max_terms": max(1, min(40, len(points) // 50))})
    logs = np.zeros(len(points))
    for round_ in range(_ROUNDS):
        # Capped, so that one wild residual cannot throw the iteration.
        working = Sample.unweighted(points, logs + np.minimum(squares / np.exp(logs), 30) - 1)
        if round_ in (0, 3):
            terms = adaptive(working, settings).polynomial.terms
        logs = np.clip(refitted(working, terms)(points), -12, 12)
    return np.asarray(np.clip(np.exp(np.median(logs) - logs), 1 / _MOST_WEIGHT, _MOST_WEIGHT))
