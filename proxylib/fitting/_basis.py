"""A sample's design matrix, made on demand."""

from functools import cached_property

import numpy as np

from proxylib.arrays import FloatArray, IntArray
from proxylib.fitting import _kernels
from proxylib.fitting._kernels import TILE_ROWS, TILE_TERMS, Floats
from proxylib.fitting._sample import Sample
from proxylib.threads import in_threads, serial_blas, shares

# Below this many products, starting threads costs more than it saves.
_THREADED_WORK = 1_000_000


class Basis:
    """Terms as vectors over a sample's scenarios, scaled so that least squares is weighted.

    Terms are named by their `factors`. `single` asks for float32, which is twice as fast.
    """

    def __init__(self, sample: Sample, order: int) -> None:
        self._order = max(1, order)
        self._scale = np.sqrt(sample.weights)
        self._double = _kernels.tabulate(
            np.require(sample.points, np.float64, ["C", "W"]), self._order
        )
        self.target = sample.values * self._scale

    @cached_property
    def _single(self) -> Floats:
        return self._double.astype(np.float32)

    def factors(self, terms: IntArray, least_width: int = 0) -> IntArray:
        return _kernels.factors_of(terms, self._order, least_width)

    def columns(self, factors: IntArray, *, single: bool = False) -> Floats:
        """The terms' values, a term to a row."""
        tables = self._single if single else self._double
        scale = self._scale.astype(tables.dtype)
        out = np.empty((len(factors), len(scale)), tables.dtype)
        in_threads(
            lambda some: _kernels.fill_columns(tables, factors[some], scale, out[some]),
            self._shares(len(factors)),
        )
        return out

    def correlate(self, factors: IntArray, vectors: Floats, *, single: bool = False) -> FloatArray:
        """The inner product of each vector (a row) with each term (a column)."""
        return self._products(self._single if single else self._double, factors, vectors)

    def squared_norms(self, factors: IntArray, *, single: bool = False) -> FloatArray:
        tables = self._single if single else self._double
        return np.asarray(self._products(tables**2, factors, self._scale[None, :])[0])

    def _products(self, tables: Floats, factors: IntArray, vectors: Floats) -> FloatArray:
        padded = np.zeros((len(tables) * TILE_ROWS, len(vectors)), tables.dtype)
        np.multiply(vectors.T, self._scale[:, None], out=padded[: len(self._scale)])
        blocks = padded.reshape(len(tables), TILE_ROWS, len(vectors))
        out = np.zeros((len(factors), len(vectors)))
        with serial_blas():
            in_threads(
                lambda some: _kernels.correlate(tables, factors[some], blocks, out[some]),
                self._shares(len(factors)),
            )
        return np.ascontiguousarray(out.T)

    def _shares(self, terms: int) -> list[slice]:
        if terms * len(self._scale) < _THREADED_WORK:
            return [slice(0, terms)]
        return shares(terms, TILE_TERMS)


def design_matrix(points: FloatArray, terms: IntArray) -> FloatArray:
    """Each term's value at each point, a point to a row."""
    basis = Basis(Sample.unweighted(points, np.zeros(len(points))), int(terms.max(initial=1)))
    return np.asarray(basis.columns(basis.factors(terms)).T, np.float64)
