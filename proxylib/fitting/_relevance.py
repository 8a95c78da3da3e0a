"""Which of many drivers an output depends on."""

import numpy as np

from proxylib.arrays import FloatArray, IntArray
from proxylib.fitting._adaptive import adaptive
from proxylib.fitting._sample import Sample
from proxylib.fitting._settings import FitSettings

# A driver is taken if one term in it would cut the squared errors by this many times their mean.
_EVIDENCE = 16
# One that shows only in a product must also cut the RMSE to this share.
_GAIN = 0.95
_MOST_TERMS = 80
# Shares of the results' standard deviation: an error of no matter, and one that could hide drivers.
_SLIGHT, _NOISY = 1e-5, 1 / 3


def relevant(sample: Sample, settings: FitSettings) -> IntArray | None:
    """Their places; None if they are over half of all, or if the rest cannot be ruled out.

    Each pass fits those taken so far, and looks in its errors for each other driver: alone,
    squared, and times each driver.
    """
    pilot = settings.using("adaptive", criterion="bic", max_terms=_MOST_TERMS)
    kept, errors, left = np.zeros(0, np.int64), sample.values - sample.mean, 1.0
    while left > _SLIGHT:
        idle, scores = np.setdiff1d(np.arange(sample.drivers), kept), _scores(sample, errors)
        if 2 * len(more := np.union1d(kept, _strongest(scores, kept, idle))) > sample.drivers:
            return None
        if len(more) > len(kept):
            narrow = sample.only(more)
            errors = sample.values - adaptive(narrow, pilot)(narrow.points)
            size = np.sqrt(np.average(errors**2, weights=sample.weights) / sample.variance)
            if size < _GAIN * left or scores[idle, 0].max() > _EVIDENCE:
                kept, left = more, size
                continue
        are_idle = scores[idle, 0].sum() < len(idle) + 4 * np.sqrt(2 * len(idle))
        return kept if are_idle and left < _NOISY else None
    return kept


def _strongest(scores: FloatArray, kept: IntArray, idle: IntArray) -> IntArray:
    """Simple terms come first, since in a Sobol design a product can pass for another term."""
    for columns, most in (([0], len(idle)), (1 + kept, 2)):
        best = scores[idle][:, columns].max(axis=1, initial=0)
        if found := np.sum(best > _EVIDENCE):
            return idle[np.argsort(-best)[: min(found, most)]]
    pairs = scores[idle][:, 1 + idle]
    return idle[
        list(np.unravel_index(pairs.argmax(), pairs.shape)) if pairs.max() > _EVIDENCE else []
    ]


def _scores(sample: Sample, errors: FloatArray) -> FloatArray:
    """Squared, by White's variance: a row for each driver, alone and then times each driver."""
    points, weighted = sample.points, errors * sample.weights
    own = (points - points.mean(axis=0)) / points.std(axis=0).clip(1e-300)
    weighted = weighted - weighted.mean()
    factors = np.column_stack([np.ones(len(sample)), own]) * weighted[:, None]
    return np.asarray((own.T @ factors) ** 2 / ((own**2).T @ factors**2 + 1e-300))
