"""Market series: FRED, Yahoo, Investing.com, the US Treasury, the ECB, and files like theirs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from proxylib.arrays import FloatArray
from proxylib.errors import InputError, listed
from proxylib.files._dates import is_date
from proxylib.files._grid import Cells
from proxylib.files._numbers import MISSING
from proxylib.files._options import ReadOptions, option
from proxylib.files._table import Column, Table, folded, open_table

_DATE_NAMES = (
    r"(?:observation |trade )?date|datum",
    r"time period|period|day|month|time(?:stamp)?",
)
# In order of preference. An index's adjusted close is its close.
_VALUE_NAMES = (r"close\*?|close/last", "price|last", r"adj\.? ?close\**", "(?:obs )?value")
# FRED's workbooks mark a holiday with #N/A.
_NO_PRICE = f"{MISSING}|#n/a"
_MULTIPLES = {"k": 1e3, "m": 1e6, "b": 1e9}
# The ECB names a country only by the code in its series key.
_COUNTRIES = dict(
    pair.split(":")
    for pair in (  # noqa: SIM905
        "austria:AT belgium:BE bulgaria:BG croatia:HR cyprus:CY estonia:EE finland:FI france:FR "
        "germany:DE greece:GR ireland:IE italy:IT latvia:LV lithuania:LT luxembourg:LU malta:MT "
        "netherlands:NL portugal:PT slovakia:SK slovenia:SI spain:ES"
    ).split()
)


def read_series(
    path: Path | str,
    options: ReadOptions | None = None,
    *,
    column: str | None = None,
    country: str | None = None,
) -> pd.DataFrame:
    """`date` and `value`, oldest first, in the file's own unit. A day with no value is left out."""
    table = open_table(path, options)
    dated = date_column(table)
    dates = dated.dates()
    if (again := dates.duplicated()).any():
        first = table.rows[np.argmax(dates == dates[again][0])]
        dated.refuse(again, f"is a duplicate date: row {first} has it too", "Keep one of them.")
    chosen = _value_column(table, dated, column or country)
    series = pd.DataFrame({"date": dates, "value": _values(chosen)}).dropna()
    if series.empty:
        raise InputError(f'{table.source}, column "{chosen.name}" has no values.')
    return series.sort_values("date", ignore_index=True)


def date_column(table: Table) -> Column:
    named = (column for pattern in _DATE_NAMES for column in table.matching(pattern))
    found = next(named, None) or next((c for c in table.columns if is_date(c.cells[0])), None)
    if found is None:
        raise InputError(f'{table.source} has no column of dates. Name one "date".')
    return found


def _value_column(table: Table, dated: Column, wanted: str | None) -> Column:
    others = [column for column in table.columns if column is not dated]
    if wanted:
        code = _COUNTRIES.get(folded(wanted), wanted)
        keyed = [column for column in others if f".{code.upper()}." in column.name]
        return keyed[0] if len(keyed) == 1 else table.picked(wanted, others)
    valued = [column for column in others if column.readings.numeric.any()] or others[:1]
    usual = [column for pattern in _VALUE_NAMES for column in table.matching(pattern)]
    if len(valued) == 1 or usual:
        return (valued if len(valued) == 1 else usual)[0]
    if not valued:
        raise InputError(f"{table.source} has no column of values beside its dates.")
    names = listed(f'"{column.name}"' for column in valued)
    raise InputError(
        f"{table.source} has several series: {names}. "
        f"Choose by a name or a part of one, like {option('column', valued[-1].name[-40:])}."
    )


def _values(column: Column) -> FloatArray:
    """Investing.com writes volumes like 383.50K."""
    multiple = np.ones(len(column.cells))
    for letter, size in _MULTIPLES.items():
        multiple[column.cells.matching(rf"[\d.,]+{letter}")] = size
    if (multiple > 1).any():
        bare = Cells(pc.replace_substring_regex(column.cells.text, r"(\d)[KMBkmb]$", r"\1"))
        column = Column(column.table, column.name, bare)
    return column.numbers(missing=_NO_PRICE) * multiple
