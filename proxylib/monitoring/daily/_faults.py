"""What is wrong with a series: a gap, a change of unit, or a jump that no market makes."""

import datetime
from collections.abc import Iterator

import numpy as np
import pandas as pd

from proxylib.monitoring._settings import MarketSeries

# Times the series' own 1-in-100 move. The S&P 500's worst day since 2005 is under 3.
_JUMP = 8
_FEWEST_MOVES = 20
# A level that is steady and then changes by this factor has changed its unit.
_UNIT_FACTOR = 30
_STEADY_PRICES = 5


def gaps(
    prices: "pd.Series[float]", series: MarketSeries, start: datetime.date, end: datetime.date
) -> Iterator[str]:
    """Where a weekday from `start` to `end` would need a price older than is allowed."""
    dates = pd.DatetimeIndex(prices.index)
    reach = dates[-1] + pd.Timedelta(days=min(series.max_age_days, 10_000) + 7)
    days = pd.date_range(start, max(start, min(end, reach.date())))
    days = days[(days.day_of_week < 5) | (days == days[0])]
    latest = dates.searchsorted(days, side="right") - 1
    if latest[0] < 0:
        yield f"has no price on or before {start}. Its first is of {dates[0]:%Y-%m-%d}."
        return
    for place in np.unique(latest[(days - dates[latest]).days > series.max_age_days]):
        until = f"until {dates[place + 1]:%Y-%m-%d}" if place + 1 < len(dates) else f"up to {end}"
        yield (
            f"has a gap: no price after {dates[place]:%Y-%m-%d} {until}. A price is carried "
            f"forward for {series.max_age_days} days at most; fill the gap, or raise max_age_days."
        )


def jumps(
    prices: "pd.Series[float]",
    series: MarketSeries,
    *,
    relative: bool,
    since: datetime.date,
    until: datetime.date,
) -> Iterator[str]:
    """`prices` are as written. The whole series shows what is usual."""
    values, dates = prices.to_numpy(), pd.DatetimeIndex(prices.index)
    watched = (dates >= pd.Timestamp(since)) & (dates <= pd.Timestamp(until))
    if relative and len(wrong := np.flatnonzero((values <= 0) & watched)):
        yield (
            f"is {values[wrong[0]]:g} on {dates[wrong[0]]:%Y-%m-%d}. A relative driver's "
            "prices are above 0."
        )
        return
    if len(values) < 2:
        return
    with np.errstate(divide="ignore", invalid="ignore"):
        factors = values[1:] / values[:-1]
        moves = np.abs(np.log(factors) if relative else np.diff(values))
    days = np.diff(dates.to_numpy()) / np.timedelta64(1, "D")
    # A price after a long gap may have gone further.
    moves = moves / np.sqrt(np.maximum(days / (7 * np.median(days)), 1))
    # A mistyped price makes two moves, which must not set the standard.
    usual = np.sort(moves[np.isfinite(moves) & (moves > 0)])[:-2]
    large = np.quantile(usual, 0.99, method="lower") if len(usual) >= _FEWEST_MOVES else None
    window = prices.abs().rolling(_STEADY_PRICES, min_periods=1)
    is_steady = (window.min() > window.max() / 2).to_numpy()[:-1]
    new_unit = is_steady & (factors > 0) & ((factors > _UNIT_FACTOR) | (factors < 1 / _UNIT_FACTOR))
    new_unit &= moves > (large or 0)
    is_jump = moves > (_JUMP * large if large else np.inf)
    for place in np.flatnonzero((new_unit | is_jump) & watched[1:]):
        if (day := dates[int(place) + 1].date()) not in series.real_jumps:
            what = "seems to change its unit" if new_unit[place] else "makes an implausible jump"
            yield (
                f"{what} on {day}, from {values[place]:g} to {values[place + 1]:g}. Correct it or, "
                f"if it is real, write real_jumps = [{day}]."
            )
