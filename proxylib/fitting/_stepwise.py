"""Stepwise selection by an information criterion, n ln(RSS / n) + cost × terms (IFoA, 5.5.4)."""

from math import inf, log

from proxylib.fitting._backward import backward
from proxylib.fitting._candidates import candidates_for
from proxylib.fitting._function import ProxyFunction
from proxylib.fitting._path import Path
from proxylib.fitting._resampling import resampled
from proxylib.fitting._sample import Sample
from proxylib.fitting._selection import Selection
from proxylib.fitting._settings import FitSettings
from proxylib.threads import serial_blas

# A move must gain more than rounding could, or adding and removing might never end.
_GAIN = 1e-6


def stepwise(sample: Sample, settings: FitSettings) -> ProxyFunction:
    if settings.resample:
        return ProxyFunction("stepwise", resampled(sample, settings))
    if settings.direction == "backward":
        return ProxyFunction("stepwise", backward(sample, settings))
    return ProxyFunction("stepwise", stepwise_path(sample, settings).polynomial())


def stepwise_path(sample: Sample, settings: FitSettings) -> Path:
    """Make the best move for as long as the criterion falls."""
    limits, count, cost = settings.limits(), len(sample), settings.cost_of_term(len(sample))
    candidates = candidates_for(sample, limits)
    most = min(settings.most_terms(count), len(candidates) - 1)
    with serial_blas():
        selection = Selection(sample, candidates, limits, most)
        for _ in range(10 * most):
            addition = selection.best_addition() if len(selection.chosen) <= most else None
            both = settings.direction == "both" and not selection.is_exact
            removal = selection.best_removal() if both else None
            by_adding = count * log(selection.rss / addition[1]) - cost if addition else -inf
            by_removing = count * log(selection.rss / removal[1]) + cost if removal else -inf
            if removal and by_removing > max(by_adding, _GAIN):
                selection.remove(removal[0])
            elif addition and by_adding > _GAIN:
                selection.add(addition[0])
            else:
                break
        return selection.path()
