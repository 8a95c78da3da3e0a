"""A table of numbers whose copying stopped within its last one."""

import re
from pathlib import Path

import numpy as np

from proxylib.files._encoding import decoded
from proxylib.files._open import file_bytes, is_text
from proxylib.files._options import ReadOptions
from proxylib.files._table import open_table

# A number that is still right to this share of its column's size has lost nothing that matters.
_HARMLESS = 1e-7
_FEWEST_ROWS = 4


def cut_short(path: Path | str, options: ReadOptions) -> list[str]:
    """The evidence, if there is any: no line break at the end, and a last number that is short."""
    data = file_bytes(path)
    if not is_text(data) or not re.search(
        r"[\d.,]\Z", decoded(str(path), data, options.encoding)[-1:]
    ):
        return []
    table = open_table(path, options)
    column = table.columns[-1]
    if len(table.rows) < _FEWEST_ROWS or not column.readings.numeric[-1]:
        return []
    values = np.abs(column.numbers(missing=".*"))
    cells = [cell for cell in column.cells.text.to_pylist()[-1000:] if cell]
    decimals = np.array([len(re.sub(r"^[^.,]*[.,]?", "", cell)) for cell in cells])
    usual = np.median(decimals[:-1])
    lengths = decimals if usual else np.array([len(cell.lstrip("-+")) for cell in cells])
    # A spreadsheet drops a last zero from one number in ten.
    is_short = lengths[-1] < lengths[:-1].min() or lengths[-1] < np.quantile(lengths[:-1], 0.2) - 1
    is_harmless = decimals[-1] and 10.0 ** -decimals[-1] < _HARMLESS * np.nanmax(values)
    if not is_short or (is_harmless and "e" not in cells[-2].lower()):
        return []
    return [
        f"{column.place(len(table.rows) - 1)}: the file stops, with no line break, at "
        f'"{cells[-1]}", which is shorter than the numbers above it, like "{cells[-2]}". It may '
        "have been cut off. "
        "If it is whole, end it with a line break."
    ]
