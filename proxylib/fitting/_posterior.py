"""A Gaussian process that knows how sure it is (Rasmussen and Williams, 2006, section 2.7)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from proxylib.arrays import FloatArray
from proxylib.domain import Domain
from proxylib.exhibits import Result
from proxylib.fitting._fit import given_weights
from proxylib.fitting._function import ProxyFunction
from proxylib.fitting._gaussian_process import Standard, likeliest
from proxylib.fitting._likelihood import RATES, Likelihood
from proxylib.fitting._polynomial import Polynomial
from proxylib.fitting._process import correlations
from proxylib.fitting._sample import Sample
from proxylib.fitting._settings import FitSettings

# However well its neighbours are predicted, a point keeps this share of its variance.
_LEAST_ROUGHNESS = 0.1


class Kernel(Result):
    """The shape of one output's process. With the runs, it settles the rest."""

    # By driver, one over the length scale, which is a stress. There is none for a constant.
    scales: dict[str, float]
    # A row for each of those drivers: see `Likelihood`.
    directions: list[list[float]] = Field(default_factory=list)
    # As a share of the process's variance.
    nugget: float = 1.0
    smooth: bool = True
    has_trend: bool = False


class Places(NamedTuple):
    """Scenarios as a process sees them. Covariances are in units of its own variance."""

    points: FloatArray
    # Products of the first are taken from the kernel, and those of the second are added.
    explained: FloatArray
    of_trend: FloatArray
    smooth: bool
    # What each one's variance is to be multiplied by: see `Posterior.at`.
    roughness: FloatArray

    def variances(self) -> FloatArray:
        squares = [np.einsum("ij,ij->j", part, part) for part in (self.explained, self.of_trend)]
        return np.asarray(np.maximum(1 - squares[0] + squares[1], 0))

    def covariances(self, rows: Sequence[int], weights: FloatArray) -> FloatArray:
        """Of the weighted sum over these rows, with each scenario."""
        prior = weights @ correlations(self.points, self.points[rows], smooth=self.smooth)
        less, more = ((part[:, rows] @ weights) @ part for part in (self.explained, self.of_trend))
        return np.asarray(prior - less + more)


@dataclass(frozen=True, eq=False)
class Posterior:
    domain: Domain
    standard: Standard
    model: Likelihood

    @classmethod
    def of(
        cls, kernel: Kernel, runs: pd.DataFrame, output: str, domain: Domain, settings: FitSettings
    ) -> "Posterior":
        """`runs` has stresses and results."""
        points, values = domain.scale(runs), runs[output].to_numpy(np.float64)
        standard = Standard.of(Sample(points, values, given_weights(runs, output, settings)))
        places = np.array([domain.drivers.index(name) for name in kernel.scales], np.int64)
        spreads = (domain.half_width * standard.spread)[places]
        scales = np.array(list(kernel.scales.values())) * spreads
        rates = np.append(np.clip(2 * np.log(scales), *RATES), np.log(kernel.nugget))
        directions = np.array(kernel.directions or np.zeros((len(places), 0))) * spreads[:, None]
        model = Likelihood(
            standard.sample, places, rates, directions, kernel.smooth, kernel.has_trend
        )
        return cls(domain, standard, model.solvable())

    def tuned(self, seed: int) -> Kernel:
        """The likeliest kernel, sought from this one if it has any driver."""
        if self.is_constant:
            return Kernel(scales={})
        start = self.model if len(self.model.places) else None
        model = likeliest(self.standard.sample, seed, start)
        spreads = (self.domain.half_width * self.standard.spread)[model.places]
        names = [self.domain.drivers[place] for place in model.places]
        return Kernel(
            scales=dict(zip(names, np.exp(model.rates[:-1] / 2) / spreads, strict=True)),
            directions=(model.directions / spreads[:, None]).tolist(),
            nugget=np.exp(model.rates[-1]),
            smooth=model.smooth,
            has_trend=model.has_trend,
        )

    @property
    def is_constant(self) -> bool:
        return not np.ptp(self.standard.given.values)

    @cached_property
    def function(self) -> ProxyFunction:
        if self.is_constant:
            given = self.standard.given
            constant = Polynomial.constant(given.values[0], given.drivers)
            return ProxyFunction("gaussian-process", constant, ("It is the same in every run.",))
        return self.standard.function(self.model, self.left_out())

    def left_out(self) -> FloatArray:
        """The error in each run when it alone is left out, the kernel apart."""
        return self.standard.size * self.model.left_out()

    @property
    def variance(self) -> float:
        """The process's own, in the output's unit squared."""
        return 0.0 if self.is_constant else self.standard.size**2 * self.model.variance

    @property
    def nugget(self) -> float:
        """The share of that variance by which one run may differ from its neighbours."""
        return float(np.exp(self.model.rates[-1]))

    @cached_property
    def _squared_scores(self) -> FloatArray:
        return np.asarray(self.model.left_out() * self.model.weights / self.model.variance)

    @cached_property
    def _trend_root(self) -> FloatArray:
        return np.linalg.pinv(np.linalg.qr(self.model.solved[2]).R.T)

    def at(self, points: FloatArray) -> Places:
        """`points` are on the scaled domain.

        One kernel is too sure near a kink, and not sure enough elsewhere. So a point's roughness is
        the mean squared score of the runs nearest it, when each is left out (after Le Gratiet and
        Cannamela, 2015).
        """
        model, standard, places = self.model, self.standard, self.model.places
        own = (points[:, places] - standard.centre[places]) / standard.spread[places]
        seen, white = model.coordinates(own), model.solved[2]
        near = correlations(seen, model.centres, smooth=model.smooth)
        explained = model.whitener @ near
        # By the inverse fourth power of the distance.
        np.reciprocal(np.square(np.subtract(1 + 1e-12, near, out=near), out=near), out=near)
        roughness = _LEAST_ROUGHNESS + self._squared_scores @ near / near.sum(axis=0)
        basis = np.vstack([np.ones(len(own)), own.T[: white.shape[1] - 1]])
        of_trend = self._trend_root @ (basis - white.T @ explained)
        return Places(seen, explained, of_trend, model.smooth, roughness)
