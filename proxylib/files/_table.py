"""A table: named columns, read as numbers or dates on request. Every reader is built on it."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from proxylib.arrays import BoolArray, FloatArray, IntArray
from proxylib.errors import InputError, listed, suggest
from proxylib.files._dates import date_readings, is_date
from proxylib.files._grid import Cells, Grid
from proxylib.files._header import header_position
from proxylib.files._numbers import MISSING, SPREADSHEET_ERROR, Readings, readings
from proxylib.files._open import open_grid
from proxylib.files._options import ReadOptions, option

_TOTAL = r"(?:grand |sub)?totals?:?|sum|summe|gesamt|average"
_MARK_NAMES = {".": "point", ",": "comma"}


def folded(name: str) -> str:
    """A name without the differences that nobody means: letter case, and how words are parted."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip()


class Column:
    def __init__(self, table: "Table", name: str, cells: Cells, declared: str = "") -> None:
        self.table, self.name, self.cells = table, name, cells
        self._declared = declared  # its Prophet type

    def place(self, position: int) -> str:
        return f'{self.table.source}, row {self.table.rows[position]}, column "{self.name}"'

    def refuse(self, wrong: BoolArray, problem: str, remedy: str = "") -> None:
        """Raise for the first of the cells that are `wrong`, if any is."""
        if len(positions := np.flatnonzero(wrong)):
            cell = self.cells[positions[0]]
            shown = f'"{cell[:60]}"' if cell else "an empty cell"
            others = self.table.rows[positions[1:]]
            also = f" So too in row {listed(others)}." if len(others) else ""
            raise InputError(
                f"{self.place(positions[0])}: {shown} {problem}.{also} {remedy}".strip()
            )

    @cached_property
    def readings(self) -> Readings:
        return readings(self.cells)

    @property
    def is_label(self) -> bool:
        """Whether it holds words or dates alone: no number, and no failed attempt at one."""
        if (
            self.readings.numeric.any()
            or self.cells.matching(f"{MISSING}|{SPREADSHEET_ERROR}").all()
        ):
            return False
        return is_date(self.cells[0]) or not self.cells.matching(r"[-+(]?[\d.,]+\)? ?\S{0,4}").all()

    def numbers(
        self, *, missing: str | None = None, remedy: str = "", one_unit: bool = True
    ) -> FloatArray:
        """Every cell as a number; NaN for those that match the pattern `missing`."""
        wrong = ~self.readings.numeric
        if missing is not None and wrong.any():
            wrong &= ~self.cells.matching(missing)
        self.refuse(wrong, "is not a number", remedy)
        mark = self._decimal_mark()
        values = self.readings.by_mark[mark]
        problem = f"is not a number with a decimal {_MARK_NAMES[mark]}, as the others are"
        self.refuse(self.readings.numeric & np.isnan(values), problem)
        if one_unit and self.readings.percent.any():
            bare = ~self.readings.percent & (np.abs(values) > 1)
            self.refuse(bare, "has no % sign, though others in its column do")
        return values

    def _decimal_mark(self) -> str:
        table, read = self.table, self.readings
        if table.options.decimal:
            return table.options.decimal
        if read.marks or not read.doubtful.any():
            return max(".,", key=lambda mark: int(read.only(mark).sum()))
        marks = {mark for column in table.columns for mark in column.readings.marks}
        if len(marks) == 1:
            return marks.pop()
        # Where commas part the fields, nobody writes points between thousands.
        if table.separator != "," or self.cells.matching(".*,.*").any():
            self.refuse(
                read.doubtful,
                "is ambiguous: its mark may be decimal or may part thousands",
                f"Say which is the decimal mark, like {option('decimal', '.')} if 1.500 is one and "
                'a half, or "," if it is fifteen hundred.',
            )
        return "."

    def whole_numbers(self) -> np.ndarray[Any, np.dtype[np.int64]]:
        values = self.numbers()
        self.refuse((values % 1 != 0) | (np.abs(values) > 2**53), "is not a whole number")
        return values.astype(np.int64)

    def dates(self, *, missing: str | None = None) -> pd.DatetimeIndex:
        if self.cells.matching(r"\d{4}-\d\d-\d\d").all():
            with suppress(ValueError):  # a day that does not exist is placed below
                return pd.DatetimeIndex(
                    np.asarray(self.cells.text).astype("datetime64[D]").astype("datetime64[s]")
                )
        codes, written = pd.factorize(np.asarray(self.cells.text))
        both = np.array([date_readings(text, numbers=True) for text in written], "datetime64[D]")
        by_order = {"dmy": both[codes, 0], "mdy": both[codes, 1]}
        known = ~np.isnat(by_order["dmy"]) | ~np.isnat(by_order["mdy"])
        allowed = self.cells.matching(missing) if missing is not None else np.zeros_like(known)
        self.refuse(~known & ~allowed, "is not a date", "Write dates like 2024-01-31.")

        failures = {order: int(np.isnat(days[known]).sum()) for order, days in by_order.items()}
        declared = {"dd": "dmy", "mm": "mdy"}.get(self._declared[1:3].lower())
        order = self.table.options.date_order or declared
        if order is None and not any(failures.values()):
            self.refuse(
                known & (by_order["dmy"] != by_order["mdy"]) & ~self.cells.matching(r"\d+\..*"),
                "is ambiguous: the day or the month may come first",
                f"Say which, like {option('date_order', 'dmy')}.",
            )
        order = order or min(failures, key=failures.__getitem__)
        first = "day" if order == "dmy" else "month"
        self.refuse(known & np.isnat(by_order[order]), f"is not a date with the {first} first")
        return pd.DatetimeIndex(by_order[order].astype("datetime64[s]"))

    def values(self) -> Any:
        """Numbers or dates if the whole column is, and otherwise text."""
        absent = self.cells.matching(MISSING)
        errors = self.cells.matching(SPREADSHEET_ERROR)
        text = self.cells.text.to_pylist()
        # Leading zeros and more digits than a float holds are the marks of a code.
        if self._declared.startswith("T") or self.cells.matching(r"0\d+|\d{16,}").any():
            return text
        if (self.readings.numeric | absent | errors).all():
            values = self.numbers(missing=MISSING)
            is_whole = (values % 1 == 0).all() and (np.abs(values) < 2**53).all()
            return values.astype(np.int64) if is_whole else values
        # A year of two digits may be a birth or a maturity, so it is left as written.
        dated = self.cells.matching(r".*\d{4}.*")
        if (dated | absent).all() and all(map(is_date, set(np.array(text)[dated]))):
            return self.dates(missing=MISSING)
        return text


class Table:
    def __init__(self, grid: Grid, options: ReadOptions, names: Sequence[str]) -> None:
        """`grid` holds the rows of data alone."""
        if not len(grid.rows):
            raise InputError(f"{grid.source} has a header but no rows.")
        self.source, self.rows, self.separator = grid.source, grid.rows, grid.separator
        self.options = options
        self.columns = [
            Column(self, tidy_name(name), cells, grid.types.get(number, ""))
            for number, (name, cells) in enumerate(zip(names, grid.columns, strict=True))
            if name or not cells.blank.all()
        ]

    @classmethod
    def under_header(cls, grid: Grid, options: ReadOptions, key: str | None = None) -> "Table":
        """`key` is a pattern for a name that the header must have."""
        keyed = [row for row, _ in grid.labelled(key)] if key and not options.header_row else []
        header = next((row for row in keyed if sum(map(bool, grid.row(row))) > 1), None)
        if header is None:
            header = header_position(grid, options.header_row)
        table = cls(grid.take(np.arange(header + 1, len(grid.rows))), options, grid.row(header))
        for number, column in enumerate(table.columns[1:], start=2):
            if not column.name:
                position = int(np.argmin(column.cells.blank))
                raise InputError(
                    f'{table.source}, row {table.rows[position]}: "{column.cells[position][:60]}" '
                    f"is in column {number}, which has no name in the header (row "
                    f"{grid.rows[header]}). Name it, or put quotes round a cell that has a comma."
                )
        # The parameters of one distribution may be n and N.
        names = pd.Index(
            [c.name if key and len(c.name) < 2 else folded(c.name) for c in table.columns]
        )
        for twice in np.flatnonzero(names.duplicated()):
            raise InputError(
                f"{table.source}, row {grid.rows[header]}: two columns are named "
                f'"{table.columns[twice].name}".'
            )
        if last := next((c for c in table.columns if c.cells[len(table.rows) - 1]), None):
            total = last.cells.matching(_TOTAL)
            if total.sum() == 1 and total[-1] and len(total) > 1:
                last.refuse(total, "starts a row of totals", "Delete that row.")
        return table

    def take(self, positions: IntArray) -> "Table":
        cells = [column.cells.take(positions) for column in self.columns]
        grid = Grid(self.source, cells, self.rows[positions], self.separator)
        return Table(grid, self.options, [column.name for column in self.columns])

    def named(self, name: str) -> Column:
        for column in self.columns:
            if folded(column.name) == folded(name):
                return column
        hint = suggest(name, [column.name for column in self.columns])
        raise InputError(f'{self.source} has no column "{name}". {hint}')

    def matching(self, pattern: str) -> list[Column]:
        """The columns whose folded names match."""
        return [column for column in self.columns if re.fullmatch(pattern, folded(column.name))]

    def picked(self, wanted: str, among: Sequence[Column]) -> Column:
        """By its whole name, or else by a word of it, or else by any part of it."""
        part = re.escape(folded(wanted))
        for pattern in (part, rf".*(?<!\w){part}(?!\w).*", f".*{part}.*"):
            found = [column for column in self.matching(pattern) if column in among]
            if len(found) > 1:
                names = listed(f'"{column.name}"' for column in found)
                raise InputError(f'{self.source}: "{wanted}" could be any of {names}.')
            if found:
                return found[0]
        hint = suggest(wanted, [column.name for column in among])
        raise InputError(f'{self.source} has no column "{wanted}". {hint}')

    def frame(self) -> pd.DataFrame:
        """Indexed by the file's row numbers, so that a model can name a row that is wrong."""
        frame = pd.DataFrame({column.name: column.values() for column in self.columns})
        frame.index = pd.Index(self.rows)
        frame.attrs["source"] = self.source
        return frame


def tidy_name(name: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return re.sub(r"^'(?=[-=+@])", "", " ".join(unicodedata.normalize("NFC", name).split()))


def open_table(path: Path | str, options: ReadOptions | None) -> Table:
    options = options or ReadOptions()
    return Table.under_header(open_grid(path, options), options)


def read_table(path: Path | str, options: ReadOptions | None = None) -> pd.DataFrame:
    """CSV, TSV, a workbook, Parquet or a Prophet file, indexed by the file's row numbers."""
    return open_table(path, options).frame()
