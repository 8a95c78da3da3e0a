"""A Gaussian process about a linear trend, in the few drivers that an output depends on.

Its length scales and its nugget maximise the likelihood, with the trend and the variance profiled
out (Rasmussen and Williams, 2006, chapters 2 and 5).
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from math import log
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, lapack, solve_triangular
from scipy.optimize import minimize
from scipy.spatial.distance import pdist, squareform

from proxylib.arrays import BoolArray, FloatArray, IntArray
from proxylib.exhibits import amount
from proxylib.fitting._function import ProxyFunction
from proxylib.fitting._polynomial import Polynomial
from proxylib.fitting._process import Process
from proxylib.fitting._sample import Sample
from proxylib.fitting._settings import FitSettings
from proxylib.streams import stream
from proxylib.threads import serial_blas

MOST_SCENARIOS = 5000
# The drivers are chosen on no more than the first, and the scales are set on the second.
_TO_CHOOSE, _TO_TUNE = 300, 1000
# Of a squared inverse length scale, in standard deviations; and of the nugget over the variance.
_RATES, _NUGGETS = (log(1e-9), log(50)), (log(1e-11), log(10))
_PASSES, _TRIED, _FOLDS = 4, 6, 5


@dataclass(frozen=True, eq=False)
class _Model:
    """`sample` is standardised. `rates` are logarithms, and the nugget's is the last."""

    sample: Sample
    places: IntArray
    rates: FloatArray
    smooth: bool = True
    has_trend: bool = False

    @cached_property
    def _distances(self) -> tuple[FloatArray, FloatArray]:
        own = self.sample.points[:, self.places] * np.exp(self.rates[:-1] / 2)
        r = pdist(own)
        return r, np.exp(-r)

    @cached_property
    def factor(self) -> FloatArray:
        """Cholesky's, of the correlations."""
        r, decay = self._distances
        matrix = squareform((1 + r * (1 + self.smooth / 3 * r)) * decay)
        np.fill_diagonal(matrix, 1 + np.exp(self.rates[-1]) / self.sample.weights)
        lower, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if failed:
            raise LinAlgError
        return np.asarray(lower)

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
        return np.asarray(solve_triangular(self.factor, self.solved[1], lower=True, trans="T"))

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

    @cached_property
    def slopes(self) -> tuple[FloatArray, float]:
        """Of the deviance: in every driver's squared inverse scale, and in the nugget."""
        inverse = lapack.dpotri(self.factor, lower=True)[0]
        outer = np.outer(self.weights, self.weights / self.variance)
        own = np.diag(inverse) - np.diag(outer)
        (r, decay), points = self._distances, self.sample.points
        by_square = -decay * ((1 + r) / 6 if self.smooth else 0.5)
        pulls = squareform(squareform(inverse.T - outer, checks=False) * by_square)
        spread = pulls.sum(axis=1) @ points**2 - np.sum(points * (pulls @ points), axis=0)
        return 2 * spread, float(own @ (1 / self.sample.weights))

    def tuned(self, steps: int) -> "_Model":
        best = self

        def objective(rates: FloatArray) -> tuple[float, FloatArray]:
            nonlocal best
            if not np.isfinite((tried := replace(self, rates=rates.copy())).deviance):
                return 1e6, np.zeros(len(rates))
            best = min(best, tried, key=lambda model: model.deviance)
            by_rate, by_nugget = tried.slopes
            slopes = np.append(by_rate[self.places], by_nugget) * np.exp(rates)
            return tried.deviance / len(self.sample), slopes / len(self.sample)

        bounds = [_RATES] * len(self.places) + [_NUGGETS]
        options = {"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-4, "maxls": 6}
        minimize(objective, self.rates, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return best

    def without(self, place: int) -> "_Model":
        kept = self.places != place
        return replace(self, places=self.places[kept], rates=self.rates[np.append(kept, True)])

    def with_driver(self, place: int, rate: float) -> "_Model":
        rates = np.insert(self.rates, -1, rate)
        return replace(self, places=np.append(self.places, place), rates=rates)

    def held_out(self, fold: BoolArray) -> FloatArray:
        """The errors in these scenarios when they are left out together, the scales apart."""
        basis = np.linalg.qr(self.solved[2])[0]
        white = solve_triangular(self.factor, np.eye(len(fold))[:, fold], lower=True)
        white -= basis @ (basis.T @ white)
        return np.asarray(np.linalg.lstsq(white, self.solved[1])[0])


class Fitted(NamedTuple):
    function: ProxyFunction
    # The standard deviation of the noise that it found.
    noise: float
    # In each fold's scenarios in turn, when that fold is left out.
    errors: FloatArray


def gaussian_process(sample: Sample, settings: FitSettings) -> ProxyFunction:
    return fitted_process(sample, settings, sample.folds(_FOLDS, settings.seed)).function


def fitted_process(sample: Sample, settings: FitSettings, folds: list[BoolArray]) -> Fitted:
    centre, spread = sample.points.mean(axis=0), sample.points.std(axis=0)
    spread[spread == 0] = 1
    size = np.sqrt(sample.variance)
    whole = Sample(
        (sample.points - centre) / spread, (sample.values - sample.mean) / size, sample.weights
    )
    order = stream(settings.seed, "process").permutation(len(sample))
    with serial_blas():
        model = _chosen(_first(whole.take(order[:_TO_CHOOSE])))
        if len(sample) > _TO_CHOOSE:
            model = _chosen(replace(model, sample=whole.take(order[:_TO_TUNE])), passes=1)
        model = replace(model, has_trend=len(sample) > 3 * len(model.places))
        rivals = [replace(model, smooth=smooth).tuned(25) for smooth in (True, False)]
        model = replace(min(rivals, key=lambda one: one.deviance), sample=whole)
        while not np.isfinite(model.deviance):
            model = replace(model, rates=model.rates + np.eye(len(model.rates))[-1])
        errors = size * np.concatenate([model.held_out(fold) for fold in folds])

    places, trend = model.places, size * model.solved[0]
    sloped = places[: len(trend) - 1]
    slopes = trend[1:] / spread[sloped]
    terms = np.vstack(
        [np.zeros(sample.drivers, np.int64), np.eye(sample.drivers, dtype=np.int64)[sloped]]
    )
    coefficients = np.r_[sample.mean + trend[0] - slopes @ centre[sloped], slopes / np.sqrt(3)]
    scales = np.exp(model.rates[:-1] / 2) / spread[places]
    process = Process(places, scales, sample.points[:, places], size * model.weights, model.smooth)
    note = (
        f"A Matérn {5 if model.smooth else 3}/2 process in {len(places)} of the {sample.drivers} "
        f"drivers. Its cross-validated RMSE is {amount(np.sqrt(np.mean(errors**2)))}."
    )
    polynomial = Polynomial(terms, coefficients)
    function = ProxyFunction("gaussian-process", polynomial, (note,), processes=(process,))
    noise = size * np.sqrt(model.variance * np.exp(model.rates[-1]))
    return Fitted(function, float(noise), errors)


def _first(sample: Sample) -> _Model:
    """In every driver, each with a scale that follows its slope."""
    points = sample.points
    slopes = np.linalg.solve(points.T @ points + np.eye(sample.drivers), points.T @ sample.values)
    shares = np.abs(slopes) / max(np.abs(slopes).max(), 1e-300)
    rates = np.log(0.05 * shares + 0.01 / sample.drivers)
    return _Model(sample, np.arange(sample.drivers), np.append(rates, log(1e-3)))


def _chosen(model: _Model, passes: int = _PASSES) -> _Model:
    """A driver is in if it lowers the deviance by more than the best of so many idle ones would."""
    cost = 2 + 2 * log(model.sample.drivers)
    for _ in range(passes):
        model = model.tuned(30)
        before = set(model.places.tolist())
        for place in model.places[np.argsort(model.rates[:-1])]:
            if len(model.places) > 1:
                fewer = model.without(place)
                if fewer.deviance > model.deviance + 20 * cost:
                    break
                model = fewer if fewer.deviance < model.deviance + cost else model
        with suppress(LinAlgError):
            model = _with_more(model, cost)
        if set(model.places.tolist()) == before:
            break
    return model


def _with_more(model: _Model, cost: float) -> _Model:
    slopes, least = model.slopes[0], model.rates[:-1].min()
    for place in [p for p in np.argsort(slopes) if p not in model.places and slopes[p] < 0][
        :_TRIED
    ]:
        rates = np.clip(least + np.array([-6, -3, 0, 3]), *_RATES)
        more = min((model.with_driver(place, rate) for rate in rates), key=lambda m: m.deviance)
        model = more if more.deviance < model.deviance - cost else model
    return model
