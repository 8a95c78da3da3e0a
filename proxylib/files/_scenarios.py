"""Scenarios and their results, which are joined by id and never by position."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from proxylib.errors import InputError, listed
from proxylib.files._numbers import MISSING, SPREADSHEET_ERROR
from proxylib.files._options import ReadOptions
from proxylib.files._table import Column, Table, folded, open_table

ID_NAME = "scenario"
# A column with this ending holds the Monte Carlo error of the output that it is named after.
STANDARD_ERROR = "_standard_error"
# And one with this, after "assets~liabilities", holds the correlation of two such errors.
ERROR_CORRELATION = "_correlation_of" + STANDARD_ERROR

_ID_NAMES = r"(?:scenario|scen|stress|simulation|sim|run)(?: ?(?:id|no\.?|number))?|id"
_REVALUE = "Value that scenario again, or drop it from both files."


class UnknownIdError(InputError):
    """Results are given for a scenario that was not asked for."""


def read_scenarios(
    path: Path | str,
    drivers: Sequence[str] | None = None,
    options: ReadOptions | None = None,
    *,
    varying: bool = False,
    ids_optional: bool = False,
) -> pd.DataFrame:
    """Stresses by scenario id. Without `drivers`, every other column of numbers is one.

    `varying` refuses a driver that never moves. `ids_optional` numbers rows that have no ids.
    """
    table = open_table(path, options)
    named = {name: table.named(name) for name in drivers or ()}
    if ids_optional and table.columns[0] in named.values() and not table.matching(_ID_NAMES):
        ids, index = None, pd.Index(range(1, len(table.rows) + 1), name="row")
    else:
        ids = _id_column(table, list(named.values()))
        index = _ids(ids)
    columns = named or _valued(table, ids)
    scenarios = pd.DataFrame({name: column.numbers() for name, column in columns.items()}, index)
    for name in scenarios.columns[scenarios.min() == scenarios.max()] if varying else ():
        raise InputError(
            f'{table.source}, column "{columns[name].name}": it is constant, '
            f"{scenarios[name].iloc[0]:g} in every row from {table.rows[0]} to {table.rows[-1]}, "
            "so nothing can be learnt about it. Remove the column, or add scenarios that move it."
        )
    return scenarios


def read_stresses(
    path: Path | str, drivers: Sequence[str], options: ReadOptions | None = None
) -> pd.DataFrame:
    """The drivers' columns of a file that needs no ids, such as one of simulations."""
    table = open_table(path, options)
    return pd.DataFrame({name: table.named(name).numbers() for name in drivers})


def read_results(
    path: Path | str,
    ids: "pd.Index[Any]",
    outputs: Sequence[str] | None = None,
    options: ReadOptions | None = None,
    *,
    partial: bool = False,
    scenarios_name: str = "the scenarios",
) -> pd.DataFrame:
    """Results in the order of `ids`. Without `outputs`, every column of numbers is one.

    `partial` allows scenarios that have no row, or an empty one, and leaves them out.
    """
    table = open_table(path, options)
    columns = {name: table.named(name) for name in outputs or ()}
    id_column = _id_column(table, list(columns.values()))
    columns = columns or _valued(table, id_column)
    for name in list(columns):
        for column in table.matching(re.escape(folded(name + STANDARD_ERROR))):
            columns = {key: other for key, other in columns.items() if other is not column}
            columns[name + STANDARD_ERROR] = column

    positions = _keys(ids).get_indexer(_keys(_ids(id_column)))
    try:
        id_column.refuse(positions < 0, f"is not an id in {scenarios_name}")
    except InputError as error:
        raise UnknownIdError(str(error)) from None
    missing = "" if partial else None
    numbers = {name: c.numbers(missing=missing, remedy=_REVALUE) for name, c in columns.items()}
    results = pd.DataFrame(numbers, ids[positions])
    begun = results.notna().any(axis=1).to_numpy()
    for name, column in columns.items():
        column.refuse(begun & np.isnan(numbers[name]), "is not a number", _REVALUE)
        if name.endswith(STANDARD_ERROR) and not name.endswith(ERROR_CORRELATION):
            column.refuse(numbers[name] < 0, "is a negative standard error")
    if not partial and len(lacking := ids.delete(positions)):
        raise InputError(
            f'{table.source}, column "{id_column.name}": there is no row for scenario '
            f"{listed(lacking)} of {scenarios_name}. {_REVALUE}"
        )
    return results[begun].iloc[np.argsort(positions[begun])]


def read_echoes(path: Path | str, scenarios: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """Whatever stresses a file of these scenarios' results repeats, by id."""
    table = open_table(path, options)
    echoed = {
        name: column
        for name in scenarios.columns
        for column in table.matching(re.escape(folded(name)))
        if column.readings.numeric.any()
    }
    positions = _keys(scenarios.index).get_indexer(
        _keys(_ids(_id_column(table, list(echoed.values()))))
    )
    numbers = {name: column.numbers(missing=".*") for name, column in echoed.items()}
    return pd.DataFrame(numbers, scenarios.index[positions])


def _id_column(table: Table, others: Sequence[Column]) -> Column:
    if given := table.options.role.get("id"):
        return table.picked(given, table.columns)
    first = table.free[0]
    named = [column for column in table.matching(_ID_NAMES) if column not in others]
    fractional = bool(np.any(first.readings.by_mark[_mark(first)] % 1 > 0))
    could_be = first not in others and not fractional and len(table.columns) > 1
    # pandas and R write a first column with no name, which only counts the rows.
    if named and not (could_be and first.name and not first.is_label):
        return named[0]
    if not could_be:
        raise InputError(
            f'{table.source}: the first column, "{first.name}", does not hold scenario ids. '
            "Put the ids first: scenarios and results are joined by id, never by position."
        )
    return first


def _mark(column: Column) -> str:
    """The decimal mark under which most of its cells are whole, as ids like 1.000 are."""
    by_mark = column.readings.by_mark
    return max(by_mark, key=lambda mark: np.count_nonzero(by_mark[mark] % 1 == 0))


def _ids(column: Column) -> "pd.Index[Any]":
    column.refuse(column.cells.matching(f"|{SPREADSHEET_ERROR}"), "is not a scenario id")
    index: pd.Index[Any] = pd.Index(column.cells.text.to_pylist()).str.replace(
        r"^'([-=+@])", r"\1", regex=True
    )
    if column.readings.numeric.all() and not column.cells.matching(r"0\d+|\d{16,}").any():
        with suppress(InputError):
            index = pd.Index(column.whole_numbers())
    keys = _keys(index)
    if (again := keys.duplicated()).any():
        first = column.table.rows[np.argmax(keys == keys[again][0])]
        column.refuse(again, f"is a duplicate id: row {first} has it too", "Keep one of them.")
    return index.rename(column.name or "scenario")


def _keys(ids: "pd.Index[Any]") -> "pd.Index[str]":
    """A spreadsheet drops leading zeros, so 007 and 7 are one id."""
    return ids.astype(str).str.casefold().str.replace(r"^0+(\d+)$", r"\1", regex=True)


def _valued(table: Table, ids: Column | None) -> dict[str, Column]:
    columns = {
        column.name: column
        for column in table.free
        if column is not ids and column.name and not column.is_label
    }
    if not columns:
        for column in table.columns[1:]:
            column.numbers(missing=MISSING)
        raise InputError(f"{table.source} has no column of numbers beside its ids.")
    return columns
