"""Stepwise selection by an information criterion (IFoA, section 5.5.4)."""

from math import log

from proxylib.fitting._function import ProxyFunction
from proxylib.fitting._sample import Sample
from proxylib.fitting._selection import Selection
from proxylib.fitting._settings import FitSettings
from proxylib.threads import serial_blas


def stepwise(sample: Sample, settings: FitSettings) -> ProxyFunction:
    """Add the best term for as long as n ln(RSS / n) + penalty × terms falls."""
    limits = settings.limits()
    candidates = limits.terms(sample.drivers)
    most = min(settings.most_terms(len(sample)), len(candidates) - 1)
    with serial_blas():
        selection = Selection(sample, candidates, limits.order, most)
        while len(selection.chosen) <= most and (best := selection.best_addition()):
            candidate, rss = best
            if len(sample) * log(selection.rss / rss) <= settings.penalty(len(sample)):
                break
            selection.add(candidate)
        return ProxyFunction("stepwise", selection.polynomial())
