"""Each driver's level by day, from its market series (Vedani and Ramaharobandro, section 3.1.1)."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import pandas as pd

from proxylib.errors import InputError
from proxylib.exhibits import Result
from proxylib.files import read_series
from proxylib.monitoring._market import UNITS
from proxylib.monitoring._settings import MarketSeries
from proxylib.monitoring.daily._faults import gaps, jumps
from proxylib.monitoring.daily._settings import Part
from proxylib.scenarios import Driver

_FAULTS_SHOWN = 8


@dataclass(frozen=True, eq=False)
class Markets:
    # For every day of the calendar, and blank where the last price is too old.
    levels: pd.DataFrame
    # Weekdays on which some series has a price, and the study's date.
    days: pd.DatetimeIndex
    # On those days, the drivers with a price from an earlier one.
    carried: "pd.Series[str]"
    most_age_days: int
    files: list[str]
    doubts: list[str]


@dataclass(frozen=True, eq=False)
class _Source:
    key: str
    driver: str
    series: MarketSeries
    column: str | None
    weight: float
    prices: "pd.Series[float]"

    @property
    def name(self) -> str:
        return self.series.file + (f', "{self.column}",' if self.column else "")

    @property
    def last(self) -> pd.Timestamp:
        return pd.DatetimeIndex(self.prices.index)[-1]

    def on(self, days: pd.DatetimeIndex) -> "pd.Series[float]":
        limit = pd.Timedelta(days=self.series.max_age_days)
        return self.prices.reindex(days, method="ffill", tolerance=limit) / UNITS[self.series.unit]


def read_markets(
    indicators: Mapping[str, list[Part]],
    market: Mapping[str, MarketSeries],
    drivers: Mapping[str, Driver],
    folder: Path,
    *,
    since: datetime.date,
    date: datetime.date,
    until: datetime.date | None,
) -> Markets:
    """From `since`, for the history, to `until` or as far as the files go. `date` is the study's.

    An indicator gives its driver's moves since that date. A [market] series gives its level.
    """
    sources = list(_sources(indicators, market, folder))
    newest = max(source.last for source in sources)
    first_out = min(sources, key=lambda s: s.last + pd.Timedelta(days=s.series.max_age_days))
    reach = first_out.last + pd.Timedelta(days=first_out.series.max_age_days)
    end, doubts = until or max(date, min(newest, reach).date()), []
    if until is None and reach < newest:
        doubts.append(
            f"{first_out.name} ends on {first_out.last:%Y-%m-%d}, before the other series, so the "
            f"days stop at {end}."
        )
    faults = [
        f"{s.key}: {s.name} {fault}"
        for s in sources
        for fault in (
            *gaps(s.prices, s.series, date, end),
            *jumps(
                s.prices,
                s.series,
                relative=drivers[s.driver].stress == "relative",
                since=since,
                until=end,
            ),
        )
    ]
    if faults:
        more = [f"There are {len(faults) - _FAULTS_SHOWN:,} more."] * (len(faults) > _FAULTS_SHOWN)
        raise InputError("\n".join([*faults[:_FAULTS_SHOWN], *more]))

    calendar, start = pd.date_range(since, end, name="date"), pd.Timestamp(date)
    priced = reduce(pd.Index.union, (source.prices.index for source in sources))
    days = calendar[(calendar.isin(priced) & (calendar.day_of_week < 5)) | (calendar == start)]
    levels, stale = {}, {}
    for name in [name for name in drivers if name in indicators or name in market]:
        own = [source for source in sources if source.driver == name]
        levels[name] = _level(own, drivers[name], calendar, start, is_indicator=name in indicators)
        doubts += _doubts(own, drivers[name], start, is_indicator=name in indicators)
        stale[name] = (
            ~pd.DataFrame([days.isin(source.prices.index) for source in own]).all().to_numpy()
        )
    names = pd.Index(list(stale))
    carried = pd.Series([", ".join(names[row]) for row in pd.DataFrame(stale).to_numpy()], days)
    files = sorted({source.series.file for source in sources})
    return Markets(
        pd.DataFrame(levels),
        days,
        carried,
        max(s.series.max_age_days for s in sources),
        files,
        doubts,
    )


class Feed(Result):
    """A market series, and how fresh it is."""

    key: str
    file: str
    last: datetime.date | None
    # Why it cannot be relied on today.
    problem: str | None


def feeds(
    indicators: Mapping[str, list[Part]],
    market: Mapping[str, MarketSeries],
    folder: Path,
    today: datetime.date,
) -> Iterator[Feed]:
    every: dict[str, Sequence[MarketSeries]] = {f"market.{n}": [s] for n, s in market.items()}
    every |= {f"indicators.{name}": parts for name, parts in indicators.items()}
    for key, series in ((key, one) for key, some in every.items() for one in some):
        try:
            columns = getattr(series, "columns", None) or [series.column or series.country]
            tables = (read_series(folder / series.file, series, column=name) for name in columns)
            last, problem = min(table["date"].max().date() for table in tables), None
        except (InputError, OSError) as error:
            last, problem = None, f"{key} cannot be read. {error}"
        if last and (today - last).days > series.max_age_days:
            problem = f"{key} has gone quiet: the last price in {series.file} is of {last}."
        yield Feed(key=key, file=series.file, last=last, problem=problem)


def _sources(
    indicators: Mapping[str, list[Part]], market: Mapping[str, MarketSeries], folder: Path
) -> Iterator[_Source]:
    wanted: list[tuple[str, str, MarketSeries, str | None, float]] = [
        (f"market.{name}", name, series, series.column or series.country, 1.0)
        for name, series in market.items()
        if name not in indicators
    ]
    for name, parts in indicators.items():
        for part in parts:
            columns = part.columns or [part.column or part.country]  # type: ignore[list-item]
            wanted += [
                (f"indicators.{name}", name, part, c, part.weight / len(columns)) for c in columns
            ]
    for key, name, series, column, weight in wanted:
        try:
            table = read_series(folder / series.file, series, column=column)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        # Of prices within a day, the last is the close.
        prices = table["value"].groupby(table["date"].dt.normalize()).last()
        yield _Source(key, name, series, column, weight, prices)


def _level(
    sources: list[_Source],
    driver: Driver,
    calendar: pd.DatetimeIndex,
    start: pd.Timestamp,
    *,
    is_indicator: bool,
) -> "pd.Series[float]":
    if not is_indicator:
        return sources[0].on(calendar)
    prices = pd.DataFrame({number: source.on(calendar) for number, source in enumerate(sources)})
    weights, opening = [source.weight for source in sources], prices.to_numpy()[calendar == start]
    assert driver.base is not None
    changes = (
        driver.base * (prices / opening - 1) if driver.stress == "relative" else prices - opening
    )
    return pd.Series(driver.base + changes.to_numpy() @ weights, calendar)


def _doubts(
    sources: list[_Source], driver: Driver, start: pd.Timestamp, *, is_indicator: bool
) -> Iterator[str]:
    """A whole series in the wrong unit has no jump, but it is far from the driver's base."""
    base, key = driver.base or 0.0, sources[0].key
    level = sum(s.weight * float(s.on(pd.DatetimeIndex([start])).iloc[0]) for s in sources)
    stands = (
        f"{key}: the series is {level:g} on {start:%Y-%m-%d}, and the driver's base is {base:g}."
    )
    if driver.stress == "absolute" or not is_indicator:
        largest = max(float(s.prices.abs().max()) / UNITS[s.series.unit] for s in sources)
        typical = min(float(s.prices.abs().median()) / UNITS[s.series.unit] for s in sources)
        if largest < abs(base) / 10 or (abs(base) < 0.25 and typical > max(0.3, 10 * abs(base))):
            raise InputError(f'{stands} Is its unit right? It may be "level", "percent" or "bp".')
    if not is_indicator and abs(level - base) > 1e-3 * abs(base):
        yield (
            f"{stands} The gap counts as a move. To follow only its moves, put it in [indicators]."
        )
