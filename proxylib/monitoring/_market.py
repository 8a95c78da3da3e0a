"""A driver's level on a date, from its market file."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from proxylib.domain import Domain
from proxylib.errors import InputError
from proxylib.exhibits import Result
from proxylib.files import read_series
from proxylib.monitoring._move import checked_levels
from proxylib.monitoring._settings import MarketSeries
from proxylib.scenarios import Driver

UNITS = {"level": 1, "percent": 100, "bp": 10_000}


class Price(Result):
    level: float
    date: datetime.date
    file: str


def latest_price(series: MarketSeries, folder: Path, date: datetime.date) -> Price:
    table = read_series(folder / series.file, series, column=series.column, country=series.country)
    known = table[table["date"] < pd.Timestamp(date) + pd.Timedelta(days=1)]
    if known.empty:
        raise InputError(f"{series.file} has no price on or before {date}.")
    day, value = known["date"].iloc[-1].date(), float(known["value"].iloc[-1])
    if (age := (date - day).days) > series.max_age_days:
        raise InputError(
            f"The last price in {series.file} is of {day}, {age:,} days before {date}, and so is "
            f"stale (max_age_days is {series.max_age_days}). Update the file, or give an "
            "earlier date."
        )
    return Price(level=value / UNITS[series.unit], date=day, file=series.file)


@dataclass(frozen=True, eq=False)
class Market:
    """A study's drivers, and the files that give some of their levels."""

    series: Mapping[str, MarketSeries]
    folder: Path
    drivers: Mapping[str, Driver]
    domain: Domain

    def levels(
        self, given: Mapping[str, float], date: datetime.date | None
    ) -> tuple[dict[str, float], dict[str, Price]]:
        """The levels given, and those of the other market drivers on the date, or else today."""
        levels, day = (
            checked_levels(given, self.drivers, self.domain),
            date or datetime.date.today(),
        )
        prices = {
            n: latest_price(s, self.folder, day) for n, s in self.series.items() if n not in given
        }
        for name, price in prices.items():
            try:
                levels |= checked_levels({name: price.level}, self.drivers, self.domain)
            except InputError as error:
                raise InputError(
                    f"{price.file}, {price.date}: {error} Is market.{name}.unit right?"
                ) from None
        return levels, prices


def date_from(text: str | None) -> datetime.date | None:
    try:
        return datetime.date.fromisoformat(text) if text else None
    except ValueError:
        raise InputError(f'"{text}" is not a date like 2026-12-31.') from None
