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

# Steps past the best so far. A useless term may open the way to a useful one, as x does to x².
PATIENCE = 20


def adaptive(sample: Sample, settings: FitSettings) -> ProxyFunction:
    path, size = adaptive_path(sample, settings)
    return ProxyFunction("adaptive", path.polynomial(size))


def adaptive_path(sample: Sample, settings: FitSettings) -> tuple[Path, int]:
    """The path, and the number of its terms at which the criterion is least."""
    limits, count, cost = settings.limits(), len(sample), settings.cost_of_term(len(sample))
    most = settings.most_terms(count)
    intercept, steps = np.zeros(sample.drivers, np.int64), np.eye(sample.drivers, dtype=np.int64)
    chosen = {tuple(intercept.tolist())}
    offered = set(chosen)

    def offer(terms: IntArray) -> None:
        """Make candidates of the terms just above these, where all lower neighbours are in."""
        above = (terms[:, None] + steps).reshape(-1, sample.drivers)
        above = above[limits.allow(above) & (above <= sample.highest_powers).all(axis=1)]
        fresh = sorted(set(map(tuple, above.tolist())) - offered)
        opened = [term for term in fresh if chosen.issuperset(_lower_neighbours(term))]
        offered.update(opened)
        if opened:
            selection.extend(np.array(opened))

    # A driver may act only through its interactions, which its linear term alone can let in. So
    # where there is room, all the linear terms come first.
    first = 1 + sample.drivers if 2 * sample.drivers <= most else 1
    with serial_blas():
        selection = Selection(sample, intercept[None, :], limits, most)
        start, best, size, explored = selection.rss, 0.0, 1, 0
        while len(chosen) <= min(most, max(size, first) + PATIENCE):
            if len(chosen) == 1 or len(chosen) >= first:
                offer(selection.candidates[selection.chosen[explored:]])
                explored = len(chosen)
            if not (addition := selection.best_addition()):
                break
            selection.add(addition[0])
            chosen.add(tuple(selection.candidates[addition[0]].tolist()))
            if (criterion := count * log(addition[1] / start) + cost * (len(chosen) - 1)) < best:
                best, size = criterion, len(chosen)
        return selection.path(), size


def _lower_neighbours(term: tuple[int, ...]) -> list[tuple[int, ...]]:
    return [(*term[:at], power - 1, *term[at + 1 :]) for at, power in enumerate(term) if power]
