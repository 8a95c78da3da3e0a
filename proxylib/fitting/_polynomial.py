"""A polynomial on the scaled domain."""

from dataclasses import dataclass

import numpy as np

from proxylib.arrays import BoolArray, FloatArray, IntArray
from proxylib.fitting import _kernels
from proxylib.threads import in_threads, shares


@dataclass(frozen=True, eq=False)
class Polynomial:
    """A sum of products of Legendre polynomials, its terms in the order they were chosen."""

    terms: IntArray
    coefficients: FloatArray

    def __call__(self, points: FloatArray) -> FloatArray:
        order = int(self.terms.max(initial=1))
        factors = _kernels.factors_of(self.terms, order)
        coefficients = np.array(self.coefficients, dtype=np.float64)
        points = np.require(points, np.float64, ["C", "W"])
        values = np.empty(len(points))
        in_threads(
            lambda rows: _kernels.evaluate(
                points[rows], order, factors, coefficients, values[rows]
            ),
            shares(len(points), 64 * _kernels.EVALUATION_ROWS),
        )
        return values

    @classmethod
    def constant(cls, value: float, drivers: int) -> "Polynomial":
        return cls(np.zeros((1, drivers), np.int64), np.array([value]))

    def only(self, kept: IntArray, point: FloatArray) -> "Polynomial":
        """In the drivers at these places, with the others held as they are at `point`."""
        orders = np.arange(self.terms.max(initial=1) + 1)
        values = np.polynomial.legendre.legvander(point, orders[-1]) * np.sqrt(2 * orders + 1)
        held = np.setdiff1d(np.arange(len(point)), kept)
        coefficients = self.coefficients * values[held, self.terms[:, held]].prod(axis=1)
        _, first, same = np.unique(
            self.terms[:, kept], axis=0, return_index=True, return_inverse=True
        )
        order = np.argsort(first)
        sums = np.asarray(np.bincount(same, coefficients), np.float64)
        return Polynomial(np.ascontiguousarray(self.terms[first[order]][:, kept]), sums[order])

    def without(self, dropped: BoolArray) -> "Polynomial":
        return Polynomial(self.terms[~dropped], self.coefficients[~dropped])
