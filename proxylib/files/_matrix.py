"""A labelled matrix of correlations: whole or a triangle, in any order, anywhere on its sheet."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_col_to_name

from proxylib.arrays import BoolArray, FloatArray
from proxylib.errors import InputError, listed, suggest
from proxylib.files._finding import numbered, refuse_stacked
from proxylib.files._grid import Grid
from proxylib.files._numbers import MISSING, is_number
from proxylib.files._open import open_grid
from proxylib.files._options import ReadOptions
from proxylib.files._table import Column, Table, folded, tidy_name
from proxylib.limits import MAX_DRIVERS

# With room for titles, notes and bands of categories.
_MOST_LINES = 2 * MAX_DRIVERS + 100
_ROUNDING = 1e-9


def read_correlation(
    path: Path | str, options: ReadOptions | None = None, *, names: Sequence[str] | None = None
) -> pd.DataFrame:
    """In the order of `names`, which it must have and no others; or else in that of its rows."""
    options = options or ReadOptions()
    grid = open_grid(path, options, "corr")
    grid = numbered(grid, options) or grid
    if len(grid.rows) > _MOST_LINES:
        raise InputError(
            f"{grid.source} has {len(grid.rows):,} rows, and a matrix at most {MAX_DRIVERS}."
        )
    sheet = _Sheet(grid, options, names or ())
    rows, columns = sheet.labels()
    if len(set(rows.values())) < len(rows):
        refuse_stacked(grid)
    names = list(names or rows.values())
    across, down = (sheet.placed(labels, names) for labels in (columns, rows))
    matrix = _Matrix(sheet, names, [row for row, _ in down], [column for _, column in across])
    return pd.DataFrame(matrix.correlations(), names, names)


def _key(label: str) -> str:
    return folded(label).replace("−", "-").removeprefix("+")


class _Sheet:
    def __init__(self, grid: Grid, options: ReadOptions, names: Sequence[str]) -> None:
        self.grid, self.options = grid, options
        self.texts = [[tidy_name(cell) for cell in row] for row in grid.top(_MOST_LINES)]
        self._known = set(map(_key, names))

    def cell(self, row: int, column: int) -> str:
        return f"{xl_col_to_name(column)}{self.grid.rows[row]}"

    def labels(self) -> tuple[dict[tuple[int, int], str], dict[tuple[int, int], str]]:
        """By place, the rows' and the columns': the row and the column that share most words."""
        words = [
            [_key(text) * (_key(text) in self._known or not _is_value(text)) for text in row]
            for row in self.texts
        ]
        downs = [Counter(column) for column in zip(*words, strict=True)]
        scores = {
            (row, column): sum(down[word] > (word == own[column]) for word in {*own} - {""})
            + (len({*own} & self._known) + len(down.keys() & self._known)) / 2
            for row, own in enumerate(words)
            if self.options.header_row in (None, self.grid.rows[row]) and sum(map(bool, own))
            for column, down in enumerate(downs)
            if len(down) > 1
        }
        if not any(scores.values()):
            raise InputError(
                f"{self.grid.source} has no labelled matrix. Put the same names along its top and "
                "down its side."
            )
        header, side = max(scores, key=scores.__getitem__)
        across = words[header][:side] + words[header][side + 1 :]
        named = (set(across) & set(downs[side]) | self._known) - {""}
        body = [
            row
            for row, own in enumerate(self.texts)
            if row != header
            and (row > header or words[row][side] in named)
            and (words[row][side] in named or any(map(is_number, own[side + 1 :])))
        ]
        filled = [
            column
            for column in range(len(downs))
            if (column != side and words[header][column] in named)
            or (column > side and any(is_number(self.texts[row][column]) for row in body))
        ]
        if not (body and filled):
            raise InputError(f"{self.grid.source} has no numbers between its names.")
        return (
            {(row, side): self.texts[row][side] for row in body},
            {(header, column): self.texts[header][column] for column in filled},
        )

    def placed(
        self, labels: dict[tuple[int, int], str], names: Sequence[str]
    ) -> list[tuple[int, int]]:
        """Where each name is among these labels."""
        source, wanted = self.grid.source, {_key(name): name for name in names}
        places: dict[str, tuple[int, int]] = {}
        missing = [name for key, name in wanted.items() if key not in map(_key, labels.values())]
        for place, label in labels.items():
            where, key = f"{source}, cell {self.cell(*place)}", _key(label)
            if not label:
                raise InputError(f"{where} is empty, but should name the numbers in line with it.")
            if key in places:
                raise InputError(f'{where}: "{label}" is in cell {self.cell(*places[key])} too.')
            flipped = key[1:] if key.startswith("-") else f"-{key}"
            if key not in wanted and (signed := wanted.get(flipped)):
                raise InputError(
                    f'{where}: "{label}" is the member "{signed}". Give both the same sign, so '
                    "that it is plain what the correlations are of."
                )
            if key not in wanted:
                whose = "the study's names for it" if self._known else "the rows' names"
                hint = suggest(label, missing) if missing else "Delete it, or add it to the study."
                raise InputError(f'{where}: "{label}" is not among {whose}. {hint}')
            places[key] = place
        if missing:
            first, *_, last = *labels, *list(labels)[-1:]
            raise InputError(
                f"{source}, cells {self.cell(*first)} to {self.cell(*last)}: the names lack "
                f"{listed(missing)}. Give each a row and a column."
            )
        return [places[_key(name)] for name in names]


def _is_value(text: str) -> bool:
    return is_number(text) or bool(re.fullmatch(MISSING, text, re.IGNORECASE))


class _Line(Column):
    """A column of the matrix, whose errors name their cell."""

    letters = ""

    def place(self, position: int) -> str:
        return f"{self.table.source}, cell {self.letters}{self.table.rows[position]}"


class _Matrix:
    def __init__(
        self, sheet: _Sheet, names: Sequence[str], rows: list[int], columns: list[int]
    ) -> None:
        self._sheet, self._names, self._rows, self._columns = sheet, names, rows, columns

    def correlations(self) -> FloatArray:
        values, percent = self._numbers()
        diagonal = np.eye(len(values), dtype=bool)
        if (np.diag(values)[~np.diag(percent)] == 100).any():
            sizes = np.where(percent | diagonal, 0, np.abs(np.nan_to_num(values)))
            # Under 1% is believed only where larger ones have fractions too.
            self._refuse(
                (sizes > 0) & (sizes < 1) & bool((sizes[sizes >= 1] % 1 == 0).all()),
                "looks like a decimal, though the diagonal is 100. Write all in one unit",
            )
            values = np.where(percent, values, np.round(values / 100, 15))
        self._refuse(diagonal & (np.abs(values - 1) > _ROUNDING), "should be 1, or 100%")
        self._refuse(
            np.abs(values) > 1 + _ROUNDING,
            "is not between -1 and 1. For percentages, write % or put 100 on the diagonal",
        )
        self._refuse(
            np.abs(values - values.T) > _ROUNDING,
            "disagrees with its mirror, {mirror}. Make them agree, or leave one triangle empty",
        )
        whole = np.where(diagonal, 1.0, np.where(np.isnan(values), values.T, values))
        self._refuse(np.isnan(whole), "has no number, and nor has {mirror}. For none, write 0")
        return np.asarray(np.clip((whole + whole.T) / 2, -1, 1))

    def _numbers(self) -> tuple[FloatArray, BoolArray]:
        grid = self._sheet.grid.take(np.array(self._rows))
        grid = replace(grid, columns=[grid.columns[column] for column in self._columns])
        table = Table(grid, self._sheet.options, self._names)
        lines = [_Line(table, column.name, column.cells) for column in table.columns]
        for line, column in zip(lines, self._columns, strict=True):
            line.letters = xl_col_to_name(column)
            # No correlation has thousands, so 1.000 is one.
            read = line.readings
            for mark, other in (".,", ",."):
                mine = read.doubtful & line.cells.matching(rf".*\{mark}.*")
                read.by_mark[other][mine] = np.nan
        table.columns = list(lines)
        values = [line.numbers(missing=MISSING, one_unit=False) for line in lines]
        return np.column_stack(values), np.column_stack([line.readings.percent for line in lines])

    def _refuse(self, wrong: BoolArray, problem: str) -> None:
        if not len(places := np.argwhere(wrong).tolist()):
            return
        places.sort(key=lambda place: (self._rows[place[0]], self._columns[place[1]]))
        (i, j), names = places[0], self._names
        others = [self._cell(*place) for place in places[1:] if place != [j, i]]
        also = f" So too {listed(others)}." if others else ""
        raise InputError(
            f"{self._sheet.grid.source}, {self._shown(i, j)}, {names[i]} with {names[j]}, "
            f"{problem.replace('{mirror}', self._shown(j, i))}.{also}"
        )

    def _cell(self, i: int, j: int) -> str:
        return self._sheet.cell(self._rows[i], self._columns[j])

    def _shown(self, i: int, j: int) -> str:
        text = self._sheet.texts[self._rows[i]][self._columns[j]]
        return f"cell {self._cell(i, j)}" + f" ({text})" * bool(text)
