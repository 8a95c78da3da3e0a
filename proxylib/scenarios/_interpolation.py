"""Precise interpolation: as many scenarios as terms (IFoA, section 5.4.2).

Number each driver's nodes from 0. A term's scenario takes, in each driver, the node whose number is
the term's power. If every term below a term is in the form too, one polynomial and no other passes
through those scenarios (Chkifa, Cohen and Schwab, 2014).
"""

from typing import Literal

import numpy as np
from numpy.polynomial import Chebyshev, Legendre

from proxylib.arrays import FloatArray, IntArray

Nodes = Literal["legendre", "chebyshev"]

_FAMILIES = {"legendre": Legendre, "chebyshev": Chebyshev}


def at_nodes(terms: IntArray, kind: Nodes) -> FloatArray:
    """A point on the scaled domain for each term."""
    columns = [_in_leja_order(_nodes(kind, powers.max()))[powers] for powers in terms.T]
    return np.column_stack(columns)


def at_peaks(
    terms: IntArray, kind: Nodes, count: int, generator: np.random.Generator
) -> FloatArray:
    """Where the error is expected to be greatest: for each driver alone, then for several at once.

    It is nearly a multiple of the polynomial whose roots are the nodes, so it peaks between them
    and at the ends.
    """
    orders, centre = terms.max(axis=0), at_nodes(terms, kind)[0]
    peaks = [np.r_[-1, _FAMILIES[kind].basis(n + 1).deriv().roots().real, 1] for n in orders]
    alone = [
        np.where(np.arange(len(orders)) == driver, peak, centre)
        for driver, own in enumerate(peaks)
        for peak in own
    ]
    together = np.column_stack([generator.choice(own, 2 * count) for own in peaks])
    points = np.vstack([alone, together])
    first = np.sort(np.unique(points, axis=0, return_index=True)[1])
    return np.asarray(points[first][: max(count, len(alone))])


def _nodes(kind: Nodes, order: int) -> FloatArray:
    roots = np.sort(_FAMILIES[kind].basis(order + 1).roots().real)
    return np.asarray((roots - roots[::-1]) / 2)  # exactly symmetric


def _in_leja_order(nodes: FloatArray) -> FloatArray:
    """From the centre, each the furthest from those before, so that the first few spread well."""
    left, ordered = nodes.tolist(), list[float]()
    while left:
        distances = [np.prod(np.abs(np.subtract(ordered, x))) if ordered else -abs(x) for x in left]
        ordered.append(left.pop(int(np.argmax(np.round(distances, 12)))))
    return np.array(ordered)
