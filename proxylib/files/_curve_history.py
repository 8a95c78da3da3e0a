"""A history of curves: a row for each date, and a column for each term."""

import re
from pathlib import Path

import pandas as pd

from proxylib.errors import InputError
from proxylib.files._options import ReadOptions
from proxylib.files._series import date_column
from proxylib.files._table import open_table

_TERM = re.compile(r"(\d+(?:\.\d+)?) ?(?:(m)(?:o|os|onths?)?|y(?:r|rs|ears?)?)?", re.IGNORECASE)
_FEWEST_DATES = 10


def read_curve_history(path: Path | str, options: ReadOptions | None = None) -> pd.DataFrame:
    """Oldest first, in the file's own unit, with terms in years. A day with no rates is skipped."""
    table = open_table(path, options)
    dated, rates = date_column(table), {}
    for column in (
        column for column in table.columns if column is not dated and not column.is_label
    ):
        if not (named := _TERM.fullmatch(column.name)):
            raise InputError(
                f'{table.source}, column "{column.name}" is not a term like 6 Mo or 10 Yr.'
            )
        rates[float(named[1]) / (12 if named[2] else 1)] = column
    history = pd.DataFrame(
        {term: rates[term].numbers(missing="") for term in sorted(rates)}, dated.dates()
    )
    is_open = history.notna().any(axis=1).to_numpy()
    for term, column in rates.items():
        column.refuse(
            history[term].isna().to_numpy() & is_open,
            "is not a rate",
            "Fill it in, or delete the column.",
        )
    if is_open.sum() < _FEWEST_DATES:
        raise InputError(f"{table.source} has fewer than {_FEWEST_DATES} dates with rates.")
    return history[is_open].sort_index()
