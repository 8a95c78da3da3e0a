"""A table of risk drivers: a row for each, and a column for each key or parameter."""

import json
import re
from collections.abc import Iterator
from copy import copy
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from proxylib.errors import InputError
from proxylib.files._grid import Cells
from proxylib.files._numbers import MISSING, SPREADSHEET_ERROR
from proxylib.files._open import open_grid
from proxylib.files._options import ReadOptions
from proxylib.files._table import Column, Table, folded, tidy_name

_ALIASES = {
    "name": r"name|(?:risk )?(?:driver|factor)(?: name)?|risk(?: name)?",
    "category": r"(?:risk )?category",
    "stress": r"stress(?: type)?",
    "base": r"base(?: level| value)?",
    "distribution": r"distribution|dist",
    "low": r"(?:domain )?low",
    "high": r"(?:domain )?high",
}
_FLAGS = ("confirmed", "discrete", "cumulative")
_LISTS = ("values", "levels", "domain")
_TEXTS = ("name", "category", "stress", "distribution", "file", "column", "sheet")
_KEYS = (*_ALIASES, *_FLAGS, *_LISTS, *_TEXTS)
_OF_THE_DRIVER = ("category", "stress", "base", "domain", "confirmed", "discrete")
_COUNTERS = r"|#|id|no\.?|nr\.?|number|ref\.?"
_PERCENTILE = re.compile(r"[pq] ?(\d+(?:[.,]\d+)?)|(\d+(?:[.,]\d+)?) ?%|(0[.,]\d+)")
_YES, _NO = "true|yes|y|x|1", "false|no|n|0"


class RiskRow(NamedTuple):
    place: str
    # As [drivers.NAME] would have them.
    keys: dict[str, Any]
    # Whether it leaves empty a scale that the table has a column for.
    lacks_scale: bool = False


def read_risks(path: Path | str, options: ReadOptions) -> dict[str, RiskRow]:
    grid = open_grid(path, options, "risk|driver", merged=True)
    table = Table.under_header(grid, options, _ALIASES["distribution"])
    columns: dict[str | float, Column] = {}
    for key, column in _roles(table):
        if key in columns:
            raise InputError(
                f'{table.source}: the columns "{columns[key].name}" and "{column.name}" give the '
                "same thing. Keep one."
            )
        columns[key] = column
    names = columns.pop("name", None) or table.named("name")
    cells = {key: _values(key, column) for key, column in columns.items()}
    rows: dict[str, RiskRow] = {}
    for position in range(len(table.rows)):
        given = {key: own[position] for key, own in cells.items() if own[position] is not None}
        name, here = tidy_name(names.cells[position]), np.arange(len(table.rows)) == position
        # A heading or a footnote has a name and nothing else. So has a driver in a plain list.
        if not given and (not name or "distribution" in cells):
            continue
        names.refuse(here & names.cells.blank, "is where the driver's name should be")
        names.refuse(here & (folded(name) in map(folded, rows)), "is in the table twice")
        place = f"{table.source}, row {table.rows[position]} ({name})"
        rows[name] = RiskRow(
            place, _keys(given, place), "scale" in cells and cells["scale"][position] is None
        )
    return rows


def risks_table(path: Path | str, options: ReadOptions | None = None) -> pd.DataFrame:
    """The keys that the table gives each driver."""
    rows = read_risks(path, options or ReadOptions()).items()
    return pd.DataFrame(
        {"name": name}
        | {key: _written(row.keys.get(key, "")) for key in (*_OF_THE_DRIVER, "distribution")}
        for name, row in rows
    )


def _written(value: Any) -> Any:
    return (
        json.dumps(value, ensure_ascii=False, sort_keys=True)
        if isinstance(value, dict | list)
        else value
    )


def _roles(table: Table) -> Iterator[tuple[str | float, Column]]:
    """A key, a parameter's name, or a percentile's level. Columns of remarks are left out."""
    for column in table.columns:
        name = folded(column.name)
        key = next((key for key, alias in _ALIASES.items() if re.fullmatch(alias, name)), name)
        if level := _PERCENTILE.fullmatch(name):
            written = next(filter(None, level.groups())).replace(",", ".")
            yield float(written + ("" if level[3] else "e-2")), column
        elif key in _KEYS:
            yield key, column
        elif column.readings.numeric.any() or len(name) < 3:
            yield from [(name if len(name) > 1 else column.name, column)] * (
                not re.fullmatch(_COUNTERS, name)
            )
        elif not column.cells.blank.all():
            near = get_close_matches(name, _KEYS, 1, 0.8)
            if column.cells.matching("|absolute|relative").all():
                near = ["stress"]
            if near:
                raise InputError(
                    f'{table.source}: the column "{column.name}" would not be read. If it is the '
                    f'{near[0]}, name it "{near[0]}".'
                )
            if name in ("loc", "scale"):
                yield name, column


def _values(key: str | float, column: Column) -> list[Any]:
    """None for a cell that gives nothing."""
    texts, absent = column.cells.text.to_pylist(), column.cells.matching(MISSING)
    column.refuse(column.cells.matching(SPREADSHEET_ERROR) & (key in _TEXTS), "is no value")
    found: list[Any] = [tidy_name(text) for text in texts]
    if key in _FLAGS:
        column.refuse(~absent & ~column.cells.matching(f"{_YES}|{_NO}"), "is not yes or no")
        found = column.cells.matching(_YES).tolist()
    elif key in _LISTS:
        found = [None if none else _listed(column, row) for row, none in enumerate(absent)]
    elif key not in _TEXTS:
        column.refuse(column.cells.matching("nan"), "is not a number")
        found = column.numbers(missing=MISSING, one_unit=False).tolist()
    return [None if none else value for value, none in zip(found, absent, strict=True)]


def _listed(column: Column, position: int) -> list[float]:
    """Numbers in one cell, parted by semicolons, bars or spaces, or else by commas."""
    text = re.sub(r"\s+%", "%", column.cells[position].strip("[]() "))
    parts = re.split(r"\s*[;|]\s*|,?\s+" if re.search(r"[;|\s]", text) else ",", text.strip(";| "))
    table = copy(column.table)
    table.rows = np.full(len(parts), table.rows[position])
    numbers = Column(table, column.name, Cells.of_text(pa.array(parts))).numbers(one_unit=False)
    return list(numbers.tolist())


def _keys(given: dict[str | float, Any], place: str) -> dict[str, Any]:
    if ends := [given.pop(end) for end in ("low", "high") if end in given]:
        if len(ends) < 2 or "domain" in given:
            raise InputError(f"{place}: give both low and high, or a domain, or none of them.")
        given["domain"] = ends
    keys = {key: given.pop(key) for key in _OF_THE_DRIVER if key in given}
    if "stress" in keys:
        keys["stress"] = keys["stress"].casefold()
    if levels := sorted(key for key in given if isinstance(key, float)):
        if given.keys() & {"levels", "values"}:
            raise InputError(f"{place}: give columns of percentiles or a list of values, not both.")
        given |= {"levels": levels, "values": [given.pop(level) for level in levels]}
    if given:
        if "distribution" not in given:
            raise InputError(f"{place}: it has parameters, but no distribution.")
        keys["distribution"] = {"name": given.pop("distribution"), **given}
    return keys
