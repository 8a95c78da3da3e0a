"""The best of every subset of the candidates (IFoA, section 5.5.3)."""

import numpy as np

from proxylib.fitting._candidates import candidates_for, gram
from proxylib.fitting._function import ProxyFunction
from proxylib.fitting._least_squares import refitted
from proxylib.fitting._sample import Sample
from proxylib.fitting._settings import FitSettings

# Each further candidate doubles the work; these take about a second.
MOST_CANDIDATES = 23
# Inner products resolve a residual sum of squares down to about this share of the total.
RESOLUTION = 1e-13


def exhaustive(sample: Sample, settings: FitSettings) -> ProxyFunction:
    """Each candidate doubles the subsets: it is left out, or is projected out of those after it."""
    terms = candidates_for(sample, settings.limits())
    products = gram(sample, terms)
    left, sizes = products[None], np.zeros(1, np.int8)
    for number, norm in enumerate(np.diag(products)[:-1]):
        pivots, rest = left[:, :1, :1], left[:, 1:, 1:]
        scale = np.divide(1, pivots, out=np.zeros_like(pivots), where=pivots > 1e-10 * norm)
        with_it = rest - left[:, 1:, :1] * left[:, :1, 1:] * scale
        left = np.concatenate([rest, with_it]) if number else with_it
        sizes = np.append(sizes, sizes + 1) if number else sizes
    rss = np.maximum(left.ravel(), RESOLUTION * products[-1, -1] + np.finfo(float).tiny)
    criteria = len(sample) * np.log(rss) + settings.cost_of_term(len(sample)) * sizes
    best = int(np.argmin(np.where(sizes <= settings.most_terms(len(sample)), criteria, np.inf)))
    chosen = [0, *(term for term in range(1, len(terms)) if best >> (term - 1) & 1)]
    return ProxyFunction("exhaustive", refitted(sample, terms[chosen]))
