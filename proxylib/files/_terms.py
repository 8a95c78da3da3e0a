"""A polynomial as a table: `term`, then a column for each output; or as `formula` writes it."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxylib.errors import InputError
from proxylib.files._open import open_grid
from proxylib.files._options import ReadOptions
from proxylib.files._table import Column, Table, folded, tidy_name
from proxylib.limits import MAX_TERMS

_TERM = "terms?|monomial|basis function"
# NaN or n/a may be a fit that failed, so is not taken for 0.
_NIL = "|-+|–|—"


class TermRow(NamedTuple):
    place: str
    term: str
    coefficient: float
    # Whether it is in a sum whose exponential is taken.
    is_logged: bool = False


def read_terms(
    path: Path | str, options: ReadOptions, outputs: Collection[str] = ()
) -> dict[str, list[TermRow]]:
    """By output. Columns of words are left out, unless they are among `outputs`."""
    table = Table.under_header(open_grid(path, options, "^terms$|proxy.+|coeff"), options, _TERM)
    terms = next(iter(table.matching(_TERM)), None) or table.named("term")
    is_long = bool(table.matching("output") and table.matching("coefficient"))
    if is_long:
        columns = [table.named("coefficient")]
    else:
        columns = [
            column
            for column in table.columns
            if column is not terms
            and column.name
            and (column.readings.numeric.any() or folded(column.name) in map(folded, outputs))
        ]
    if not columns:
        raise InputError(f"{table.source} has no column of coefficients beside its terms.")
    values = np.column_stack(
        [column.numbers(missing=_NIL, remedy="For none, leave it empty.") for column in columns]
    )
    given = ~np.isnan(values).all(axis=1)
    terms.refuse(given & terms.cells.blank, "is where the term should be")
    if is_long:
        owners, logged = table.named("output"), _logged(table)
        owners.refuse(given & owners.cells.blank, "is where the output should be")
    found: dict[str, list[TermRow]] = {} if is_long else {column.name: [] for column in columns}
    for row, column in np.argwhere(~np.isnan(values)).tolist():
        own = found.setdefault(
            tidy_name(owners.cells[row]) if is_long else columns[column].name, []
        )
        term, value = tidy_name(terms.cells[row]), float(values[row, column])
        own.append(TermRow(terms.place(row), term, value, is_long and logged[row]))
        if len(own) > MAX_TERMS:
            raise InputError(f"{table.source} has over {MAX_TERMS:,} terms for one output.")
    return found


def terms_table(path: Path | str, options: ReadOptions | None = None) -> pd.DataFrame:
    """A row for each coefficient."""
    rows = [
        (output, row.term, "log" if row.is_logged else "identity", row.coefficient)
        for output, own in read_terms(path, options or ReadOptions()).items()
        for row in own
    ]
    return pd.DataFrame(rows, columns=["output", "term", "link", "coefficient"])


def _logged(table: Table) -> list[bool]:
    links: Column | None = next(iter(table.matching("link")), None)
    if links is None:
        return [False] * len(table.rows)
    links.refuse(~links.cells.matching("|identity|log"), "is not identity or log")
    return list(links.cells.matching("log").tolist())
