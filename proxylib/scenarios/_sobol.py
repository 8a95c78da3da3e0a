"""Simulations from a scrambled Sobol sequence, which fills the space more evenly than chance.

The sequence is evenest in its first coordinates. So the first goes along the direction in which
losses are expected to grow, and the drivers that weigh most in that take the next.
"""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv, ndtr, ndtri, stdtrit
from scipy.stats import qmc

from proxylib.arrays import FloatArray
from proxylib.scenarios._copulas import EDGE, Copula, cholesky, normal_of_t
from proxylib.scenarios._simulation import BLOCK
from proxylib.scenarios._tabulated import Tabulated

Bits = NDArray[np.uint32]

_BITS, _INDEX_BITS = 32, (BLOCK - 1).bit_length()
# Each run of 2⁸ points is shuffled. Otherwise every second one, say, would lie in the same half.
_RUN_BITS = 8
_REACH, _ROWS_IN_CACHE, _POWERS = 64, 1024, 30


class Points:
    """The first `count` of a block's, under Matoušek's linear scramble and a digital shift.

    The scramble is not SciPy's, so that stored simulations are drawn alike by any version of that.
    """

    def __init__(self, generator: np.random.Generator, count: int, size: int) -> None:
        directions, tops = _directions(size), np.uint32(1) << np.arange(_BITS, dtype=np.uint32)
        words = generator.integers(2**_BITS, size=(_BITS + 1, size, 1), dtype=np.uint32)
        scrambled = np.zeros_like(directions)
        for top, word in zip(tops, words, strict=False):
            scrambled ^= np.where(directions & top, top | word & (top - 1), np.uint32(0))
        self._within = _spanned(scrambled[:, :_RUN_BITS]) ^ words[-1]
        self._runs = _spanned(scrambled[:, _RUN_BITS:])[:, : -(-count >> _RUN_BITS), None]
        order = np.tile(np.arange(1 << _RUN_BITS), (1 << _INDEX_BITS - _RUN_BITS, 1))
        self._order = generator.permuted(order, axis=1)[: self._runs.shape[1]]
        self._count = count

    def levels(self, place: int) -> FloatArray:
        """One coordinate, between 0 and 1."""
        bits = self._within[place].take(self._order) ^ self._runs[place]
        return np.asarray((bits.ravel()[: self._count] + 0.5) / 2**_BITS)

    def normals(self, place: int) -> FloatArray:
        _normal().apply(values := (self.levels(place) - 0.5) * (2 * _REACH))
        return values


def sobol_scores(
    copula: Copula, generator: np.random.Generator, count: int, aim: FloatArray
) -> FloatArray:
    """As `Copula.scores`. `aim` has each member's weight in the loss, or is all zeros."""
    size, order = len(aim), np.argsort(-np.abs(aim), kind="stable")
    points = Points(generator, count, size + 2)
    if copula.theta is not None:
        levels = np.column_stack([points.levels(2 + at) for at in np.argsort(order)])
        drawn = copula.archimedean(levels, points.levels(0)[:, None], points.levels(1)[:, None])
        return np.asarray(ndtri(np.clip(drawn, EDGE, 1 - EDGE).T, order="C"))
    factor = _aimed(np.array(copula.correlation or np.eye(size)), aim, order)
    scores = np.empty((size, count))
    scores[0], scales = points.normals(0), None
    if (df := copula.df) is not None:
        # Given the first, the others are t with one more degree of freedom.
        _t_of_normal(df).apply(scores[0])
        _gamma_of_normal((df + 1) / 2).apply(gammas := points.normals(1))
        scales = np.sqrt((df + scores[0] ** 2) / (2 * gammas))
    for place in range(1, size):
        own = points.normals(place + (df is not None))
        scores[place] = own if scales is None else own * scales
    for start in range(0, count, _ROWS_IN_CACHE):
        part = scores[:, start : start + _ROWS_IN_CACHE]
        part[:] = factor @ part
    for row in scores if df is not None else ():
        normal_of_t(df).apply(row)
    return scores


def _aimed(matrix: FloatArray, aim: FloatArray, order: NDArray[np.intp]) -> FloatArray:
    """A factor whose first column is along the aim, or else near the first principal component.

    Unlike eigenvectors it moves smoothly with the matrix, so two matrices share random numbers.
    """
    if not aim.any():
        aim = np.linalg.matrix_power(matrix / len(aim) ** 0.5, _POWERS) @ np.linspace(
            2, 1, len(aim)
        )
    factor = np.empty_like(matrix, dtype=np.float64)
    factor[order] = cholesky(matrix[np.ix_(order, order)])
    mirror = factor.T @ (aim / np.abs(aim).max())
    mirror[0] += np.copysign(np.linalg.norm(mirror), aim[order[0]])
    return np.asarray(factor - np.outer(factor @ mirror, 2 * mirror / (mirror @ mirror)))


@cache
def _directions(size: int) -> Bits:
    """Joe and Kuo's, a row for each coordinate. Point 2ⁿ of the plain sequence shows the next."""
    engine, found = qmc.Sobol(size, scramble=False, bits=_BITS), []
    for power in range(_INDEX_BITS):
        engine.fast_forward(2**power - engine.num_generated)
        found.append(engine.random(1)[0] * 2**_BITS)
    return np.array(found, np.uint32).T


def _spanned(directions: Bits) -> Bits:
    """The exclusive-or of each subset of the columns, in the order of binary numbers."""
    every = np.zeros((len(directions), 1), np.uint32)
    for column in directions.T:
        every = np.hstack([every, every ^ column[:, None]])
    return every


@cache
def _normal() -> Tabulated:
    return Tabulated(lambda place: np.asarray(ndtri(place / (2 * _REACH) + 0.5)), _REACH)


@lru_cache(maxsize=64)
def _t_of_normal(df: float) -> Tabulated:
    return Tabulated(lambda z: np.asarray(np.copysign(stdtrit(df, ndtr(-np.abs(z))), z)), 6)


@lru_cache(maxsize=64)
def _gamma_of_normal(shape: float) -> Tabulated:
    return Tabulated(lambda z: np.asarray(gammaincinv(shape, ndtr(z))), 6)
