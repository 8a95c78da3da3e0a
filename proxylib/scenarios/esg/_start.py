"""Where inner paths start: each outer scenario's stressed curve, levels and volatilities."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from proxylib.arrays import FloatArray
from proxylib.rules import Basis
from proxylib.scenarios.esg._settings import Factor, Motion

Issuer = Literal["risk-free", "corporate", "sovereign", "inflation"]


@dataclass(frozen=True, eq=False)
class Start:
    """Each array has a row for each outer scenario."""

    terms: FloatArray
    rates: FloatArray
    basis: Basis
    levels: Mapping[Factor, FloatArray]
    volatilities: Mapping[Motion, FloatArray]
    curve_shocks: FloatArray | None = None
    _known: dict[bytes, FloatArray] = field(default_factory=dict)
    # Heston's variance, its long-run mean and its volatility.
    heston: FloatArray | None = None

    def log_prices(self, times: FloatArray, issuer: Issuer = "risk-free") -> FloatArray:
        """Of zero-coupon bonds. That of `inflation` pays the price index."""
        if (key := times.tobytes()) not in self._known:
            prices = self.basis.prices(self.terms, self.rates, times, self.curve_shocks)
            self._known[key] = np.log(prices)
        if issuer == "risk-free":
            return self._known[key]
        return np.asarray(self._known[key] - sign_of(issuer) * self.levels[issuer][:, None] * times)

    def bond(self, term: float, issuer: Issuer = "risk-free") -> FloatArray:
        return np.asarray(np.exp(self.log_prices(np.array([float(term)]), issuer))[:, 0])


def sign_of(factor: str) -> int:
    """A spread discounts, as interest does; inflation does the reverse."""
    return -1 if factor == "inflation" else 1
