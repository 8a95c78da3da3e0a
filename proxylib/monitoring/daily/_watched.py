"""What a study is monitored on: its date, its drivers, and their market history."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from proxylib.errors import InputError
from proxylib.monitoring._market import Price
from proxylib.monitoring._settings import MarketSeries
from proxylib.monitoring.daily._indicators import Feed, Markets, feeds, read_markets
from proxylib.monitoring.daily._settings import Indicator, MonitorSettings
from proxylib.scenarios import Driver


@dataclass(frozen=True, eq=False)
class Watched:
    given_date: datetime.date | None
    # With those of the asset mix.
    drivers: Mapping[str, Driver]
    indicators: Mapping[str, Indicator]
    market: Mapping[str, MarketSeries]
    settings: MonitorSettings
    is_formula: bool

    @property
    def date(self) -> datetime.date:
        if self.given_date is None:
            raise InputError(
                "The study needs a date, like date = 2025-12-31, from which it is monitored."
            )
        return self.given_date

    def check(self, taken: set[str]) -> None:
        """`taken` has the names of the study's own drivers and outputs."""
        for name in self.settings.asset_mix.keys() & taken:
            raise ValueError(f"monitor.asset_mix.{name}: the name is taken.")
        self.settings.check(self.drivers, self.indicators)
        keys = self.settings.model_fields_set & {"zone", "asset_mix", "probability"}
        if keys and not self.is_formula:
            raise ValueError(f"monitor.{min(keys)} is only for a study with a [standard_formula].")

    def markets(self, folder: Path, until: datetime.date | None) -> Markets:
        date, years = self.date, self.settings.history_years * self.is_formula
        if not (self.indicators or self.market):
            raise InputError("The study ties no driver to a market series. Add [indicators].")
        if until and until < date:
            raise InputError(f"{until} is before the study's date, {date}.")
        since = date - datetime.timedelta(days=366 * years)
        return read_markets(
            self.indicators, self.market, self.drivers, folder, since=since, date=date, until=until
        )

    def feeds(self, folder: Path, today: datetime.date) -> list[Feed]:
        """Made-up prices are never late."""
        day = datetime.date.min if self.settings.synthetic else today
        return list(feeds(self.indicators, self.market, folder, day))

    def indicated(self, folder: Path, name: str, day: datetime.date | None) -> Price:
        """The level that a driver's indicator gives on the day, or else on its last."""
        if day and day < self.date:
            raise InputError(f"{day} is before the study's date, {self.date}.")
        own = {name: self.indicators[name]}
        markets = read_markets(
            own, {}, self.drivers, folder, since=self.date, date=self.date, until=day
        )
        last = markets.days[-1]
        level = markets.levels[name][pd.Timestamp(day) if day else last]
        return Price(level=level, date=last.date(), file=own[name][0].file)
