"""A Gaussian process about a linear trend, in the few drivers that an output depends on.

Its length scales and its nugget maximise the likelihood.
"""

from contextlib import suppress
from dataclasses import replace
from math import log
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import LinAlgError

from proxylib.arrays import BoolArray, FloatArray
from proxylib.exhibits import amount
from proxylib.fitting._function import ProxyFunction
from proxylib.fitting._likelihood import RATES, Likelihood
from proxylib.fitting._polynomial import Polynomial
from proxylib.fitting._process import Process
from proxylib.fitting._sample import Sample
from proxylib.fitting._settings import FitSettings
from proxylib.streams import stream
from proxylib.threads import serial_blas

MOST_SCENARIOS = 5000
# The drivers are chosen on no more than the first, and the scales are set on the second.
_TO_CHOOSE, _TO_TUNE = 300, 1000
_PASSES, _TRIED, _FOLDS = 4, 6, 5
# No direction is sought once the errors are under this share of the results' deviation.
_DIRECTIONS, _GOOD_ENOUGH = 3, 1e-3


class Standard(NamedTuple):
    """A sample with a mean of 0 and a deviation of 1 in each column, and the way back."""

    given: Sample
    sample: Sample
    centre: FloatArray
    spread: FloatArray
    size: float

    @classmethod
    def of(cls, given: Sample) -> "Standard":
        centre, spread = given.points.mean(axis=0), given.points.std(axis=0)
        spread[spread == 0] = 1
        size = float(np.sqrt(given.variance)) or 1.0
        points, values = (given.points - centre) / spread, (given.values - given.mean) / size
        return cls(given, Sample(points, values, given.weights), centre, spread, size)

    def function(self, model: Likelihood, errors: FloatArray) -> ProxyFunction:
        """The process's mean. `errors` are from cross-validation."""
        sample, _, centre, spread, size = self
        places, trend = model.places, size * model.solved[0]
        sloped = places[: len(trend) - 1]
        slopes = trend[1:] / spread[sloped]
        terms = np.vstack(
            [np.zeros(sample.drivers, np.int64), np.eye(sample.drivers, dtype=np.int64)[sloped]]
        )
        constant = sample.mean + trend[0] - slopes @ centre[sloped]
        scales, centres = np.exp(model.rates[:-1] / 2) / spread[places], sample.points[:, places]
        directions = model.directions / spread[places, None]
        process = Process(
            places, scales, centres, size * model.weights, model.smooth, directions=directions
        )
        note = (
            f"A Matérn {5 if model.smooth else 3}/2 process in {len(places)} of the "
            f"{sample.drivers} drivers. Its cross-validated RMSE is "
            f"{amount(np.sqrt(np.mean(errors**2)))}."
        )
        polynomial = Polynomial(terms, np.r_[constant, slopes / np.sqrt(3)])
        return ProxyFunction("gaussian-process", polynomial, (note,), processes=(process,))


class Fitted(NamedTuple):
    function: ProxyFunction
    # The standard deviation of the noise that it found.
    noise: float
    # In each fold's scenarios in turn, when that fold is left out.
    errors: FloatArray


def gaussian_process(sample: Sample, settings: FitSettings) -> ProxyFunction:
    return fitted_process(sample, settings, sample.folds(_FOLDS, settings.seed)).function


def fitted_process(
    sample: Sample, settings: FitSettings, folds: list[BoolArray], tuned_on: int = _TO_TUNE
) -> Fitted:
    standard = Standard.of(sample)
    with serial_blas():
        model = likeliest(standard.sample, settings.seed, tuned_on=tuned_on)
        errors = standard.size * np.concatenate([model.held_out(fold) for fold in folds])
    noise = standard.size * np.sqrt(model.variance * np.exp(model.rates[-1]))
    return Fitted(standard.function(model, errors), float(noise), errors)


def likeliest(
    whole: Sample, seed: int, start: Likelihood | None = None, *, tuned_on: int = _TO_TUNE
) -> Likelihood:
    """Of a standardised sample. `start` is a rival, and not where the search begins.

    A kernel that suited fewer runs is often a poor local optimum for more.
    """
    order = stream(seed, "process").permutation(len(whole))
    some = whole.take(order[:tuned_on])
    model = _chosen(_first(whole.take(order[:_TO_CHOOSE])))
    if len(whole) > _TO_CHOOSE:
        model = _chosen(replace(model, sample=some).solvable(), passes=1)
    has_trend = len(whole) > 3 * len(model.places)
    model = _with_directions(replace(model, has_trend=has_trend).solvable())
    if start:
        model = min(model, replace(start, sample=some).solvable().tuned(15), key=_criterion)
    model = _with_every_driver_tried(model)
    rivals = [replace(model, smooth=smooth).tuned(25) for smooth in (True, False)]
    return replace(min(rivals, key=lambda one: one.deviance), sample=whole).solvable()


def _cost(model: Likelihood) -> float:
    """Of a driver: the most that the best of so many idle ones would lower the deviance by."""
    return 2 + 2 * log(model.sample.drivers)


def _criterion(model: Likelihood) -> float:
    directions = model.directions.size * log(len(model.sample))
    return model.deviance + _cost(model) * len(model.places) + directions


def _with_every_driver_tried(model: Likelihood) -> Likelihood:
    """The deviance's slope does not show a driver that matters in a few runs alone."""
    if np.std(model.left_out()) < _GOOD_ENOUGH:
        return model
    rate = float(np.clip(np.median(model.relevance) - 3, *RATES))
    idle = np.setdiff1d(np.arange(model.sample.drivers), model.places)
    deviances = pd.Series([model.with_driver(place, rate).deviance for place in idle], idle, float)
    for place in deviances[deviances < model.deviance].nsmallest(2).index:
        more = model.with_driver(place, rate).solvable().tuned(15)
        model = more if more.deviance < model.deviance - 2 * _cost(model) else model
    return model


def _with_directions(model: Likelihood) -> Likelihood:
    """Each must earn its place by the Bayesian information criterion."""
    drivers, count = len(model.places), len(model.sample)
    for rank in range(min(_DIRECTIONS, drivers - 1)):
        if np.std(model.left_out()) < _GOOD_ENOUGH or 3 * drivers * (rank + 2) > count:
            break
        more = model.with_direction().tuned(40)
        if more.deviance > model.deviance - drivers * log(count):
            break
        model = more
    return model


def _first(sample: Sample) -> Likelihood:
    """In every driver, each with a scale that follows its slope."""
    points = sample.points
    slopes = np.linalg.solve(points.T @ points + np.eye(sample.drivers), points.T @ sample.values)
    shares = np.abs(slopes) / max(np.abs(slopes).max(), 1e-300)
    rates = np.log(0.05 * shares + 0.01 / sample.drivers)
    places = np.arange(sample.drivers)
    return Likelihood(sample, places, np.append(rates, log(1e-3)), np.zeros((len(places), 0)))


def _chosen(model: Likelihood, passes: int = _PASSES) -> Likelihood:
    cost = _cost(model)
    for _ in range(passes):
        model = model.tuned(30)
        before = set(model.places.tolist())
        for place in model.places[np.argsort(model.relevance)]:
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


def _with_more(model: Likelihood, cost: float) -> Likelihood:
    slopes, least = np.diag(model.slopes(model.sample.points)[0]), model.relevance.min()
    for place in [p for p in np.argsort(slopes) if p not in model.places and slopes[p] < 0][
        :_TRIED
    ]:
        rates = np.clip(least + np.array([-6, -3, 0, 3]), *RATES)
        more = min((model.with_driver(place, rate) for rate in rates), key=lambda m: m.deviance)
        model = more if more.deviance < model.deviance - cost else model
    return model
