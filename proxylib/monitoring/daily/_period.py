"""A monitoring period: a calibration, and the zone of moves in which it holds."""

import datetime
from collections.abc import Mapping
from math import ceil, floor, log10

import numpy as np
import pandas as pd

from proxylib.domain import Domain
from proxylib.errors import InputError
from proxylib.exhibits import Result
from proxylib.monitoring._move import Move
from proxylib.monitoring._triggers import trusted_ends
from proxylib.monitoring.daily._indicators import Markets
from proxylib.monitoring.daily._settings import MonitorSettings
from proxylib.scenarios import Driver

_FEWEST_PERIODS = 12


class Period(Result):
    date: datetime.date
    # Each driver's level at the calibration, where it has one.
    levels: dict[str, float]
    zone: Domain
    # The run that made the calibration, if it has one of its own.
    run_id: str | None = None
    is_validated: bool = True

    def moves(self, levels: pd.DataFrame, drivers: Mapping[str, Driver]) -> pd.DataFrame:
        """The economic transitions (section 3.2.2). A driver with no series has not moved."""
        moves = pd.DataFrame(0.0, levels.index, list(self.zone.drivers))
        for name in levels.columns:
            moves[name] = _change(self.levels[name], levels[name], drivers[name])
        return moves

    def outside(self, moves: pd.DataFrame) -> pd.DataFrame:
        return (moves < np.array(self.zone.low)) | (moves > np.array(self.zone.high))

    def position(self, drivers: Mapping[str, Driver]) -> Move:
        return Move.between(drivers, {}, self.levels)

    def expiry(self, months: int) -> pd.Timestamp:
        """Six months from the end of a month is the end of a month."""
        day = pd.Timedelta(days=1)
        return pd.Timestamp(self.date) + day + pd.DateOffset(months=months) - day


def _change(
    old: "float | pd.Series[float]", new: "pd.Series[float]", driver: Driver
) -> "pd.Series[float]":
    return new / old - 1 if driver.stress == "relative" else new - old


def probable_zone(
    markets: Markets, drivers: Mapping[str, Driver], settings: MonitorSettings, date: datetime.date
) -> Domain:
    """The probable space of section 3.2.3, from no price later than `date`."""
    ends = []
    for name, driver in drivers.items():
        if name in settings.zone:
            ends.append(settings.zone[name])
        elif name in markets.levels and name not in settings.asset_mix:
            ends.append(_quantiles(markets, name, driver, settings, pd.Timestamp(date)))
        elif driver.domain or driver.distribution:
            ends.append(driver.span())
        else:
            raise InputError(f"{name} has neither a series nor a domain. Give monitor.zone.{name}.")
    return Domain(tuple(drivers), *zip(*ends, strict=True))


def _quantiles(
    markets: Markets, name: str, driver: Driver, settings: MonitorSettings, date: pd.Timestamp
) -> tuple[float, float]:
    levels = markets.levels[name].loc[date - pd.DateOffset(years=settings.history_years) : date]
    moves = _change(levels.shift(settings.period_days), levels, driver).dropna()
    if len(moves) < _FEWEST_PERIODS * settings.period_days or not moves.any():
        raise InputError(
            f"The series of {name} has too little history before {date:%Y-%m-%d} to set its zone: "
            f"it needs moves over {_FEWEST_PERIODS} periods of {settings.period_days} days. Give a "
            f"longer one, or monitor.zone.{name} = [low, high]."
        )
    tail = (1 - settings.probability) / 2
    low, high = np.quantile(moves[moves.index.isin(markets.days)], [tail, 1 - tail])
    if low == high:
        low, high = moves.min(), moves.max()
    low, high = min(low, 0.0), max(high, 0.0)
    # Rounded outwards, so that a small correction to an old price costs no heavy run.
    digits = 1 - floor(log10(high - low))
    return floor(low * 10**digits) / 10**digits, ceil(high * 10**digits) / 10**digits


def rolling_zone(domain: Domain, extremes: pd.DataFrame, drivers: Mapping[str, Driver]) -> Domain:
    """For an internal model: the moves after which each 1-in-200 stress is still in the domain."""
    ends = []
    for name, low, high in zip(domain.drivers, domain.low, domain.high, strict=True):
        trusted = pd.Series(trusted_ends(low, high, extremes[name]))
        level = 1.0 if drivers[name].stress == "relative" else 0.0
        down, up = _change(extremes[name] + level, trusted + level, drivers[name])
        ends.append((min(down, 0.0), max(up, 0.0)))
    return Domain(domain.drivers, *zip(*ends, strict=True))
