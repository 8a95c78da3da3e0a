"""A table: named columns, read as numbers or dates on request. Every reader is built on it."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from proxylib.arrays import BoolArray, FloatArray, IntArray
from proxylib.errors import InputError, listed, suggest
from proxylib.files._dates import date_readings, is_date
from proxylib.files._finding import TOTAL, find_table, refuse_abreast
from proxylib.files._grid import Cells, Grid
from proxylib.files._names import KEYS, is_named, unaccented, unit_in
from proxylib.files._notes import note
from proxylib.files._numbers import MISSING, SPREADSHEET_ERROR, Readings, readings
from proxylib.files._open import open_grid
from proxylib.files._options import ReadOptions, option, paired

_MARK_NAMES = {".": "point", ",": "comma"}


def folded(name: str) -> str:
    """A name without the differences that nobody means: letter case, and how words are parted."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip()


class Column:
    def __init__(self, table: "Table", name: str, cells: Cells, declared: str = "") -> None:
        self.table, self.name, self.cells = table, name, cells
        self.declared = declared  # its Prophet type
        # From a row of units below its name, and from a row of labels above.
        self.unit = self.label = ""

    @property
    def called(self) -> str:
        return f'column "{self.name}"' if self.name else "the column with no name"

    @property
    def described(self) -> str:
        return f"{self.name} {self.unit} {self.label}"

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
        # In 1871.01 and 1871.1, the decimals are months.
        if self.cells.matching(r"\d{4}\.(?:0[1-9]|1[0-2]?)").all() and len(written) > 12:
            written = np.array([f"{text:0<7}".replace(".", "-") for text in written])
        both = np.array([date_readings(text, numbers=True) for text in written], "datetime64[D]")
        by_order = {"dmy": both[codes, 0], "mdy": both[codes, 1]}
        known = ~np.isnat(by_order["dmy"]) | ~np.isnat(by_order["mdy"])
        allowed = self.cells.matching(missing) if missing is not None else np.zeros_like(known)
        self.refuse(~known & ~allowed, "is not a date", "Write dates like 2024-01-31.")

        failures = {order: int(np.isnat(days[known]).sum()) for order, days in by_order.items()}
        declared = {"dd": "dmy", "mm": "mdy"}.get(self.declared[1:3].lower())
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
        if self.declared.startswith("T") or self.cells.matching(r"0\d+|\d{16,}").any():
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
    def __init__(
        self,
        grid: Grid,
        options: ReadOptions,
        names: Sequence[str],
        about: Sequence[tuple[str, str]] = (),
    ) -> None:
        """`grid` holds the rows of data alone. `about` has each column's unit and label."""
        if not len(grid.rows):
            raise InputError(f"{grid.source} has a header but no rows.")
        self.source, self.rows, self.separator = grid.source, grid.rows, grid.separator
        self.options, self.title, self.footer = options, "", ""
        self.columns: list[Column] = []
        for number, (name, cells) in enumerate(zip(names, grid.columns, strict=True)):
            if name or not cells.blank.all():
                column = Column(self, tidy_name(name), cells, grid.types.get(number, ""))
                column.unit, column.label = about[number] if about else ("", "")
                self.columns.append(column)

    @classmethod
    def under_header(
        cls, grid: Grid, options: ReadOptions, key: str | None = None, *, loose: bool = False
    ) -> "Table":
        """`key` is a pattern for a name that the header must have.

        A `loose` reader minds units itself, and takes only some columns, whatever the rest hold.
        """
        found = find_table(grid, options, key, loose=loose)
        table = cls(
            found.body, options, found.names, list(zip(found.units, found.labels, strict=True))
        )
        table.title, table.footer = found.title, found.footer
        header = f"{table.source}, row {found.row}"
        note(
            table.source,
            f"the header is row {found.row}; data are rows {table.rows[0]} to {table.rows[-1]}.",
        )
        for number, column in enumerate(table.columns[1:], start=2):
            if not column.name and not (loose and (column.is_label or not table.separator)):
                position = int(np.argmin(column.cells.blank))
                raise InputError(
                    f'{table.source}, row {table.rows[position]}: "{column.cells[position][:60]}" '
                    f"is in column {number}, which has no name in the header (row "
                    f"{found.row}). Name it, or put quotes round a cell that has a comma."
                )
        # The parameters of one distribution may be n and N.
        names = pd.Index(
            [c.name if key and len(c.name) < 2 else folded(c.name) for c in table.columns]
        )
        for twice in np.flatnonzero(names.duplicated()) if not (loose and key) else ():
            name = table.columns[twice].name
            if name and (not loose or is_named(name, KEYS)):
                refuse_abreast(grid)
                raise InputError(f'{header}: two columns are named "{name}".')
        for column in table.columns if not loose else ():
            if (
                unit_in(column.unit, ("percent", "bp", "per-mille"))
                and not column.readings.percent.any()
            ):
                raise InputError(
                    f'{header}: "{column.name}" is in "{column.unit}". Put that into the numbers, '
                    "and delete the row of units."
                )
        if last := next((c for c in table.columns if c.cells[len(table.rows) - 1]), None):
            total = last.cells.matching(TOTAL)
            if total.sum() == 1 and total[-1] and len(total) > 1:
                last.refuse(total, "starts a row of totals", "Delete that row.")
        return table.chosen()

    def chosen(self) -> "Table":
        """The rows that `where` asks for."""
        table = self
        for name, value in self.options.where.items():
            column = table.picked(name, table.columns)
            known = column.cells.text.unique().to_pylist()
            same = [one for one in known if _same(one, value)]
            if not same:
                raise InputError(
                    f'{self.source} has no row whose "{column.name}" is "{value}". It has '
                    f"{listed(known, 12)}. Choose one, like {paired('where', name, known[0])}."
                )
            kept = np.isin(column.cells.text.to_numpy(zero_copy_only=False), same)
            table = table.take(np.flatnonzero(kept))
            note(self.source, f'{len(table.rows):,} rows have "{value}" in {column.called}.')
        return table

    @property
    def remarks(self) -> str:
        """The title, the footer, and any column that says the same in every row."""
        same = [c for c in self.columns if c.cells[0] == c.cells[len(self.rows) - 1]]
        same = [c for c in same if c.is_label and len(c.cells.text.unique()) == 1]
        return " ".join([self.title, self.footer, *(f"{c.name} {c.cells[0]}" for c in same)])

    @property
    def free(self) -> list[Column]:
        """The columns that were not used to choose rows."""
        used = [self.picked(name, self.columns) for name in self.options.where]
        return [column for column in self.columns if column not in used] or self.columns

    def take(self, positions: IntArray) -> "Table":
        taken = copy(self)
        taken.rows, taken.columns = self.rows[positions], []
        for one in self.columns:
            taken.columns.append(
                own := Column(taken, one.name, one.cells.take(positions), one.declared)
            )
            own.unit, own.label = one.unit, one.label
        return taken

    def heading(self, name: str, texts: Sequence[str]) -> Column:
        """The names of some columns, to be read as a column themselves."""
        rows = np.full(len(texts), self.rows[0] - 1)
        return Table(
            Grid(self.source, [Cells.of_values(texts)], rows), self.options, [name]
        ).columns[0]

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
        """By its whole name, or by whole words of it; or by its place, like #2."""
        if re.fullmatch(r"#\d+", wanted) and 0 < int(wanted[1:]) <= len(self.columns):
            return self.columns[int(wanted[1:]) - 1]
        words = re.escape(unaccented(folded(wanted)))
        for matches in (
            lambda name: name == wanted,
            lambda name: folded(name) == folded(wanted),
            lambda name: _same(name, wanted),
            lambda name: re.search(
                rf"(?<!\w)(?<!\d\.){words}(?!\w|\.\d)", unaccented(folded(name))
            ),
        ):
            found = [column for column in among if column.name and matches(column.name)]
            if len(found) > 1:
                names = listed(f'"{column.name}"' for column in found)
                raise InputError(
                    f'{self.source}: "{wanted}" could be any of {names}. Give more of the name, or '
                    f'its place, like "#{self.columns.index(found[0]) + 1}".'
                )
            if found:
                return found[0]
        hint = suggest(wanted, [column.name for column in among if column.name])
        raise InputError(f'{self.source} has no column "{wanted}". {hint}')

    def handle(self, column: Column) -> str:
        """What picks it."""
        is_unique = sum(one.name == column.name for one in self.columns) == 1
        is_usable = is_unique and 0 < len(column.name) <= 60
        return column.name if is_usable else f"#{self.columns.index(column) + 1}"

    def frame(self) -> pd.DataFrame:
        """Indexed by the file's row numbers, so that a model can name a row that is wrong."""
        frame = pd.DataFrame({column.name: column.values() for column in self.columns})
        frame.index = pd.Index(self.rows)
        frame.attrs["source"] = self.source
        return frame


def _same(one: str, other: str) -> bool:
    """As words, or as numbers."""
    with suppress(ValueError):
        return float(one.replace(",", ".")) == float(other.replace(",", "."))
    return unaccented(folded(one)) == unaccented(folded(other))


def tidy_name(name: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return re.sub(r"^'(?=[-=+@])", "", " ".join(unicodedata.normalize("NFC", name).split()))


def open_table(path: Path | str, options: ReadOptions | None, *, loose: bool = False) -> Table:
    options = options or ReadOptions()
    return Table.under_header(open_grid(path, options), options, loose=loose)


def read_table(path: Path | str, options: ReadOptions | None = None) -> pd.DataFrame:
    """CSV, TSV, a workbook, Parquet or a Prophet file, indexed by the file's row numbers."""
    return open_table(path, options).frame()
