"""A driver's level on a date, from its market file."""

import datetime
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from proxylib.errors import InputError
from proxylib.exhibits import Result
from proxylib.files import read_series
from proxylib.monitoring._settings import MarketSeries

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


def priced(
    market: Mapping[str, MarketSeries],
    folder: Path,
    date: datetime.date,
    given: Mapping[str, float],
) -> dict[str, Price]:
    """Each market driver whose level is not given."""
    return {n: latest_price(series, folder, date) for n, series in market.items() if n not in given}
