"""Named paths of the economy: a row for each name and year."""

from collections.abc import Sequence
from pathlib import Path
from unicodedata import normalize

import numpy as np
import pandas as pd

from proxylib.errors import InputError, listed, suggest
from proxylib.files._options import ReadOptions
from proxylib.files._table import folded, open_table

_COLUMNS = ("rate_level", "rate_slope", "spread", "credit_cycle", "equity_return")


def read_stress_paths(
    path: Path | str, options: ReadOptions | None = None, allowed: Sequence[str] = _COLUMNS
) -> dict[str, pd.DataFrame]:
    """By name, with the years from 1 as the index."""
    table, known = open_table(path, options), {folded(name): name for name in allowed}
    names, years = table.named("name"), table.named("year")
    names.refuse(names.cells.matching(""), "is not a name", "Give one on every row.")
    columns = {}
    for column in [c for c in table.columns if c not in (names, years)]:
        if folded(column.name) in known:
            columns[known[folded(column.name)]] = column.numbers()
        elif column.name and not column.is_label:
            raise InputError(
                f'{table.source}: a path has no "{column.name}". {suggest(column.name, allowed)}'
            )
    if not columns:
        raise InputError(f"{table.source} has none of the columns {listed(allowed, 20)}.")
    rows = pd.DataFrame(columns, years.whole_numbers())
    labels = np.array([normalize("NFC", name) for name in names.cells.text.to_pylist()])
    paths = {str(name): rows[labels == name].sort_index() for name in dict.fromkeys(labels)}
    for name, own in paths.items():
        if list(own.index) != list(range(1, len(own) + 1)):
            raise InputError(
                f'{table.source}: "{name}" has the years {", ".join(map(str, own.index))}. They '
                "should run from 1, each once; year 0 is the study's start."
            )
    return paths
