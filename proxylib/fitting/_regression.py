"""Inference for a least-squares polynomial (Vedani and Ramaharobandro, 2013, section 5)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats
from scipy.linalg import solve_triangular

from proxylib.arrays import FloatArray
from proxylib.fitting._basis import design_matrix
from proxylib.fitting._function import ProxyFunction
from proxylib.fitting._least_squares import refitted
from proxylib.fitting._log_link import converged, linearised
from proxylib.fitting._sample import Sample


@dataclass(frozen=True, eq=False)
class Regression:
    """A function's terms, fitted afresh and without weights to these points and values.

    It takes the form as right: no interval allows for a missing term, or for how terms were chosen.
    """

    form: ProxyFunction
    points: FloatArray
    values: FloatArray

    @cached_property
    def function(self) -> ProxyFunction:
        sample, terms = Sample.unweighted(self.points, self.values), self.form.polynomial.terms
        if self.form.link == "identity":
            return ProxyFunction("ols", refitted(sample, terms))
        start = ProxyFunction("ols", self.form.polynomial, link="log")
        logs = self.form.polynomial(self.points)
        return converged(sample, start, logs, lambda some, _: refitted(some, terms))[0]

    @cached_property
    def _solved(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Q and R of the design matrix, and the residuals; under a log link, as linearised."""
        sample, polynomial = Sample.unweighted(self.points, self.values), self.function.polynomial
        fitted = polynomial(self.points)
        sample = linearised(sample, fitted) if self.function.link == "log" else sample
        root = np.sqrt(sample.weights)
        q, r = np.linalg.qr(design_matrix(self.points, polynomial.terms) * root[:, None])
        return q, r, (sample.values - fitted) * root

    def standard_errors(self, points: FloatArray, *, white: bool) -> FloatArray:
        """Of the function's value: under constant variance, or by White's estimator (HC0)."""
        q, r, residuals = self._solved
        along = solve_triangular(
            r, design_matrix(points, self.function.polynomial.terms).T, trans="T"
        )
        if white:
            scaled = q * residuals[:, None]
            variances = np.sum(along * (scaled.T @ scaled @ along), axis=0)
        else:
            variances = np.sum(along**2, axis=0) * (residuals @ residuals) / max(1, len(q) - len(r))
        slopes = self.function(points) if self.function.link == "log" else 1.0
        return np.asarray(slopes * np.sqrt(variances))

    def breusch_pagan(self) -> tuple[float, float]:
        """Koenker's form of the statistic, on the function's own terms, and its p-value."""
        q, _, residuals = self._solved
        if self.function.link == "log":
            q = np.linalg.qr(design_matrix(self.points, self.function.polynomial.terms))[0]
        squares = residuals**2 - np.mean(residuals**2)
        if not squares.any() or q.shape[1] == 1:
            return 0.0, 1.0
        statistic = float(len(q) * np.sum((q.T @ squares) ** 2) / (squares @ squares))
        return statistic, float(stats.chi2.sf(statistic, q.shape[1] - 1))
