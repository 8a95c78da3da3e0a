"""Claims triangles, long or wide, by years or by shorter periods."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxylib.arrays import IntArray
from proxylib.errors import InputError, listed
from proxylib.files._dates import date_readings
from proxylib.files._grid import Cells
from proxylib.files._names import CUMULATIVE, INCREMENTAL, mentions, plain
from proxylib.files._notes import note
from proxylib.files._numbers import MISSING, is_number
from proxylib.files._options import ReadOptions, option, paired
from proxylib.files._roles import choice_of_rows, role_column, role_columns
from proxylib.files._table import Column, Table, open_table

# Cumulative claims seldom end up under this share of their peak.
_FALLEN = 0.7
_MOST_LAGS = 2400
_WHICH = (
    "If the amounts are incremental, give --no-cumulative (in a study, cumulative = false); and if "
    "not, --cumulative."
)
_COUNTED = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
# Columns that stand beside a triangle.
_BESIDE = (
    r"total\w*|totaal|summe|gesamt|premi\w*|primes?|primas?|pramien?|ultimates?|reserves?|ibnr|"
    r"exposure|latest"
)


class _Periods(NamedTuple):
    values: IntArray
    # "months" counts from the year 0. A "count" is a lag, or an origin that is only numbered.
    kind: str


def read_triangle(
    path: Path | str,
    options: ReadOptions | None = None,
    *,
    column: str | None = None,
    cumulative: bool | None = None,
) -> pd.DataFrame:
    """`origin`, `lag` from 1, and the cumulative `value`.

    An origin is a year or a number; or, where they are under a year apart, a month like 2023-04.
    """
    table = open_table(path, options, loose=True)
    origins = role_column(table, "origin", otherwise=table.free[0])
    born, words = _periods(origins), table.remarks
    if developed := next(iter(role_columns(table, "lag", [origins])), None):
        note(table.source, f"development is {developed.called}.")
        values = _value_column(
            table, [origins, developed], column or table.options.role.get("value")
        )
        is_told = mentions(values.described, f"{INCREMENTAL}|{CUMULATIVE}")
        ages, words = _periods(developed), values.described if is_told else words
        cells = pd.DataFrame({"origin": born.values, "development": ages.values})
        if (again := cells.duplicated().to_numpy()).any():
            hint = choice_of_rows(table, cells, [origins, developed, values])
            developed.refuse(again, "comes twice for its origin", hint)
        cells["value"] = values.numbers(missing=MISSING)
    else:
        cells, ages = _wide(table, origins, born)
        if born.kind == "count" != ages.kind and _is_turned(table, cells):
            note(table.source, f"it is on its side: {origins.called} is development.")
            cells = cells.rename(columns={"origin": "development", "development": "origin"})
            born, ages = ages, born
    cells["lag"] = _lags(cells, born.kind, ages.kind, table.source)
    cells = cells.dropna().sort_values(["origin", "lag"], ignore_index=True)
    if cells.empty:
        raise InputError(f"{table.source} has no amounts.")
    cells = _without_future(cells, table.source)
    if born.kind == "months":
        years, months = np.divmod(cells["origin"].to_numpy(), 12)
        is_yearly = len(set(months)) == 1
        cells["origin"] = years if is_yearly else list(map("{}-{:02}".format, years, months + 1))
    if cumulative is None and mentions(words, INCREMENTAL):
        if mentions(re.sub(INCREMENTAL, "", plain(words)), CUMULATIVE):
            raise InputError(f"{table.source} speaks of both cumulative and incremental. {_WHICH}")
        cumulative = False
    return _cumulated(cells[["origin", "lag", "value"]], cumulative, table.source, words)


def _value_column(table: Table, keys: list[Column], wanted: str | None) -> Column:
    others = [column for column in table.free if column not in keys]
    if wanted:
        return table.picked(wanted, others)
    others = [one for one in others if one not in role_columns(table, "lag", keys)]
    valued = [column for column in others if column.name and not column.is_label]
    if not valued:
        raise InputError(f"{table.source} has no column of amounts.")
    if len(valued) > 1:
        likely = [
            c for c in valued if mentions(c.name, r"paid|payments?|incurred|values?")
        ] or valued
        raise InputError(
            f"{table.source} has {len(valued)} columns of amounts "
            f"({listed((c.name for c in valued), 12)}). Choose one, like "
            f"{option('column', likely[0].name)}."
        )
    return valued[0]


def _periods(column: Column) -> _Periods:
    first = column.cells[0]
    if column.cells.matching(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])").all():
        years, months = np.divmod(column.whole_numbers(), 100)
        return _Periods(12 * years + months - 1, "months")
    texts = column.cells.text.to_pylist()
    # Financial years, like 2018/19, by their first.
    spans = [re.fullmatch(r"(\d{4})[-/](?:\d\d)?(\d\d)", text) for text in texts]
    if all(one and (int(one[1]) + 1) % 100 == int(one[2]) for one in spans):
        return _Periods(np.array([int(text[:4]) for text in texts]), "years")
    # As in an annual report: "At end of accident year", "One year later".
    later = [re.fullmatch(r"(\w+) years? later", plain(text)) for text in texts[1:]]
    if later and all(
        one and one[1] in (str(at + 1), *_COUNTED[at : at + 1]) for at, one in enumerate(later)
    ):
        return _Periods(np.arange(len(texts)), "count")
    is_long = bool(re.fullmatch(r"(?:19|20)\d{6}", first))
    if (is_long or not is_number(first)) and any(date_readings(first, numbers=True)):
        dates = column.dates()
        return _Periods(np.asarray(12 * dates.year + dates.month - 1, np.int64), "months")
    # Like "Dev 3", "AY 2019" or "12m".
    bare = [re.sub(r"^[^\d.,(-]*(\d+)(?:\.0+)?[^\d.,%]*$", r"\1", text) for text in texts]
    values = Column(column.table, column.name, Cells.of_values(bare)).whole_numbers()
    return _Periods(values, "years" if values.min() > 1000 else "count")


def _wide(table: Table, origins: Column, born: _Periods) -> tuple[pd.DataFrame, _Periods]:
    others = [
        c for c in table.free if c is not origins and (re.search(r"\d", c.name) or not c.is_label)
    ]
    if (again := pd.Index(born.values).duplicated()).any():
        hint = choice_of_rows(table, pd.DataFrame({"origin": born.values}), [origins])
        is_long = not any(re.search(r"\d", column.name) for column in others)
        if is_long and (counted := [c for c in others[:-1] if c.cells.matching(r"\d{1,4}").all()]):
            hint = (
                f"Say which column is development, like {paired('role', 'lag', counted[0].name)}."
            )
        origins.refuse(again, "is a duplicate origin", hint)
    for column in [c for c in others if mentions(c.name, _BESIDE) and not re.search(r"\d", c.name)]:
        note(table.source, f"{column.called} is left out.", changes=True)
        others.remove(column)
    if not others:
        raise InputError(f"{table.source} has no amounts.")
    is_worded = mentions(others[-1].name, "years? later")
    for column in others if not is_worded else ():
        is_dated = any(date_readings(column.name, numbers=True))
        is_counted = re.fullmatch(r"[^\d#]*\d+(?:\.0+)?\D*", column.name) or is_number(column.name)
        if not (is_dated or is_counted):
            raise InputError(
                f'{table.source}, column "{column.name}" is not a development period. Give a '
                'column for each, or the three columns "origin", "development" and "value".'
            )
    heads = [
        re.sub(r"^\D*(\d+)(?:\.0+)?\D*$", r"\1", c.name)
        if not (is_worded or any(date_readings(c.name)))
        else c.name
        for c in others
    ]
    names = table.heading("development", heads)
    ages = _periods(names)
    names.refuse(pd.Index(ages.values).duplicated(), "comes twice in the header")
    parts = [
        pd.DataFrame(
            {"origin": born.values, "development": age, "value": c.numbers(missing=MISSING)}
        )
        for age, c in zip(ages.values, others, strict=True)
    ]
    return pd.concat(parts, ignore_index=True), ages


def _is_turned(table: Table, cells: pd.DataFrame) -> bool:
    """Lags down and years across. Numbered origins by calendar years start with blanks instead."""
    if table.options.role.get("origin"):
        return False
    filled = (cells["value"].fillna(0) != 0).groupby(cells["development"]).mean()
    return bool(filled.iloc[0] > max(0.5, filled.iloc[-1]))


def _without_future(cells: pd.DataFrame, source: str) -> pd.DataFrame:
    """Spreadsheets fill the cells beyond the last diagonal with 0, or with the latest amount."""
    since = cells["origin"] - cells["origin"].min()
    since //= max(1, np.gcd.reduce(since))
    has_moved = (cells["value"] != 0) & (cells.groupby("origin")["value"].diff() != 0)
    is_sure, is_newest = has_moved | (cells["lag"] == 1), since == since.max()
    futures = []
    for lags_to_an_origin in (1, 2, 3, 4, 6, 12):
        diagonal = lags_to_an_origin * since + cells["lag"]
        futures.append(diagonal > diagonal[is_sure].max())
    future = next((one for one in futures if (one | is_sure)[is_newest].all()), futures[0])
    if future.sum() < 3:
        if since.any() and cells["lag"][is_newest].max() == cells["lag"].max():
            text = "even the newest origin has the last lag, so nothing is left to reserve for."
            note(source, f"{text} Delete any amounts that are projected.", changes=True)
        return cells
    text = f"{future.sum()} amounts beyond the last diagonal are 0 or repeat, and are left out."
    note(source, text, changes=True)
    return pd.DataFrame(cells[~future]).reset_index(drop=True)


def _lags(cells: pd.DataFrame, born: str, aged: str, source: str) -> "pd.Series[int]":
    """Development may be a date or a calendar year; or a lag from 0, from 1 or in months."""
    origin, development, known = cells["origin"], cells["development"], cells["value"].notna()
    if aged == "months":
        elapsed = development - origin * (12 if born == "years" else 1)
    elif aged == "years" and born != "count":
        elapsed = development - (origin // 12 if born == "months" else origin)
    else:
        elapsed = development
    # An origin that is dated by its last day is developed before that.
    if aged != "count" and (elapsed[known] < (-11 if born == aged == "months" else 0)).any():
        raise InputError(f"{source} has an amount from before its origin.")
    first = 0 if aged == "years" and born != "count" else elapsed[known | (elapsed > 0)].min()
    steps = (elapsed - first)[known].to_numpy(np.int64) if known.any() else np.zeros(1, np.int64)
    step = 1 if aged == "years" else max(1, int(np.gcd.reduce(steps)))
    if steps.max() // step > _MOST_LAGS:
        raise InputError(f"{source}: its development periods are not evenly spaced.")
    return pd.Series((elapsed - first) // step + 1).fillna(1).astype(int)


def _cumulated(
    triangle: pd.DataFrame, cumulative: bool | None, source: str, words: str
) -> pd.DataFrame:
    by_origin = triangle.groupby("origin")
    expected = by_origin.cumcount() + 1
    for row in triangle.index[triangle["lag"] != expected][:1]:
        gap = f"origin {triangle['origin'][row]} at lag {expected[row]}, though it has a later one"
        if cumulative is False:
            raise InputError(f"{source} has no amount for {gap}. If nothing was paid, write 0.")
        note(source, f"there is no amount for {gap}. Factors use the amounts given.", changes=True)
    if cumulative is False:
        note(source, "its amounts are incremental, and are added up.")
        return triangle.assign(value=by_origin["value"].cumsum())
    if cumulative is None and (sign := _falls(triangle, is_said=mentions(words, CUMULATIVE))):
        raise InputError(f"{source}: {sign}, so they may be incremental. {_WHICH}")
    note(source, "its amounts are taken as cumulative.")
    return triangle


def _falls(triangle: pd.DataFrame, *, is_said: bool) -> str:
    before = triangle.groupby("origin")["value"].shift()
    pairs = triangle.assign(before=before).dropna()
    if (pairs["value"] < pairs["before"]).mean() > 0.5:
        return "most amounts fall from one lag to the next"
    sums = pairs.groupby("lag")[["value", "before"]].sum()
    pattern = np.cumprod([1, *(sums["value"] / sums["before"].where(sums["before"] > 0)).fillna(1)])
    if not is_said and pattern[-1] < _FALLEN * pattern.max():
        return (
            f"amounts fall by {1 - pattern[-1] / pattern.max():.0%} from their peak to the last lag"
        )
    return ""
