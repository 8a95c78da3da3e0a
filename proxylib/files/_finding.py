"""Finding a table among titles, units, facts, footers and other tables."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from proxylib.errors import InputError, listed
from proxylib.files._grid import Grid
from proxylib.files._header import Header, header_of, is_units, is_year, kind_of
from proxylib.files._notes import note
from proxylib.files._options import ReadOptions, option

TOTAL = r"(?:grand |sub)?totals?:?|sum|summe|gesamt|average"
_REMARK = re.compile(
    r"[#*©`]|_{3}|={3}|(?:source|quelle|fuente|fonte|bron|notes?|end)\b|.*:$", re.IGNORECASE
)
_LONGEST_FOOTER, _MOST_BLOCKS, _MOST_FACTS = 200, 200, 40


class Found(NamedTuple):
    body: Grid
    names: list[str]
    # By column: its unit, and the label that spans it.
    units: list[str]
    labels: list[str]
    title: str
    footer: str
    # The header's row, as a spreadsheet shows it.
    row: int


def find_table(
    grid: Grid, options: ReadOptions, key: str | None = None, *, loose: bool = False
) -> Found:
    """`key` is a pattern for a name that the header must have.

    With one, a `loose` reader tells tables that are side by side apart for itself.
    """
    if (chosen := numbered(grid, options, is_own=bool(loose and key))) is not None:
        grid = chosen
    elif grid.header is None and (parts := _stacked(grid)):
        grid = _one_of(grid, parts, options, key)
    whole, grid = grid, _without_footer(grid) if grid.header is None else grid
    after = whole.take(np.arange(len(grid.rows), len(whole.rows))).top(_LONGEST_FOOTER)
    footer = " ".join(cell for row in after for cell in row if cell)
    header, is_second = _header(grid, options, key)
    width, top = len(grid.columns), grid.top(header + 1)
    names = top[header] if header >= 0 else [f"column {at + 1}" for at in range(width)]
    is_under = header > 0 and grid.rows[header - 1] == grid.rows[header] - 1
    # A lone cell further up is a title, and spans nothing.
    rows = [row for row in top[max(0, header - 4) : header - 1] if sum(map(bool, row)) > 1]
    rows = rows * loose + ([top[header - 1]] if is_under else [])
    labels = [
        " ".join(filter(None, own)) for own in zip([""] * width, *map(_spanning, rows), strict=True)
    ]
    if is_second:
        names = _joined(top[header - 1], names)
    first, units = _below(grid, header, loose=loose)
    if any(units) and not is_units(units):
        names, units = _joined(names, units), [""] * width
    given = Counter(filter(None, names))
    if loose and is_under and max(given.values(), default=1) > 1 and not key:
        above = _spanning(top[header - 1])
        names = [
            f"{a} {name}".strip() if given[name] > 1 else name
            for a, name in zip(above, names, strict=True)
        ]
    body = grid.take(np.arange(first, len(grid.rows)))
    title = " ".join(cell for row in top[:header] for cell in row if cell)
    return Found(body, names, units, labels, title, footer, int(grid.rows[max(header, 0)]))


def numbered(grid: Grid, options: ReadOptions, *, is_own: bool = False) -> Grid | None:
    """The table that `table_number` chooses. `is_own` leaves those side by side to the reader."""
    if options.table_number and (parts := _stacked(grid) or ([] if is_own else _abreast(grid))):
        if options.table_number > len(parts):
            raise InputError(f"{grid.source} has only {len(parts)} tables.")
        return parts[options.table_number - 1]
    if (options.table_number or 1) > 1 and not is_own:
        raise InputError(f"{grid.source} has only one table.")
    return None


def refuse_stacked(grid: Grid) -> None:
    if parts := _stacked(grid):
        raise several(grid.source, [_described(part) for part in parts])


def _header(grid: Grid, options: ReadOptions, key: str | None) -> Header:
    keyed = [row for row, _ in grid.labelled(key)] if key and not options.header_row else []
    header = next((row for row in keyed if sum(map(bool, grid.row(row))) > 1), None)
    return header_of(grid, options.header_row) if header is None else Header(header)


def _spanning(cells: list[str]) -> list[str]:
    """A merged cell is kept in its first column alone."""
    labels = list(cells)
    for at in range(1, len(labels)):
        labels[at] = labels[at] or labels[at - 1]
    return labels


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    return [
        f"{label} {name}".strip() if name or own else ""
        for label, name, own in zip(_spanning(upper), lower, upper, strict=True)
    ]


def _below(grid: Grid, header: int, *, loose: bool) -> tuple[int, list[str]]:
    """The first row of data, and any units or further names before it. Facts may follow those."""
    first, units = header + 1, [""] * len(grid.columns)
    rows = grid.top(first + _MOST_FACTS)[first:]
    if grid.header is not None or len(rows) < 2:
        return first, units
    key = next((at for at, cell in enumerate(rows[-1]) if cell), 0)
    kinds = set(map(kind_of, rows[0]))
    is_names = loose and not rows[0][key] and kinds == {"blank", "word"} and len(rows[0]) > 2
    if (is_units(rows[0]) or is_names) and "number" in map(kind_of, rows[1] + rows[-1]):
        first, units, rows = first + 1, rows[0], rows[1:]
    if (
        loose
        and len(rows[0]) > 2
        and not any(rows[0][key + 1 :])
        and kind_of(rows[0][key]) == "word"
    ):
        note(grid.source, f'row {grid.rows[first]} is taken as a heading: "{rows[0][key][:50]}".')
        first, rows = first + 1, rows[1:]
    is_dated = [kind_of(row[key]) == "date" or is_year(row[key]) for row in rows] or [False]
    dated = is_dated.index(True) if is_dated[-1] else 0

    def is_fact(row: list[str]) -> bool:
        """Among years, a row of numbers under a word may be that of all the earlier ones."""
        is_label = kind_of(row[key]) == "word" and not re.search(r"\d", row[key])
        if "number" in map(kind_of, row):
            return is_label and not is_year(rows[dated][key])
        return is_label or not row[key]

    if dated and all(map(is_fact, rows[:dated])):
        note(grid.source, f"{_span(grid, first, first + dated)} taken as facts about the series.")
        first += dated
    return first, units


def _span(grid: Grid, first: int, end: int) -> str:
    low, high = grid.rows[first], grid.rows[end - 1]
    return f"row {low} is" if low == high else f"rows {low} to {high} are"


def _without_footer(grid: Grid) -> Grid:
    """Remarks after the last row of data. A row that could be a damaged one of data stays."""
    start = max(0, len(grid.rows) - _LONGEST_FOOTER * 100 // max(100, len(grid.columns)))
    rows = grid.take(np.arange(start, len(grid.rows))).top(_LONGEST_FOOTER)
    leads = [kind_of(next(filter(None, row), "")) for row in rows]
    if len(grid.columns) < 2:
        return grid
    end = len(rows)
    while end and _is_remark(rows[end - 1]):
        end -= 1
    if not 1 < end < len(rows):
        return grid
    filled = [cell for cell in rows[end] if cell]
    is_apart = grid.rows[start + end] > grid.rows[start + end - 1] + 1
    is_prose = bool(_REMARK.match(filled[0])) or (len(filled) == 1 and " " in filled[0])
    if leads[end - 1] in ("number", "date"):
        is_footer = is_apart or is_prose or all(" " in cell for cell in filled)
    else:
        is_short = all(sum(map(bool, row)) == 1 or _REMARK.match(row[0]) for row in rows[end:])
        is_footer = is_short and (bool(_REMARK.match(filled[0])) or (is_apart and is_prose))
    if not is_footer:
        return grid
    text = f'{_span(grid, start + end, len(grid.rows))} left out as a footer: "{filled[0][:50]}".'
    note(grid.source, text, changes=True)
    return grid.take(np.arange(start + end))


def _is_remark(row: list[str]) -> bool:
    lead = next(filter(None, row), "")
    if kind_of(lead) != "word" or re.fullmatch(TOTAL, lead, re.IGNORECASE):
        return False
    return lead.endswith(":") or "number" not in map(kind_of, row)


def _stacked(grid: Grid) -> list[Grid]:
    """Tables one under another, each with its titles; or none, if there is but one."""
    gaps = (np.flatnonzero(np.diff(grid.rows) > 1) + 1).tolist()
    starts: list[int] = []
    blocks = list(pairwise([0, *gaps, len(grid.rows)])) if 0 < len(gaps) < _MOST_BLOCKS else []
    titled = None
    for first, end in blocks:
        rows = grid.take(np.arange(first, min(end, first + 8))).top()
        kinds = [[kind_of(cell) for cell in row if cell] for row in rows]
        wide = [own for own in kinds if len(own) > 1]
        data = [own for own in wide[1:] if own.count("number") + own.count("date") > len(own) / 2]
        if len(data) > 1 and _heads(wide[0], wide[-1]):
            starts.append(first if titled is None else titled)
        is_title = not any("number" in own for own in kinds)
        titled = (first if titled is None else titled) if is_title else None
    if len(starts) < 2:
        return []
    return [grid.take(np.arange(*ends)) for ends in pairwise([*starts, len(grid.rows)])]


def _heads(kinds: list[str], data: list[str]) -> bool:
    return "number" not in kinds or (kinds[0] == "word" and data[0] != "word")


def _abreast(grid: Grid) -> list[Grid]:
    """Tables side by side, with an empty column between each two."""
    blank = [-1, *(at for at, cells in enumerate(grid.columns) if cells.blank.all())]
    spans = [(a + 1, b) for a, b in pairwise([*blank, len(grid.columns)]) if b - a > 2]
    if len(spans) < 2:
        return []
    return [replace(grid, columns=grid.columns[a:b]).without_blank_rows() for a, b in spans]


def _one_of(grid: Grid, parts: list[Grid], options: ReadOptions, key: str | None) -> Grid:
    """A few rows of parameters may stand above the table. Otherwise the user must choose."""
    if options.header_row:
        return next((part for part in parts if options.header_row in part.rows), grid)
    named = [part for part in parts if key and any(part.labelled(key))]
    if len(named) == 1:
        return named[0]
    heads = [_first_names(part) for part in parts]
    if heads[-1] not in heads[:-1] and len(parts[-1].rows) > 0.6 * len(grid.rows):
        return parts[-1]
    raise several(grid.source, [_described(part) for part in parts])


def refuse_abreast(grid: Grid) -> None:
    if parts := _abreast(grid):
        raise several(grid.source, [_described(part) for part in parts])


def _first_names(part: Grid) -> list[str]:
    rows = ([cell for cell in row if cell] for row in part.top(20))
    return next((row for row in rows if len(row) > 1), [])


def _described(part: Grid) -> str:
    title = [cell for cell in part.row(0) if cell]
    return f'"{listed(title, 3)[:60]}", from row {part.rows[0]}'


def several(source: str, tables: list[str]) -> InputError:
    each = listed((f"({at}) {text}" for at, text in enumerate(tables, start=1)), 12)
    first = option("table_number", "1")
    return InputError(f"{source} has {len(tables)} tables: {each}. Choose one, like {first}.")
