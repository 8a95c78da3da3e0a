"""Forward selection among candidates that grow from the terms chosen.

A term is a candidate only once every term one power below it is in (the principle of marginality),
so the candidates number thousands where all the terms within the limits would number millions.
"""

from math import log

import numpy as np

from proxylib.arrays import IntArray
from proxylib.fitting._function import ProxyFunction
from proxylib.fitting._path import Path
from proxylib.fitting._sample import Sample
from proxylib.fitting._selection import Selection
from proxylib.fitting._settings import FitSettings
from proxylib.threads import serial_blas

# Steps taken past the best so far. A useless term may open the way to a useful one, as x does to x².
PATIENCE = 20


def adaptive(sample: Sample, settings: FitSettings) -> ProxyFunction:
    path, size = adaptive_path(sample, settings)
    return ProxyFunction("adaptive", path.polynomial(size))


def adaptive_path(sample: Sample, settings: FitSettings) -> tuple[Path, int]:
    """The path, and the number of its terms at which the criterion is least."""
    limits, count, cost = settings.limits(), len(sample), settings.cost_of_term(len(sample))
    most = settings.most_terms(count)
    newest = np.zeros(sample.drivers, np.int64)
    chosen = {newest.tobytes()}
    with serial_blas():
        selection = Selection(sample, newest[None, :], limits, most)
        start, best, size = selection.rss, 0.0, 1
        while len(chosen) <= min(most, size + PATIENCE):
            above = newest + np.eye(sample.drivers, dtype=np.int64)
            above = above[limits.allow(above) & (above <= sample.highest_powers).all(axis=1)]
            if opened := [term for term in above if _lower_neighbours(term) <= chosen]:
                selection.extend(np.array(opened))
            if not (addition := selection.best_addition()):
                break
            selection.add(addition[0])
            newest = selection.candidates[addition[0]]
            chosen.add(newest.tobytes())
            if (criterion := count * log(addition[1] / start) + cost * (len(chosen) - 1)) < best:
                best, size = criterion, len(chosen)
        return selection.path(), size


def _lower_neighbours(term: IntArray) -> set[bytes]:
    return {(term - (np.arange(len(term)) == driver)).tobytes() for driver in np.flatnonzero(term)}
