"""A file's cells, before any of them is understood."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from itertools import zip_longest
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from proxylib.arrays import BoolArray, FloatArray, IntArray
from proxylib.errors import InputError
from proxylib.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS

_PADDING = " \t\r\n\0\xa0\u202f\u3000\ufeff\u200b"


@dataclass(frozen=True, eq=False)
class Cells:
    """A column. A workbook's true numbers are in `stored`, beyond the reach of any locale."""

    text: Any  # a pyarrow array of trimmed strings
    stored: FloatArray | None = None

    @classmethod
    def of_text(cls, text: Any, stored: FloatArray | None = None) -> "Cells":
        text = pc.utf8_trim(pc.fill_null(text.cast(pa.large_string()), ""), _PADDING)
        return cls(text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text, stored)

    @classmethod
    def of_values(cls, values: Sequence[object]) -> "Cells":
        stored = np.array([v if type(v) in (int, float) else np.nan for v in values], np.float64)
        return cls.of_text(pa.array(map(_written, values), pa.large_string()), stored)

    def __len__(self) -> int:
        return len(self.text)

    def __getitem__(self, position: int) -> str:
        return str(self.text[int(position)].as_py())

    @property
    def blank(self) -> BoolArray:
        return np.asarray(pc.equal(self.text, ""))

    def matching(self, pattern: str) -> BoolArray:
        return np.asarray(pc.match_substring_regex(self.text, f"^(?:{pattern})$", ignore_case=True))

    def take(self, positions: IntArray) -> "Cells":
        stored = None if self.stored is None else self.stored[positions]
        return Cells(self.text.take(positions), stored)


def _written(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime):
        return value.isoformat(" ")
    return value.isoformat() if isinstance(value, date) else str(value)


@dataclass(frozen=True, eq=False)
class Grid:
    source: str  # the file, and the sheet, as messages name them
    columns: Sequence[Cells]
    rows: IntArray  # each row's number, as a spreadsheet shows it
    separator: str = ""
    # Where the format itself says so: the header's position, and columns' Prophet types.
    header: int | None = None
    types: dict[int, str] = field(default_factory=dict)

    def row(self, position: int) -> list[str]:
        return [cells[position] for cells in self.columns]

    def top(self, count: int = 200) -> list[list[str]]:
        columns = (cells.text[:count].to_pylist() for cells in self.columns)
        return [list(row) for row in zip(*columns, strict=True)]

    def labelled(self, pattern: str) -> Iterator[tuple[int, int]]:
        """The row and column of each cell near the top that matches, row by row."""
        heads = [Cells(cells.text[:200]).matching(pattern) for cells in self.columns]
        return ((int(row), int(column)) for row, column in np.argwhere(np.column_stack(heads)))

    def take(self, positions: IntArray) -> "Grid":
        columns = [cells.take(positions) for cells in self.columns]
        return replace(self, columns=columns, rows=self.rows[positions])

    def without_blank_rows(self) -> "Grid":
        blank = np.ones(len(self.rows), bool)
        for cells in self.columns:
            blank &= cells.blank
        if blank.all():
            raise InputError(f"{self.source} is empty.")
        return self.take(np.flatnonzero(~blank)) if blank.any() else self


def transposed(records: Sequence[Sequence[Any]]) -> list[tuple[Any, ...]]:
    return list(zip_longest(*records, fillvalue=""))


def require_size(source: str, rows: int, columns: int) -> None:
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(f"{source} has {count:,} {what}; the most that is read is {limit:,}.")
