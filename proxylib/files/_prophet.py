"""Prophet's model point files and .fac tables: a `!` row of names, then `*` rows of data."""

import re

import numpy as np
import pyarrow as pa

from proxylib.errors import InputError
from proxylib.files._delimited import likeliest_separator, records
from proxylib.files._grid import Cells, Grid, require_size, transposed

_HEADER = re.compile(r'^ *"?!\d*"? *[,;\t]', re.MULTILINE)


def is_prophet(text: str) -> bool:
    return bool(_HEADER.search(text[:1_000_000]))


def prophet_grid(source: str, text: str) -> Grid:
    require_size(source, text.count("\n"), 1)
    separator = likeliest_separator(text)
    declared: dict[str, list[str]] = {}
    rows: dict[int, list[str]] = {}
    lines = iter(text.splitlines(keepends=True))
    for number, record in enumerate(records(source, lines, separator), start=1):
        marker = record[0].strip() if record else ""
        if not rows and not re.fullmatch(r"!\d*", marker):
            declared[marker.upper()] = [cell.strip() for cell in record[1:]]
        elif not rows or marker == "*":
            rows[number] = record[1:]
        elif len(rows) > 1 or marker not in ("&", ""):
            break  # a footer, which may itself have rows that look like data
    if not rows:
        raise InputError(f"{source} has no Prophet header row, which starts with `!`.")
    stated = next(iter(declared.get("NUMLINES", ())), "")
    if stated.isdecimal() and int(stated) != len(rows) - 1:
        raise InputError(
            f"{source}: NUMLINES says {int(stated):,} rows, but the data end after "
            f"{len(rows) - 1:,}, at row {max(rows)}. The file is cut short, or a row lacks its `*`."
        )
    require_size(source, len(rows), max(map(len, rows.values())))
    columns = [Cells.of_text(pa.array(column)) for column in transposed(list(rows.values()))]
    # The first type is the marker column's.
    types = dict(enumerate(declared.get("VARIABLE_TYPES", [])[1:]))
    return Grid(source, columns, np.array(list(rows)), separator, header=0, types=types)
