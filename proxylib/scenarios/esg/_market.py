"""The quotes that an ESG is held to, and how its parameters follow a stress to them."""

from typing import Self

import numpy as np
from pydantic import Field
from scipy.interpolate import RegularGridInterpolator
from scipy.special import erf

from proxylib.arrays import FloatArray
from proxylib.exhibits import Result
from proxylib.scenarios.esg._settings import Dynamics
from proxylib.scenarios.esg._start import Start
from proxylib.scenarios.esg._swaptions import Swaps

# A stress leaves a quote at least this share of what it was.
_LEAST = 0.05


def stressed_quotes(quotes: list[float], stress: FloatArray, *, relative: bool) -> FloatArray:
    """By stress and quote."""
    given = np.array(quotes)
    moved = given * (1 + stress[:, None]) if relative else given + stress[:, None]
    return np.asarray(np.maximum(moved, _LEAST * given))


class Swaptions(Result):
    """At the money."""

    expiries: list[float]
    tenors: list[int]
    volatilities: list[float]
    # For lognormal volatilities: each forward rate, shifted, when they were quoted.
    shifted: list[float] | None = None

    def swaps(self, start: Start) -> Swaps:
        return Swaps(start, np.array(self.expiries), np.array(self.tenors))

    def normal(self, stress: FloatArray, *, relative: bool = False) -> FloatArray:
        """By stress and quote. A move in rates leaves these as they are."""
        quoted = stressed_quotes(self.volatilities, stress, relative=relative)
        if self.shifted is None:
            return quoted
        roots = np.sqrt(self.expiries)
        return np.asarray(self.shifted * erf(quoted * roots / 8**0.5) * np.sqrt(2 * np.pi) / roots)

    def scales(
        self, model: Dynamics, base: Start, start: Start, wanted: FloatArray, exact: list[float]
    ) -> FloatArray:
        """The multiple of the model's volatilities that best fits `wanted`, on each curve.

        Prices are those of a lognormal fixed leg, corrected to be the `exact` ones in the base.
        """

        def rough(swaps: Swaps) -> tuple[FloatArray, FloatArray]:
            return swaps.today / swaps.vegas, swaps.deviations(model) / 8**0.5

        sizes, spreads = rough(self.swaps(base))
        corrections = exact / (sizes * erf(spreads))

        def best(sizes: FloatArray, spreads: FloatArray, quotes: FloatArray) -> FloatArray:
            scale = np.ones((len(sizes), 1))
            for _ in range(3):
                gaps = quotes - corrections * sizes * erf(scale * spreads)
                slopes = corrections * sizes * spreads * np.exp(-((scale * spreads) ** 2))
                move = (slopes * gaps).sum(axis=1) / (slopes**2).sum(axis=1)
                scale = np.clip(scale + move[:, None] * np.sqrt(np.pi) / 2, scale / 30, 3 * scale)
            return scale[:, 0]

        unstressed = best(sizes, spreads, self.normal(np.zeros(1)))
        return np.asarray(best(*rough(self.swaps(start)), wanted) / unstressed)


class Options(Result):
    """Black's volatilities. A strike is a share of the forward price."""

    expiries: list[float]
    strikes: list[float]
    volatilities: list[float]

    def by_expiry(self) -> dict[float, tuple[FloatArray, FloatArray]]:
        """Each smile's strikes and volatilities, in order."""
        expiries, strikes, volatilities = map(
            np.array, (self.expiries, self.strikes, self.volatilities)
        )
        rows = {float(one): expiries == one for one in np.unique(expiries)}
        return {one: (strikes[own], volatilities[own]) for one, own in rows.items()}

    def at(self, expiry: float, strikes: FloatArray) -> FloatArray:
        """Straight in the strike, and in total variance between expiries. NaN outside them."""
        smiles = self.by_expiry()
        totals = [t * np.interp(strikes, *s, np.nan, np.nan) ** 2 for t, s in smiles.items()]
        found = [np.interp(expiry, list(smiles), own, np.nan, np.nan) for own in np.array(totals).T]
        return np.asarray(np.sqrt(np.array(found) / expiry))


class Refits(Result):
    """Equity's parameters, fitted on a grid of stresses to its quotes and scales of rates'."""

    stresses: list[float]
    scales: list[float]
    # Volatilities: today's, the long run's and the variance's own. A lognormal model has one.
    values: list[list[list[float]]]

    def at(self, stress: FloatArray, scale: FloatArray) -> FloatArray:
        grid, points, values = [], [], np.array(self.values)
        for nodes, own in ((self.stresses, stress), (self.scales, scale)):
            if len(nodes) > 1:
                grid.append(nodes)
                points.append(np.maximum(own, nodes[0]))
        if not grid:
            return np.tile(values[0, 0], (len(stress), 1))
        values = values.reshape(*map(len, grid), -1)
        between = RegularGridInterpolator(grid, values, bounds_error=False, fill_value=None)
        return np.asarray(np.maximum(between(np.column_stack(points)), values.min() / 2))


class Market(Result):
    swaptions: Swaptions | None = None
    options: Options | None = None
    # Whether the study gives the mean reversion of rates, which is then not fitted.
    holds_reversion: bool = False
    # What calibration adds: the model's normal volatility for each swaption, and equity's refits.
    fitted: list[float] = Field(default_factory=list)
    refits: Refits | None = None

    def given(self) -> Self | None:
        return self if self.swaptions or self.options else None
