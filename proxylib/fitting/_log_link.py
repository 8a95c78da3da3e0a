"""Fitting exp(polynomial), for an output that cannot be negative.

The results are not logged: the mean of a logarithm is not the logarithm of the mean, and many
results of few paths are 0. This is quasi-Poisson regression, by reweighted least squares.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from proxylib.arrays import FloatArray
from proxylib.fitting._function import ProxyFunction
from proxylib.fitting._polynomial import Polynomial
from proxylib.fitting._sample import Sample

_SELECTIONS = 2
_MOST_ROUNDS = 50


def with_log_link(
    sample: Sample,
    select: Callable[[Sample], ProxyFunction],
    refit: Callable[[Sample, ProxyFunction], Polynomial],
) -> ProxyFunction:
    """`select` chooses terms for a linearised sample; `refit` finds their coefficients alone."""
    logs = np.log((np.maximum(sample.values, 0) + sample.mean) / 2)
    for _ in range(_SELECTIONS):
        function = select(linearised(sample, logs))
        function, logs = converged(sample, function, logs, refit)
    return replace(function, link="log")


def converged(
    sample: Sample,
    function: ProxyFunction,
    logs: FloatArray,
    refit: Callable[[Sample, ProxyFunction], Polynomial],
) -> tuple[ProxyFunction, FloatArray]:
    deviance, previous = np.inf, None
    for _ in range(_MOST_ROUNDS):
        polynomial = refit(linearised(sample, logs), function)
        proposed = polynomial(sample.points)
        for _ in range(20):  # halve a step that overshoots
            if previous is None or _deviance(sample, proposed) <= deviance:
                break
            if not np.array_equal(previous.terms, polynomial.terms):
                return function, logs
            halfway = (polynomial.coefficients + previous.coefficients) / 2
            polynomial, proposed = Polynomial(polynomial.terms, halfway), (proposed + logs) / 2
        moved = np.abs(np.exp(np.minimum(proposed, 200)) - np.exp(logs)).max()
        logs, deviance, previous = proposed, _deviance(sample, proposed), polynomial
        function = replace(function, polynomial=polynomial)
        if moved < 1e-8 * sample.values.max():
            break
    return function, logs


def linearised(sample: Sample, logs: FloatArray) -> Sample:
    # A floor keeps a stray result, where almost none is expected, from ruling the next step.
    means = np.exp(np.minimum(logs, 200))
    floored = np.maximum(means, 1e-4 * sample.mean)
    working = Sample(sample.points, logs + (sample.values - means) / floored, sample.weights)
    return working.weighted(sample.weights * floored)


def _deviance(sample: Sample, logs: FloatArray) -> float:
    return float(sample.weights @ (np.exp(np.minimum(logs, 200)) - sample.values * logs))
