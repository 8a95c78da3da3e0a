"""Quotes of swaptions and of options on an index: a matrix, or a row for each quote."""

import datetime
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.errors import InputError, listed
from proxylib.files._dates import is_date
from proxylib.files._grid import Cells
from proxylib.files._names import ROLES, plain
from proxylib.files._numbers import MISSING, readings
from proxylib.files._open import open_grid
from proxylib.files._options import ReadOptions, Role, option, paired
from proxylib.files._roles import role_column, role_columns
from proxylib.files._table import Column, Table, folded
from proxylib.files._tenors import TENOR, years_of

_KEYS: tuple[Role, Role] = ("expiry", "tenor")
_PER = {"decimal": 1, "percent": 100, "bp": 10_000}
# What no market has gone beyond, as decimals.
_RANGES = {"normal": (0.0001, 0.04), "lognormal": (0.025, 3.0), "Black": (0.01, 2.5)}
# No true quote is so many times all of its neighbours, or so small a part of them.
_OUT_OF_LINE = 3


def swaption_quotes(
    path: Path | str,
    options: ReadOptions | None = None,
    *,
    quote: str = "normal",
    unit: str | None = None,
    expiries: Sequence[float] | None = None,
    tenors: Sequence[float] | None = None,
    skip_blanks: bool = False,
) -> pd.DataFrame:
    """`expiry` and `tenor` in years, `volatility` as a decimal, and the `place` of each cell."""
    table = _opened(path, options, *_KEYS)
    expiring, lasting = (_named(table, role) for role in _KEYS)
    if lasting and (_named(table, "volatility", lasting) or set(expiring) - set(lasting)):
        tenor = role_column(table, "tenor")
        expiry = role_column(table, "expiry", [tenor])
        quotes = _cells(
            role_column(table, "volatility", [expiry, tenor]),
            expiry=years_of(expiry, "expiry"),
            tenor=years_of(tenor, "tenor"),
        )
    else:
        rows = (expiring or lasting or table.columns)[0]
        others = _valued(table, [rows])
        # A corner like "Tenor / expiry" names the rows first.
        is_by_tenor = lasting and (not expiring or re.match(ROLES["tenor"][0], plain(rows.name)))
        down = years_of(rows, "tenor" if is_by_tenor else "expiry")
        if is_by_tenor:
            quotes = pd.concat([_cells(one, tenor=down, expiry=_heading(one)) for one in others])
        else:
            quotes = pd.concat([_cells(one, expiry=down, tenor=_heading(one)) for one in others])
    for name, wanted in (("expiry", expiries), ("tenor", tenors)):
        known = np.unique(quotes[name])
        for term in [term for term in wanted or () if not np.isclose(known, term, 0, 0.005).any()]:
            has = listed((f"{one:.3g}" for one in known), 30)
            raise InputError(f"{table.source} has no {name} of {term:g} years. It has {has}.")
        if wanted:
            quotes = quotes.iloc[
                np.flatnonzero(np.isclose(quotes[[name]], wanted, 0, 0.005).any(axis=1))
            ]
    _refuse(quotes, ~quotes["expiry"].between(1e-9, 100), "its expiry is not within 100 years.")
    is_odd = (quotes["tenor"] % 1 != 0) | ~quotes["tenor"].between(1, 100)
    _refuse(quotes, is_odd, "a tenor must be from 1 to 100 whole years. Choose some by `tenors`.")
    quotes = _volatilities(_whole(quotes, ["expiry", "tenor"], skip_blanks), quote, unit)
    _refuse_strays(quotes)
    return quotes[["expiry", "tenor", "volatility", "place"]].astype({"tenor": np.int64})


def option_quotes(
    path: Path | str,
    options: ReadOptions | None = None,
    *,
    date: datetime.date | str | None = None,
    unit: str | None = None,
    skip_blanks: bool = False,
) -> pd.DataFrame:
    """`expiry` in years and `strike`; `volatility`, or `call` and `put`; and their places.

    With any `forward` and continuous zero `rate`. `attrs` says if strikes are shares of the spot.
    """
    table = _opened(path, options, "expiry")
    corner = None if table.columns[0].name else table.columns[0]
    expiring = role_column(table, "expiry", _headed(table), otherwise=corner)
    keys = {"expiry": _expiries(expiring, date)}
    known = [expiring]
    for name, pattern in (("forward", r"(?:forward|fwd)\b.*"), ("rate", r"(?:zero )?rate\b.*")):
        for column in table.matching(pattern)[:1]:
            keys[name] = values = column.numbers()
            known.append(column)
            if name == "rate":
                column.refuse(np.abs(values) > 0.3, "is not a decimal", "Write 2% as 0.02.")
            else:
                column.refuse(values <= 0, "is not above 0")
    if struck := _named(table, "strike", known):
        is_relative = struck[0].readings.percent.any() or "money" in folded(struck[0].name)
        quotes = _by_row(table, keys | {"strike": struck[0].numbers()}, skip_blanks)
    else:
        others = _valued(table, known)
        is_relative = all("%" in column.name for column in others)
        quotes = pd.concat(_cells(one, **keys, strike=_strike(one)) for one in others)
    if is_relative and quotes["strike"].median() > 10:
        quotes["strike"] /= 100
    _refuse(quotes, quotes["strike"] <= 0, "its strike is not above 0.")
    if "value" in quotes:
        quotes = _volatilities(_whole(quotes, ["expiry", "strike"], skip_blanks), "Black", unit)
    quotes = quotes.sort_values(["expiry", "strike"], ignore_index=True)
    is_relative = is_relative or ("volatility" in quotes and quotes["strike"].max() < 3)
    quotes.attrs = {"source": table.source, "is_relative": bool(is_relative)}
    return quotes


def _opened(path: Path | str, options: ReadOptions | None, *keys: Role) -> Table:
    options = options or ReadOptions()
    key = "|".join(rf"(?:{names})\b.*" for role in keys for names in ROLES[role])
    table = Table.under_header(open_grid(path, options), options, key)
    if len(table.columns) < 2:
        raise InputError(f"{table.source} has only one column.")
    return table


def _headed(table: Table) -> list[Column]:
    """Those under a term or a strike, like "2 years", which have no role."""
    return [column for column in table.columns if re.match(r"\d", column.name)]


def _named(table: Table, role: Role, but: Sequence[Column] = ()) -> list[Column]:
    return role_columns(table, role, [*but, *_headed(table)])


def _valued(table: Table, keys: Sequence[Column]) -> list[Column]:
    """A matrix's own columns, and not those of remarks."""
    if not (found := [one for one in table.columns if one not in keys and not _is_remark(one)]):
        raise InputError(f"{table.source} has no column of quotes.")
    return found


def _is_remark(column: Column) -> bool:
    return not (column.readings.numeric.any() or re.match(r"\d", column.name))


def _only(table: Table, pattern: str, name: str) -> Column:
    if not (found := table.matching(pattern)):
        raise InputError(f'{table.source} has no column "{name}".')
    return found[0]


def _heading(column: Column) -> float:
    if not re.fullmatch(TENOR, column.name, re.IGNORECASE):
        raise InputError(
            f'{column.table.source}, column "{column.name}" is not a term like 6M or 10Y. Give a '
            'matrix of expiries by tenors, or the columns "expiry", "tenor" and "volatility".'
        )
    return float(years_of(Column(column.table, "", Cells.of_values([column.name])))[0])


def _strike(column: Column) -> float:
    read = readings(Cells.of_values([column.name]))
    mark = column.table.options.decimal or ("," if read.only(",").any() else ".")
    if np.isnan(strike := read.by_mark[mark][0]):
        raise InputError(
            f'{column.table.source}, column "{column.name}" is not a strike. Give a matrix of '
            'expiries by strikes, or a column "strike".'
        )
    return float(strike)


def _expiries(column: Column, date: datetime.date | str | None) -> FloatArray:
    if is_date(column.cells[0]) or column.cells.matching(r"(?:19|2\d)\d{6}|[3-6]\d{4}").all():
        if date is None:
            raise InputError(
                f"{column.table.source} has dates of expiry, so give the day of the quotes, like "
                f"{option('date', '2025-12-31')}."
            )
        years = np.asarray((column.dates() - pd.Timestamp(date)).days / 365)
    else:
        years = years_of(column, "expiry")
    column.refuse(years <= 0, "is not after the day of the quotes", "Delete its rows.")
    remedy = f"If these are days, give {paired('units', 'expiry', 'days')}."
    column.refuse(years > 100, "is over 100 years", remedy)
    return years


def _cells(column: Column, **keys: FloatArray | float) -> pd.DataFrame:
    name = folded(column.name)
    own: str = column.table.options.units.get("volatility", "")
    if own and own not in _PER:
        raise InputError(f'{column.table.source}: a volatility cannot be in "{own}".')
    if not own and re.search(r"\bbps?\b", name):
        own = "bp"
    own = own or "percent" * ("%" in name and "vol" in name)
    return pd.DataFrame(
        keys
        | {
            "value": column.numbers(missing=f"{MISSING}|#n/a"),
            "unit": np.where(column.readings.percent, "decimal", own),
            "place": [column.place(row) for row in range(len(column.cells))],
        }
    )


def _by_row(table: Table, keys: dict[str, FloatArray], skip_blanks: bool) -> pd.DataFrame:
    if named := _named(table, "volatility"):
        return _cells(named[0], **keys)
    sides = {}
    for side in ("call", "put"):
        if named := table.matching(rf"{side}s?(?: price)?"):
            sides[side] = _cells(named[0], **keys)
        elif kinds := table.matching(r"(?:option )?type|call ?/? ?put|cp"):
            kinds[0].refuse(~kinds[0].cells.matching("c|p|call|put"), "is neither call nor put")
            prices = _cells(_only(table, r"(?:\w+ )?price|premium|mid", "price"), **keys)
            sides[side] = prices[kinds[0].cells.matching(f"{side[0]}|{side}")]
    if not (sides := {side: own for side, own in sides.items() if len(own)}):
        raise InputError(
            f'{table.source} has no column "volatility", "call" or "put". Say which has the '
            f"volatility, like {paired('role', 'volatility', table.columns[-1].name)}."
        )
    place, parts = ["expiry", "strike"], []
    for side, own in sides.items():
        own = _whole(own, place, skip_blanks).set_index(place)
        _refuse(own, own["value"] < 0, "a price cannot be below 0.")
        parts.append(own.rename(columns={"value": side, "place": f"{side}_place"}))
    quotes = parts[0].combine_first(parts[-1]).reset_index()
    quotes = quotes.reindex(columns=[*keys, "call", "put", "call_place", "put_place"])
    return quotes.assign(place=quotes["put_place"].astype(object).fillna(quotes["call_place"]))


def _refuse(quotes: pd.DataFrame, wrong: "pd.Series[bool]", problem: str) -> None:
    if wrong.any():
        raise InputError(f"{quotes['place'][wrong.to_numpy()].iloc[0]}: {problem}")


def _whole(quotes: pd.DataFrame, keys: list[str], skip_blanks: bool) -> pd.DataFrame:
    blank = quotes["value"].isna()
    if not skip_blanks or blank.all():
        _refuse(quotes, blank, "the quote is missing. Fill it in, or set skip_blanks = true.")
    quotes = quotes[~blank].sort_values(keys, ignore_index=True, kind="stable")
    _refuse(quotes, quotes.duplicated(keys), f"another quote has this {' and '.join(keys)}.")
    return quotes


def _volatilities(quotes: pd.DataFrame, kind: str, unit: str | None) -> pd.DataFrame:
    """A cell with a % sign has its own unit."""
    units = quotes["unit"].where(quotes["unit"] != "", unit or "decimal")
    values = quotes["value"] / units.map(_PER)
    if (wrong := ~values.between(*_RANGES[kind])).any():
        hints = []
        for other in ("Black",) if kind == "Black" else ("normal", "lognormal"):
            for name, per in _PER.items():
                if (quotes["value"] / per).between(*_RANGES[other]).all():
                    keys = [f'quote = "{other}"'] * (other != kind)
                    keys += [f'unit = "{name}"'] * (name != (unit or "decimal"))
                    what = "decimals" if name == "decimal" else f"in {name}"
                    hints += [f" If they are {other} and {what}, set {' and '.join(keys)}."] * bool(
                        keys
                    )
        low, high = _RANGES[kind]
        _refuse(
            quotes,
            wrong,
            f"{values[wrong].iloc[0]:g} is no {kind} volatility, which as a decimal is from "
            f"{low:g} to {high:g}.{''.join(hints) if wrong.mean() > 0.3 else ''}",
        )
    return quotes.drop(columns=["value", "unit"]).assign(volatility=values)


def _refuse_strays(quotes: pd.DataFrame) -> None:
    sides = [quotes.groupby(key)["volatility"].shift(way) for key in _KEYS for way in (-1, 1)]
    near, own = pd.concat(sides, axis=1), quotes["volatility"]
    is_stray = (own > _OUT_OF_LINE * near.max(axis=1)) | (_OUT_OF_LINE * own < near.min(axis=1))
    problem = f"it differs from each of its neighbours by over {_OUT_OF_LINE} times."
    _refuse(quotes, is_stray & (near.count(axis=1) > 1), problem)
