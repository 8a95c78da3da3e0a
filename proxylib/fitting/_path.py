"""The nested fits that forward selection passes through."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from proxylib.arrays import FloatArray, IntArray
from proxylib.fitting._basis import design_matrix
from proxylib.fitting._polynomial import Polynomial

# A coefficient this small beside the others is rounding: a later term made its term needless.
_NEGLIGIBLE = 1e-11
_LEAST_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Path:
    """The terms in order, their QR factor R, and the results' coordinates along Q."""

    terms: IntArray
    triangle: FloatArray
    along: FloatArray

    def polynomial(self, size: int | None = None) -> Polynomial:
        """The least-squares fit on the first `size` terms."""
        coefficients = solve_triangular(self.triangle[:size, :size], self.along[:size])
        needless = np.abs(coefficients) < _NEGLIGIBLE * np.abs(coefficients[1:]).max(initial=0)
        needless[0] = False
        return Polynomial(self.terms[:size], coefficients).without(needless)

    def tapered(self, kept: FloatArray) -> Polynomial:
        """An average of the fits of each size, in which step k has the share `kept[k]`."""
        size = min(len(self.terms), int(np.sum(kept >= _LEAST_SHARE)))
        return replace(self, along=self.along[:size] * kept[:size]).polynomial(size)

    def predictions(self, points: FloatArray, sizes: int) -> FloatArray:
        """A row for each size from 1. Past the path's end, its last fit stands."""
        directions = solve_triangular(self.triangle, design_matrix(points, self.terms).T, trans="T")
        fits = np.cumsum(directions * self.along[:, None], axis=0)
        return np.asarray(fits[np.minimum(np.arange(sizes), len(fits) - 1)])
