"""Real-world paths, as a product sees them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from proxylib.arrays import FloatArray
from proxylib.errors import InputError, suggest
from proxylib.scenarios.real_world._credit import (
    MULTIPLES,
    RATINGS,
    held_share,
    next_multiple,
    price_share,
    price_shares,
)
from proxylib.scenarios.real_world._rates import (
    LONG_TERM,
    SHORT_TERM,
    rate_factors,
    yearly_step,
    zero_rate,
)
from proxylib.scenarios.real_world._settings import RealWorld

# Where the economy stands: in the models' terms, and in the market's.
FACTORS = ("log_short_rate", "log_target_rate", "credit_multiple")
OBSERVED = ("rate_level", "rate_slope", "spread")
# What else happens in a year, each a standard normal.
SHOCKS = ("credit_cycle", "equity_shock")
GOVERNMENT = "government"
_SPREAD_RATING, _LONGEST_TERM = "BBB", 100


@dataclass(frozen=True, eq=False)
class Economy:
    """Arrays have a row for each path. A price has a column for now and for the end of each year,
    and a growth factor has one for each year."""

    model: RealWorld
    year: int  # now
    factors: FloatArray  # by factor, path and time
    shocks: FloatArray

    def __len__(self) -> int:
        return int(self.factors.shape[1])

    @property
    def years(self) -> int:
        return int(self.shocks.shape[2])

    def between(self, start: int, end: int) -> "Economy":
        return Economy(
            self.model,
            self.year + start,
            self.factors[..., start : end + 1],
            self.shocks[..., start:end],
        )

    def bond(self, term: int, rating: str = GOVERNMENT) -> FloatArray:
        """The price of a zero-coupon bond with this many whole years to run."""
        _require(term, rating, 0)
        if term == 0:
            return np.ones(self.factors.shape[1:])
        prices = np.exp(
            -term * zero_rate(self.model.rates, int(term), self.factors[0], self.factors[1])
        )
        if rating != GOVERNMENT:
            prices *= price_share(self.model.credit, rating, int(term), self.factors[2])
        return prices

    def spot(self, term: int, rating: str = GOVERNMENT) -> FloatArray:
        """Annually compounded."""
        return np.asarray(self.bond(term, rating) ** (-1 / term) - 1)

    def observed(self) -> dict[str, FloatArray]:
        """The one-year rate, the ten-year less that, and the ten-year BBB spread."""
        level = self.spot(SHORT_TERM)
        share = price_share(self.model.credit, _SPREAD_RATING, LONG_TERM, self.factors[2])
        return dict(
            zip(
                OBSERVED,
                (level, self.spot(LONG_TERM) - level, -np.log(share) / LONG_TERM),
                strict=True,
            )
        )

    @cached_property
    def cash(self) -> FloatArray:
        return 1 / self.bond(1)[:, :-1]

    @cached_property
    def equity(self) -> FloatArray:
        """Lognormal over cash, dividends included."""
        equity = self.model.equity
        excess = equity.premium - equity.volatility**2 / 2 + equity.volatility * self.shocks[1]
        return np.asarray(self.cash * np.exp(excess))

    def bond_fund(self, mix: Mapping[str, float], term: int) -> FloatArray:
        """The growth of a large fund of zero-coupon bonds, reset yearly to its mix and term."""
        if abs(sum(mix.values()) - 1) > 1e-9:
            raise ValueError(f"a fund's mix adds up to 1, not {sum(mix.values()):g}")
        credit = self.model.credit
        multiples = self.factors[2]
        kept = np.zeros(self.shocks.shape[1:])
        for rating, weight in mix.items():
            _require(term, rating, 1)
            if rating == GOVERNMENT:
                kept += weight
            else:
                held = held_share(credit, rating, int(term) - 1)(self.shocks[0], multiples[:, 1:])
                kept += weight * held / price_share(credit, rating, int(term), multiples[:, :-1])
        return np.asarray(kept * self.bond(term - 1)[:, 1:] / self.bond(term)[:, :-1])


def _require(term: float, rating: str, shortest: int) -> None:
    if rating not in (ratings := (GOVERNMENT, *RATINGS)):
        raise ValueError(f'there is no rating "{rating}". {suggest(rating, ratings)}')
    if term != int(term) or not shortest <= term <= _LONGEST_TERM:
        raise ValueError(f"a term is in whole years from {shortest} to {_LONGEST_TERM}, not {term}")


def simulate_economy(
    model: RealWorld, start: FloatArray, year: int, normals: FloatArray
) -> Economy:
    """`start` is by factor and path, and `normals` by path, year and each of five sources."""
    count, years, _ = normals.shape
    draws, factors = np.ascontiguousarray(normals.T), np.empty((years + 1, len(FACTORS), count))
    (step, root), long_run = yearly_step(model.rates), np.log(model.rates.long_run)
    factors[0] = start
    for now in range(years):
        # Not a matrix product, whose rounding would depend on the number of paths.
        gaps, noise = factors[now, :2] - long_run, draws[:2, now]
        factors[now + 1, :2] = long_run + sum(
            step[:, [i]] * gaps[i] + root[:, [i]] * noise[i] for i in (0, 1)
        )
        factors[now + 1, 2] = next_multiple(model.credit, factors[now, 2], draws[2, now])
    cycle = _mixed(model.credit.spread_correlation, -draws[2], draws[3])
    shocks = np.stack([cycle.T, _mixed(model.equity.credit_correlation, cycle, draws[4]).T])
    return Economy(model, year, np.ascontiguousarray(factors.transpose(1, 2, 0)), shocks)


def _mixed(correlation: float, leader: FloatArray, own: FloatArray) -> FloatArray:
    return np.asarray(correlation * leader + np.sqrt(1 - correlation**2) * own)


def _spreads(model: RealWorld) -> FloatArray:
    shares = price_shares(model.credit, LONG_TERM)[RATINGS.index(_SPREAD_RATING)]
    return np.asarray(-np.log(shares) / LONG_TERM)


def spread_range(model: RealWorld) -> tuple[float, float]:
    return float(_spreads(model)[0]), float(_spreads(model)[-1])


def factors_of(
    model: RealWorld, level: FloatArray, slope: FloatArray, spread: FloatArray
) -> FloatArray:
    """By factor; NaN where the models cannot give such a curve or spread."""
    multiples = np.interp(spread, _spreads(model), MULTIPLES, left=np.nan, right=np.nan)
    return np.stack([*rate_factors(model.rates, level, level + slope), multiples])


@lru_cache(maxsize=8)
def start_of(model: RealWorld) -> FloatArray:
    given = model.rates.level, model.rates.slope, model.credit.spread
    start = factors_of(model, *np.array(given)[:, None])
    if np.isnan(start).any():
        what = (
            "this credit.spread"
            if np.isnan(start[2])
            else "a curve of this rates.level and rates.slope"
        )
        raise InputError(f"the model's other parameters cannot give {what}.")
    return start
