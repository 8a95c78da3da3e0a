"""A polynomial on the scaled domain."""

from collections.abc import Sequence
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
        together, values = Polynomials([self]), np.empty(len(points))

        def evaluate(rows: slice) -> None:
            values[rows] = together(points[rows])[0]

        in_threads(evaluate, shares(len(points), 64 * _kernels.EVALUATION_ROWS))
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


class Polynomials:
    """Several in the same drivers, which share the work of taking each driver's powers."""

    def __init__(self, polynomials: Sequence[Polynomial]) -> None:
        terms = np.vstack([one.terms for one in polynomials])
        self._order = int(terms.max(initial=1))
        self._factors = _kernels.factors_of(terms, self._order)
        self._coefficients = np.concatenate([one.coefficients for one in polynomials], dtype=float)
        self._starts = np.cumsum([0, *(len(one.terms) for one in polynomials)])

    def __call__(self, points: FloatArray) -> FloatArray:
        """A row for each."""
        values = np.empty((len(self._starts) - 1, len(points)))
        points = np.require(points, np.float64, ["F", "W"])
        _kernels.evaluate(
            points, self._order, self._factors, self._coefficients, self._starts, values
        )
        return values
