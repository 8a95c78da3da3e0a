"""CSV, and its like with other separators."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from proxylib.errors import InputError
from proxylib.files._grid import Cells, Grid, require_size, transposed
from proxylib.files._numbers import is_number
from proxylib.files._options import option

_SEPARATORS = "\t;|,"
_NAMED = {"tab": "\t", "\\t": "\t", "space": " "}
# Titles and headers are within this many rows. Those after it are tried with a faster parser.
_HEAD = 300


def delimited_grid(source: str, text: str, separator: str | None) -> Grid:
    if declared := re.match(r'"?sep=(.)"?[ ;,\t]*\n', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    separator = _NAMED.get(separator or "", separator) or likeliest_separator(text)
    if len(separator) != 1 or separator in '"\n\r':
        raise InputError(f'The separator "{separator}" should be one character, or "tab".')
    require_size(source, text.count("\n"), 1)

    lines = _Lines(text.replace("\t", " ") if separator == " " else text)
    reader = records(source, lines, separator)
    rows = list(islice(reader, _HEAD))
    require_size(source, text.count("\n"), max(map(len, rows), default=0))
    rest = None
    if rows and '"' not in (after := text[lines.offset :]):
        rest = regular_rows(after, separator, len(rows[-1]))
    if rest is None:
        rows += reader
        require_size(source, len(rows), max(map(len, rows), default=0))
    columns = [pa.array(column, pa.large_string()) for column in transposed(rows)]
    if rest is not None:
        rest += [pa.nulls(len(rest[0]), pa.large_string())] * (len(columns) - len(rest))
        columns = [pa.concat_arrays(parts) for parts in zip(columns, rest, strict=True)]
    count = len(columns[0]) if columns else 0
    return Grid(source, list(map(Cells.of_text, columns)), np.arange(1, count + 1), separator)


def records(source: str, lines: Iterator[str], separator: str) -> Iterator[list[str]]:
    count = 0
    try:
        for record in csv.reader(lines, delimiter=separator, skipinitialspace=True):
            count += 1
            # A quote left open swallows the rows after it.
            if any("\n" in cell and _holds_rows(cell, separator) for cell in record):
                raise csv.Error
            yield record
    except csv.Error:
        raise InputError(
            f"{source}, about row {max(count, 1)}: a quotation mark is never closed, or a cell is "
            f"far too long. Mend it, or name the separator, like {option('separator', ';')}."
        ) from None


def _holds_rows(cell: str, separator: str) -> bool:
    return bool(re.search(rf"\n[^\n]*{re.escape(separator)}\s*[-+]?\d", cell))


class _Lines(Iterator[str]):
    def __init__(self, text: str) -> None:
        self._text, self.offset = text, 0

    def __next__(self) -> str:
        if self.offset >= len(self._text):
            raise StopIteration
        start, self.offset = self.offset, self._text.find("\n", self.offset) + 1 or len(self._text)
        return self._text[start : self.offset]


def likeliest_separator(text: str) -> str:
    """The one that most rows have; of those that nearly all have, a comma is the last choice.

    So `1;0,5` is two fields, not `1;0` and `5`.
    """
    unquoted = re.sub(r'"[^"]*"', "x", text[:200_000])
    lines = [line for line in unquoted.split("\n")[:_HEAD] if line.strip()]
    having = Counter({mark: sum(mark in line for line in lines) for mark in _SEPARATORS})
    most = max(having.values())
    if 2 * most < len(lines) and _is_aligned(lines):
        return " "
    return next(mark for mark in _SEPARATORS if having[mark] >= 0.8 * most) if most else ","


def _is_aligned(lines: list[str]) -> bool:
    """Whether spaces part its columns: most rows have as many fields as some row of names."""
    rows = [line.split() for line in lines]
    width, count = Counter(map(len, rows)).most_common(1)[0]
    alike = [row for row in rows if len(row) == width]
    is_named = not any(map(is_number, alike[0][:1])) and any(map(is_number, alike[-1][1:]))
    return width > 1 and 2 * count > len(rows) and is_named


def regular_rows(
    text: str, separator: str, width: int, kept: Sequence[int] = ()
) -> list[Any] | None:
    """Columns of text, or only those `kept`, if every line has `width` fields."""
    if not text or not width or separator == " " or not separator.isascii():
        return None
    names = [str(number) for number in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.large_string()),
                include_columns=[names[at] for at in kept],
            ),
        )
    except pa.ArrowInvalid:
        return None
    return [column.combine_chunks() for column in table.columns]
