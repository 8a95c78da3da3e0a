"""Claims triangles, long or wide."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from proxylib.arrays import IntArray
from proxylib.errors import InputError, listed
from proxylib.files._dates import is_date
from proxylib.files._numbers import MISSING
from proxylib.files._options import ReadOptions, option
from proxylib.files._table import Column, Table, open_table

_ORIGIN_NAMES = r"(?:origin|accident|underwriting|occurrence|policy) ?(?:year|period)?|ay|uwy|uy"
_DEVELOPMENT_NAMES = (
    r"(?:dev|development|calendar|valuation) ?(?:year|period|lag|months?)?|lag|age|dy"
)


def read_triangle(
    path: Path | str,
    options: ReadOptions | None = None,
    *,
    column: str | None = None,
    cumulative: bool | None = None,
) -> pd.DataFrame:
    """`origin`, `lag` from 1, and the cumulative `value`."""
    table = open_table(path, options)
    origins = next(iter(table.matching(_ORIGIN_NAMES)), table.columns[0])
    others = [other for other in table.columns if other is not origins]
    if developed := [other for other in table.matching(_DEVELOPMENT_NAMES) if other in others]:
        values = _value_column(table, [other for other in others if other not in developed], column)
        cells = pd.DataFrame({"origin": _periods(origins), "development": _periods(developed[0])})
        developed[0].refuse(cells.duplicated().to_numpy(), "comes twice for its origin")
        cells["value"] = values.numbers(missing=MISSING)
        if cumulative is None and "incremental" in values.name.casefold():
            cumulative = False
    else:
        cells = _wide(table, origins, others)
    cells = cells.dropna().sort_values(["origin", "development"], ignore_index=True)
    if cells.empty:
        raise InputError(f"{table.source} has no amounts.")
    triangle = cells.assign(lag=_lags(cells))[["origin", "lag", "value"]]
    by_origin = triangle.groupby("origin")
    expected = by_origin.cumcount() + 1
    for row in triangle.index[triangle["lag"] != expected]:
        raise InputError(
            f"{table.source} has no amount for origin {triangle['origin'][row]} at lag "
            f"{expected[row]}, though it has a later one."
        )
    if cumulative is None and (by_origin["value"].diff().dropna() < 0).mean() > 0.5:
        raise InputError(
            f"{table.source}: most amounts fall from one lag to the next, so they may be "
            "incremental. Give --cumulative or --no-cumulative (in a study, cumulative = false)."
        )
    return triangle.assign(value=by_origin["value"].cumsum()) if cumulative is False else triangle


def _value_column(table: Table, others: list[Column], wanted: str | None) -> Column:
    if wanted:
        return table.picked(wanted, others)
    valued = [column for column in others if column.name and not column.is_label]
    if len(valued) != 1:
        raise InputError(
            f"{table.source} has {len(valued)} columns of amounts "
            f"({listed(c.name for c in valued)}). Choose one, like {option('column', 'paid')}."
        )
    return valued[0]


def _periods(column: Column) -> IntArray:
    """Years, where a period is given by a date."""
    if is_date(column.cells[0]):
        return column.dates().year.to_numpy(np.int64)
    return column.whole_numbers()


def _wide(table: Table, origins: Column, others: list[Column]) -> pd.DataFrame:
    years, parts = _periods(origins), []
    origins.refuse(pd.Index(years).duplicated(), "is a duplicate origin")
    for column in others:
        if not (found := re.fullmatch(r"\D*(\d+)(?:\.0+)?\D*", column.name)):
            raise InputError(
                f'{table.source}, column "{column.name}" is not a development period. Give a '
                'column for each, or the three columns "origin", "development" and "value".'
            )
        values = column.numbers(missing=MISSING)
        parts.append(pd.DataFrame({"origin": years, "development": int(found[1]), "value": values}))
    if not parts:
        raise InputError(f"{table.source} has no amounts.")
    return pd.concat(parts)


def _lags(cells: pd.DataFrame) -> "pd.Series[int]":
    """Development may be a calendar year, or a lag from 0, from 1 or in months."""
    development = cells["development"]
    if development.min() > 1000 and (development >= cells["origin"]).all():
        return development - cells["origin"] + 1
    elapsed = development - development.min()
    return pd.Series(elapsed // max(1, int(np.gcd.reduce(elapsed.to_numpy()))) + 1, dtype=int)
