"""How the business runs off: a row for each year, and a column for each carrier."""

from pathlib import Path

import numpy as np
import pandas as pd

from proxylib.errors import InputError
from proxylib.files._options import ReadOptions
from proxylib.files._roles import role_column
from proxylib.files._table import open_table

_CALENDAR = 1900


def read_carriers(path: Path | str, options: ReadOptions | None = None) -> pd.DataFrame:
    """By year: from 0, or calendar years."""
    table = open_table(path, options)
    column = role_column(table, "year")
    years = column.whole_numbers()
    column.refuse(pd.Series(years).duplicated().to_numpy(), "is there twice")
    carriers = {
        one.name: one.numbers(remedy="Write 0 once a carrier has run off.")
        for one in table.free
        if one is not column and one.name and not one.is_label
    }
    if not (carriers and len(years)):
        raise InputError(f"{table.source} has no column of numbers beside its years.")
    first = int(years.min())
    if not (first == 0 or first > _CALENDAR):
        raise InputError(
            f"{table.source}: its years start at {first}. Start at 0, with the amounts on the "
            "valuation date, or give calendar years."
        )
    if len(gaps := np.flatnonzero(np.diff(np.sort(years)) > 1)):
        raise InputError(f"{table.source} has no row for year {np.sort(years)[gaps[0]] + 1}.")
    return pd.DataFrame(carriers, pd.Index(years, name="year")).sort_index()
