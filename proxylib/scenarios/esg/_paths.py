"""Paths as a heavy model sees them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from proxylib.arrays import FloatArray, IntArray
from proxylib.scenarios.esg._noise import State, decayed, integral_covariance
from proxylib.scenarios.esg._settings import Dynamics, Factor, Motion
from proxylib.scenarios.esg._start import Issuer, Start, sign_of


@dataclass(frozen=True, eq=False)
class Paths:
    """Each array has a row for each path, and a column for each of `times`, from 0."""

    model: Dynamics
    start: Start
    # The start with no stress, at which a model's assets have their base values.
    base: Start
    outer: IntArray  # each path's row in `start`
    noise: Mapping[State, FloatArray]
    # Under Heston's model: the log of deflated equity, and its variance so far.
    heston: FloatArray | None = None

    def __len__(self) -> int:
        return len(self.outer)

    @property
    def times(self) -> FloatArray:
        return self.model.times

    def volatility(self, factor: Factor) -> FloatArray:
        """A value for each path."""
        return self.start.volatilities[factor][self.outer]

    @cached_property
    def discount(self) -> FloatArray:
        """One over a cash account. Under the risk-neutral measure it is the deflator."""
        return np.asarray(np.exp(self._full(self._log_discount("risk-free"))))

    @cached_property
    def equity(self) -> FloatArray:
        """A total return index, which starts at 1 where it is not stressed."""
        variances = self.start.volatilities["equity"][:, None] ** 2 * (self.heston is None)
        growth = self.model.equity.premium * (self.model.measure == "real-world") - variances / 2
        trend = np.log(self.start.levels["equity"])[:, None] + growth * self.times
        if self.heston is None:
            logs = self._full(self._shock("equity", integral=False))
        else:
            logs = self.heston[0].copy()
        logs += self._by_path(trend) - self._log_discount("risk-free")
        return np.asarray(np.exp(logs, out=logs))

    @cached_property
    def equity_variance(self) -> FloatArray:
        """That of its log return over cash, added up to each time."""
        if self.heston is not None:
            return np.asarray(self.heston[1])
        return np.asarray(self.volatility("equity")[:, None] ** 2 * self.times)

    @cached_property
    def prices(self) -> FloatArray:
        """The index of inflation, from 1."""
        return self._beside_cash("inflation")

    def surviving(self, issuer: Literal["corporate", "sovereign"]) -> FloatArray:
        """The share of a holding of these bonds that has not been lost to default."""
        return self._beside_cash(issuer)

    def bond(self, term: float, issuer: Issuer = "risk-free") -> FloatArray:
        """At each time, the price of a zero-coupon bond with `term` years still to run."""
        return self._bond(slice(None), term, issuer)

    def bond_at(self, step: int, term: float, issuer: Issuer = "risk-free") -> FloatArray:
        """That price at one step alone."""
        return self._bond(slice(step, step + 1), term, issuer)[:, 0]

    def yearly_bond(self, term: float, issuer: Issuer = "risk-free") -> FloatArray:
        """That price at each whole year."""
        return self._bond(slice(None, None, self.model.steps_a_year), term, issuer)

    def held(self, issuer: Issuer) -> FloatArray:
        """What each of the issuer's bonds would pay, were it to mature."""
        return self.prices if issuer == "inflation" else self._beside_cash(issuer)

    def spot(self, term: float, issuer: Issuer = "risk-free") -> FloatArray:
        """The annually compounded rate for that term."""
        return np.asarray(self.bond(term, issuer) ** (-1 / term) - 1)

    def _bond(self, steps: slice, term: float, issuer: Issuer) -> FloatArray:
        times, start = self.times[steps], self.start
        forward = start.log_prices(times + term, issuer) - start.log_prices(times, issuer)
        variance = (
            self._variance(issuer, term)
            - self._variance(issuer, times + term)
            + self._variance(issuer, times)
        )
        logs = self._by_path(forward + variance / 2)
        for factor in self._factors(issuer):
            weight = sign_of(factor) * decayed(self.model.reversion(factor), term)
            logs = logs - weight * self._shock(factor, integral=False, steps=steps)
        return np.asarray(np.exp(np.broadcast_to(logs, (len(self), len(times)))))

    def _beside_cash(self, issuer: Issuer) -> FloatArray:
        return np.asarray(
            np.exp(self._full(self._log_discount(issuer) - self._log_discount("risk-free")))
        )

    def _log_discount(self, issuer: Issuer) -> FloatArray:
        """Its drift makes the mean exactly today's price, as in Hull and White's model."""
        known = self.start.log_prices(self.times, issuer) - self._variance(issuer, self.times) / 2
        logs = self._by_path(known)
        for factor in self._factors(issuer):
            logs = logs - sign_of(factor) * self._shock(factor, integral=True)
        return logs

    def _variance(self, issuer: Issuer, times: FloatArray | float) -> FloatArray:
        """Of the integral of the issuer's short rate, by outer scenario."""
        sizes = {f: sign_of(f) * self.start.volatilities[f][:, None] for f in self._factors(issuer)}
        return np.asarray(
            sum(
                sizes[f] * sizes[g] * integral_covariance(self.model, f, g, times)
                for f in sizes
                for g in sizes
            )
        )

    def _shock(self, factor: Motion, *, integral: bool, steps: slice = slice(None)) -> FloatArray:
        shock, times = np.zeros((1, 1)), self.times[steps]
        if (factor, integral) in self.noise:
            size = self._by_path(self.start.volatilities[factor][:, None])
            shock = size * self.noise[factor, integral][:, steps]
        if factor == "rates" and self.model.measure == "real-world":
            rate = self.model.reversion(factor)
            way = times - decayed(rate, times) if integral else rate * decayed(rate, times)
            shock = shock + self.model.rates.drift * way
        return shock

    def _by_path(self, by_outer: FloatArray) -> FloatArray:
        return by_outer if len(by_outer) == 1 else by_outer[self.outer]

    def _full(self, values: FloatArray) -> FloatArray:
        shape = (len(self), len(self.times))
        return values if values.shape == shape else np.broadcast_to(values, shape).copy()

    def _factors(self, issuer: Issuer) -> list[Motion]:
        rates = list(self.model.rate_sizes)
        return rates if issuer == "risk-free" else [*rates, issuer]
