"""Market series: FRED, Yahoo, the ECB, central banks, and files like theirs."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from proxylib.arrays import FloatArray
from proxylib.errors import InputError, listed
from proxylib.files._countries import country_code
from proxylib.files._dates import is_date
from proxylib.files._grid import Cells
from proxylib.files._header import kind_of
from proxylib.files._names import ROLES, UNITS, is_named, mentions
from proxylib.files._notes import note
from proxylib.files._numbers import MISSING
from proxylib.files._options import ReadOptions, option
from proxylib.files._roles import choice_of_rows, role_column, role_columns
from proxylib.files._table import Column, Table, open_table

# FRED's workbooks mark a holiday with #N/A; Eurostat writes a colon.
_NO_PRICE = f"{MISSING}|#n/a|:|n/d|nc|bank holiday"
# As in "Missing data are shown as -99.99".
_ABSENT = r"missing|not available|no data|fehlend\w*|manquant\w*|ontbrekend\w*"
_CODE = r"(?<![\d.,])(?:-99+|9999+)(?:[.,]\d+)?(?!\d)"
# Provisional, revised or estimated.
_FLAG = r" ?[(\[][prePRE][)\]]"
_MULTIPLES = {"k": 1e3, "m": 1e6, "b": 1e9}


def read_series(
    path: Path | str,
    options: ReadOptions | None = None,
    *,
    column: str | None = None,
    country: str | None = None,
) -> pd.DataFrame:
    """`date` and `value`, oldest first, in the file's own unit. A day with no value is left out."""
    table = _with_months(open_table(path, options, loose=True))
    table = _finest(table, dated := date_column(table))
    dates = (dated := date_column(table) if dated.table is not table else dated).dates()
    if (again := dates.duplicated()).any():
        first = table.rows[np.argmax(dates == dates[again][0])]
        hint = choice_of_rows(table, pd.DataFrame({"date": dates}), [dated]) or "Keep one of them."
        dated.refuse(again, f"is a duplicate date: row {first} has it too", hint)
    chosen = _value_column(table, dated, column or country or table.options.role.get("value"))
    note(table.source, f"the values are {chosen.called}, in its own unit.")
    series = pd.DataFrame({"date": dates, "value": _values(chosen)}).dropna()
    if series.empty:
        raise InputError(f'{table.source}, column "{chosen.name}" has no values.')
    return series.sort_values("date", ignore_index=True)


def _with_months(table: Table) -> Table:
    """A year and a month, or a quarter, in two columns become one of dates."""
    years = [c for c in role_columns(table, "year") if c.cells.matching(r"\d{4}").all()]
    if table.options.role.get("date") or not years or any(is_date(c.cells[0]) for c in table.free):
        return table
    for column in table.free:
        is_monthly = is_named(column.name, f"{UNITS['months']}|maand")
        if is_monthly or is_named(column.name, r"quarter|quartal|kwartaal|trimestre"):
            parts = column.cells.text.to_pylist()
            mark = "-" if is_monthly else "-Q"
            parts = [one.zfill(2) if is_monthly else one.lstrip("QqTK") for one in parts]
            texts = [f"{years[0].cells[row]}{mark}{part}" for row, part in enumerate(parts)]
            note(table.source, f"the dates are joined from {years[0].called} and {column.called}.")
            others = [one for one in table.columns if one not in (years[0], column)]
            table.columns = [Column(table, "date", Cells.of_values(texts)), *others]
            break
    return table


def _finest(table: Table, dated: Column) -> Table:
    """The ONS lists a series by year, then by quarter, then by month."""
    kept = ~dated.cells.matching(r"\d{4}")
    if (finer := kept & ~dated.cells.matching(r"\d{4}[- ]?q[1-4]")).any():
        kept = finer
    if kept.all() or not kept.any() or (np.diff(kept.astype(int)) < 0).any():
        return table
    text = f"it has more than one frequency. The finest starts in row {table.rows[kept][0]}."
    note(table.source, text, changes=True)
    return table.take(np.flatnonzero(kept))


def date_column(table: Table) -> Column:
    """A column that is only named like one yields to one of whole dates."""
    dated = next((column for column in table.columns if is_date(column.cells[0])), None)
    named = role_columns(table, "date") or role_columns(table, "year")
    is_sure = named and (table.options.role.get("date") or is_date(named[0].cells[0]))
    if not is_sure and dated and not (named and is_named(named[0].name, ROLES["date"][0])):
        note(table.source, f"date is {dated.called}.")
        return dated
    broken = [c for c in table.columns if is_named(c.name, ROLES["date"][0])]
    broken += [c for c in table.columns[:1] if kind_of(c.cells[len(c.cells) - 1]) == "date"]
    return role_column(table, "date", otherwise=next(iter(named or broken), None))


def _value_column(table: Table, dated: Column, wanted: str | None) -> Column:
    others = [column for column in table.free if column is not dated]
    if wanted:
        # The ECB names a country only by the code in its series key.
        keyed = [c for c in others if f".{country_code(wanted) or wanted.upper()}." in c.name]
        return keyed[0] if len(keyed) == 1 else table.picked(wanted, others)
    valued = [column for column in others if column.readings.numeric.any()] or others[:1]
    usual = [c for pattern in ROLES["value"] for c in valued if is_named(c.name, pattern)]
    if usual and len(valued) > 1 and sum(c.name == usual[0].name for c in valued) > 1:
        usual = []
    if len(valued) == 1 or usual:
        return (valued if len(valued) == 1 else usual)[0]
    if not valued:
        raise InputError(f"{table.source} has no column of values beside its dates.")
    names = listed((f'"{column.name}"' for column in valued), 8)
    likely = (role_columns(table, "value", [dated]) or valued)[0]
    raise InputError(
        f"{table.source} has several series: {names}. Choose by a name or by words of one, like "
        f"{option('column', table.handle(likely))}."
    )


def _values(column: Column) -> FloatArray:
    """Investing.com writes volumes like 383.50K."""
    if column.cells.matching(rf".*\d{_FLAG}").any():
        bare = Cells(pc.replace_substring_regex(column.cells.text, f"{_FLAG}$", ""))
        column = Column(column.table, column.name, bare)
    multiple = np.ones(len(column.cells))
    for letter, size in _MULTIPLES.items():
        multiple[column.cells.matching(rf"[\d.,]+{letter}")] = size
    if (multiple > 1).any():
        bare = Cells(pc.replace_substring_regex(column.cells.text, r"(\d)[KMBkmb]$", r"\1"))
        column = Column(column.table, column.name, bare)
    values = column.numbers(missing=_NO_PRICE) * multiple
    if mentions(remarks := column.table.remarks, _ABSENT):
        codes = [float(code.replace(",", ".")) for code in re.findall(_CODE, remarks)]
        if (is_coded := np.isin(values, codes)).any():
            text = f"{is_coded.sum()} values are left out, whose code it says is for a missing one."
            note(column.table.source, text, changes=True)
            values[is_coded] = np.nan
    return values
