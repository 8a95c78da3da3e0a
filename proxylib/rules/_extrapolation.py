"""From liquid zero rates to prices at any time. Rates are annual, with a row for each curve."""

from collections.abc import Mapping
from math import ceil

import numpy as np

from proxylib.arrays import FloatArray
from proxylib.errors import InputError
from proxylib.exhibits import Result
from proxylib.rules._regime import Extrapolation, Interest


def _wilson(terms: FloatArray, times: FloatArray, alpha: float) -> FloatArray:
    low, high = np.minimum.outer(terms, times), np.maximum.outer(terms, times)
    return np.asarray(alpha * low - np.exp(-alpha * high) * np.sinh(alpha * low))


def smith_wilson(
    terms: FloatArray, rates: FloatArray, times: FloatArray, ultimate: float, alpha: float
) -> FloatArray:
    """Zero-coupon prices at `times`, exact at `terms`, whose forward rates tend to `ultimate`."""
    gaps = ((1 + ultimate) / (1 + rates)) ** terms - 1
    weights = np.linalg.solve(_wilson(terms, terms, alpha), _wilson(terms, times, alpha))
    # Not a matrix product, whose rounding would depend on how many curves there are.
    return np.asarray((1 + ultimate) ** -times * (1 + np.einsum("...u,ut->...t", gaps, weights)))


def searched_alpha(
    terms: FloatArray, rates: FloatArray, ultimate: float, point: float, rule: Extrapolation
) -> float:
    """EIOPA's: the least, to six places, whose forward intensity at `point` is near the UFR's."""
    gaps = ((1 + ultimate) / (1 + rates)) ** terms - 1

    def converges(millionths: int) -> bool:
        alpha = millionths / 1e6
        weights = np.linalg.solve(_wilson(terms, terms, alpha), gaps)
        fading = weights @ (np.exp(-alpha * point) * np.sinh(alpha * terms))
        return bool(abs(alpha * fading) <= rule.tolerance * (1 + alpha * weights @ terms - fading))

    low = high = round(1e6 * rule.least_alpha)
    while not converges(high):
        low, high = high, high + 5000
        if high > 1e6:
            raise InputError(
                f"No alpha up to 1 brings the curve to its UFR by {point:g} years. Check the rates "
                "and the UFR, or give an alpha."
            )
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if converges(middle) else (middle, high)
    return high / 1e6


def _between(terms: FloatArray, logs: FloatArray, times: FloatArray) -> FloatArray:
    """Log prices up to the last term, with forward rates that are constant between terms."""
    nodes, logs = np.r_[0, terms], np.pad(logs, ((0, 0), (1, 0)))
    after = np.clip(np.searchsorted(nodes, times), 1, len(terms))
    way = (times - nodes[after - 1]) / (nodes[after] - nodes[after - 1])
    return np.asarray((1 - way) * logs[:, after - 1] + way * logs[:, after])


def _annual(prices: FloatArray, times: FloatArray) -> FloatArray:
    return np.asarray(prices ** (-1 / np.where(times > 0, times, 1)) - 1)


class Basis(Result):
    """All that a regime and a currency settle about a curve, apart from its liquid rates."""

    ultimate: float
    alpha: float
    interest: Interest
    # Of the last liquid forward rate, from the first smoothing point. None for Smith-Wilson.
    weights: Mapping[float, float] | None = None
    volatility_adjustment: float = 0.0
    # Smith-Wilson's alpha is searched for again with that adjustment.
    adjusted_alpha: float | None = None

    def prices(
        self,
        terms: FloatArray,
        rates: FloatArray,
        times: FloatArray,
        shocks: FloatArray | None = None,
        *,
        basic: bool = False,
    ) -> FloatArray:
        """`shocks` has 1 for each row that is shocked up, -1 for down, and 0 for neither.

        A shock is to the basic rates. The volatility adjustment's effect is then added back.
        """
        unshocked = prices = self._extrapolated(terms, rates, times)
        if shocks is not None and shocks.any():
            shocked = (1 + self._shocked(terms, rates, times, unshocked, shocks[:, None])) ** -times
            prices = np.where(shocks[:, None] == 0, unshocked, shocked)
        if basic or not self.volatility_adjustment:
            return prices
        adjusted = self._extrapolated(terms, rates, times, self.volatility_adjustment)
        effect = _annual(adjusted, times) - _annual(unshocked, times)
        return np.asarray((1 + _annual(prices, times) + effect) ** -times)

    def _extrapolated(
        self, terms: FloatArray, rates: FloatArray, times: FloatArray, adjustment: float = 0.0
    ) -> FloatArray:
        if self.weights:
            return self._by_forwards(terms, terms, rates, times, self.ultimate, adjustment)
        alpha = (adjustment and self.adjusted_alpha) or self.alpha
        prices = smith_wilson(terms, rates + adjustment, times, self.ultimate, alpha)
        if (prices <= 0).any():
            raise InputError("a curve extrapolates to a price below 0; raise its alpha")
        return prices

    def _by_forwards(
        self,
        liquid: FloatArray,
        terms: FloatArray,
        rates: FloatArray,
        times: FloatArray,
        ultimate: FloatArray | float,
        adjustment: float = 0.0,
    ) -> FloatArray:
        assert self.weights
        point, logs = min(self.weights), -terms * np.log1p(rates)

        def at(term: float) -> FloatArray:
            return _between(terms, logs, np.array([term]))

        def forward(term: float) -> FloatArray:
            start = point if term > point else liquid[liquid < point].max(initial=0.0)
            return (at(start) - at(term)) / (term - start)

        lift, limit = np.log1p(adjustment), np.log1p(ultimate)
        last = sum(w * forward(term) for term, w in self.weights.items())
        last = last + self.weights[point] * lift
        within, beyond = np.minimum(times, point), np.maximum(times - point, 0)
        fading = -np.expm1(-self.alpha * beyond) / self.alpha
        known = _between(terms, logs, within) - lift * within
        return np.asarray(np.exp(known - limit * beyond - (last - limit) * fading))

    def _shocked(
        self,
        terms: FloatArray,
        rates: FloatArray,
        times: FloatArray,
        prices: FloatArray,
        shocks: FloatArray,
    ) -> FloatArray:
        rule = self.interest
        if not rule.before_extrapolation:
            return rule.floored(rule.shocked(_annual(prices, times), times, shocks), times, shocks)
        ultimate = self.ultimate + rule.ultimate_shift * np.sign(shocks)
        whole = np.union1d(np.arange(1.0, ceil(terms[-1])), terms)
        if self.weights:
            liquid = _annual(np.exp(_between(terms, -terms * np.log1p(rates), whole)), whole)
            moved = rule.shocked(liquid, whole, shocks)
            prices = self._by_forwards(terms, whole, moved, times, ultimate)
        else:
            moved = rule.shocked(rates, terms, shocks)
            prices = smith_wilson(terms, moved, times, ultimate, self.alpha)  # type: ignore[arg-type]
        return rule.floored(_annual(prices, times), times, shocks)
