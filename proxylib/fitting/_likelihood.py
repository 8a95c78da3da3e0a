"""The likelihood of a Gaussian process about a linear trend.

The trend and the variance are profiled out (Rasmussen and Williams, 2006, chapters 2 and 5).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import log

import numpy as np
from scipy.linalg import LinAlgError, lapack, solve_triangular
from scipy.optimize import minimize

from proxylib.arrays import BoolArray, FloatArray, IntArray
from proxylib.fitting._lapack import in_place
from proxylib.fitting._process import correlations, pulls
from proxylib.fitting._sample import Sample

# Of a squared inverse length scale, in standard deviations; and of the nugget over the variance.
RATES, _NUGGETS = (log(1e-9), log(50)), (log(1e-11), log(10))
_STEEPEST = 7.0


@dataclass(frozen=True, eq=False)
class Likelihood:
    """`sample` is standardised. `rates` are logarithms, and the nugget's is the last.

    `directions` has a row for each of `places`, and a column for each mix of them along which the
    process changes faster than its rates say, as it does across a kink.
    """

    sample: Sample
    places: IntArray
    rates: FloatArray
    directions: FloatArray
    smooth: bool = True
    has_trend: bool = False

    def coordinates(self, own: FloatArray) -> FloatArray:
        """Those in which distance is measured, of points in the drivers at `places`."""
        return np.hstack([own * np.exp(self.rates[:-1] / 2), own @ self.directions])

    @cached_property
    def centres(self) -> FloatArray:
        return self.coordinates(self.sample.points[:, self.places])

    @property
    def relevance(self) -> FloatArray:
        """Each driver's rate, with its part in the directions."""
        return np.asarray(np.log(np.exp(self.rates[:-1]) + np.sum(self.directions**2, axis=1)))

    @cached_property
    def factor(self) -> FloatArray:
        """Cholesky's, of the correlations."""
        matrix = correlations(self.centres, self.centres, smooth=self.smooth, half=True)
        np.fill_diagonal(matrix, 1 + np.exp(self.rates[-1]) / self.sample.weights)
        return in_place("dpotrf", matrix.T)

    @cached_property
    def solved(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The trend's coefficients, the whitened residuals, and the whitened trend's basis."""
        own = self.sample.points[:, self.places if self.has_trend else []]
        columns = np.column_stack([np.ones(len(own)), own, self.sample.values])
        white = solve_triangular(self.factor, columns, lower=True, check_finite=False)
        trend = np.linalg.lstsq(white[:, :-1], white[:, -1])[0]
        return trend, white[:, -1] - white[:, :-1] @ trend, white[:, :-1]

    @cached_property
    def weights(self) -> FloatArray:
        residuals = self.solved[1]
        return np.asarray(
            solve_triangular(self.factor, residuals, lower=True, trans="T", check_finite=False)
        )

    @property
    def variance(self) -> float:
        return max(float(np.mean(self.solved[1] ** 2)), 1e-300)

    @cached_property
    def deviance(self) -> float:
        """Minus twice the log likelihood, but for a constant."""
        try:
            spread = 2 * np.log(np.diag(self.factor)).sum()
        except LinAlgError:
            return np.inf
        return float(len(self.sample) * log(self.variance) + spread)

    def slopes(self, points: FloatArray) -> tuple[FloatArray, float]:
        """Of the deviance: in the metric of these columns, and in the nugget."""
        inverse = in_place("dpotri", self.factor.copy(order="F")).T
        weights = self.weights / np.sqrt(self.variance)
        own = np.diag(inverse) - weights**2
        half = pulls(self.centres, inverse, weights, smooth=self.smooth)
        crossed = points.T @ (half @ points)
        spread = (points.T * (half.sum(axis=0) + half.sum(axis=1))) @ points - crossed - crossed.T
        return 2 * spread, float(own @ (1 / self.sample.weights))

    def tuned(self, steps: int) -> "Likelihood":
        best, count, own = self, len(self.rates), self.sample.points[:, self.places]
        units = np.exp(self.relevance / 2)[:, None]

        def objective(values: FloatArray) -> tuple[float, FloatArray]:
            nonlocal best
            rates, directions = values[:count].copy(), units * values[count:].reshape(count - 1, -1)
            if not np.isfinite(
                (tried := replace(self, rates=rates, directions=directions)).deviance
            ):
                return 1e6, np.zeros(len(values))
            best = min(best, tried, key=lambda model: model.deviance)
            by_metric, by_nugget = tried.slopes(own)
            by_rate = np.append(np.diag(by_metric), by_nugget) * np.exp(rates)
            slopes = np.append(by_rate, 2 * units * (by_metric @ directions))
            return tried.deviance / len(self.sample), slopes / len(self.sample)

        reach = np.repeat(_STEEPEST / units, self.directions.shape[1])
        bounds = [*[RATES] * (count - 1), _NUGGETS, *zip(-reach, reach, strict=True)]
        options = {"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-4, "maxls": 6}
        start = np.append(self.rates, self.directions / units)
        minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return best

    def without(self, place: int) -> "Likelihood":
        kept = self.places != place
        rates, directions = self.rates[np.append(kept, True)], self.directions[kept]
        return replace(self, places=self.places[kept], rates=rates, directions=directions)

    def with_driver(self, place: int, rate: float) -> "Likelihood":
        return replace(
            self,
            places=np.append(self.places, place),
            rates=np.insert(self.rates, -1, rate),
            directions=np.pad(self.directions, ((0, 1), (0, 0))),
        )

    def with_direction(self) -> "Likelihood":
        """A short one, along which the deviance falls fastest."""
        units = np.exp(self.relevance / 2)
        slopes = self.slopes(self.sample.points[:, self.places] * units)[0]
        direction = 0.5 * units * np.linalg.eigh(slopes)[1][:, 0]
        return replace(self, directions=np.column_stack([self.directions, direction]))

    def held_out(self, fold: BoolArray) -> FloatArray:
        """The errors in these scenarios when they are left out together, the scales apart."""
        basis = np.linalg.qr(self.solved[2])[0]
        white = solve_triangular(self.factor, np.eye(len(fold))[:, fold], lower=True)
        white -= basis @ (basis.T @ white)
        return np.asarray(np.linalg.lstsq(white, self.solved[1])[0])

    @cached_property
    def whitener(self) -> FloatArray:
        return np.asarray(lapack.dtrtri(self.factor, lower=True)[0])

    def left_out(self) -> FloatArray:
        """The error in each scenario when it alone is left out, the scales apart."""
        whitener, basis = self.whitener, np.linalg.qr(self.solved[2])[0]
        precisions = np.sum(whitener**2, axis=0) - np.sum((basis.T @ whitener) ** 2, axis=0)
        return np.asarray(self.weights / np.maximum(precisions, 1e-12))

    def solvable(self) -> "Likelihood":
        """With a nugget large enough for the correlations to have a factor."""
        model = self
        while not np.isfinite(model.deviance):
            model = replace(model, rates=model.rates + np.eye(len(model.rates))[-1])
        return model
