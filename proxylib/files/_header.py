"""Finding the row that names a table's columns, below any titles."""

import re
from collections import Counter

from proxylib.errors import InputError
from proxylib.files._dates import is_date
from proxylib.files._grid import Grid
from proxylib.files._numbers import MISSING, SPREADSHEET_ERROR, is_number
from proxylib.files._options import option

_NO_VALUE = re.compile(f"{MISSING}|{SPREADSHEET_ERROR}", re.IGNORECASE)


def header_position(grid: Grid, header_row: int | None) -> int:
    if header_row is not None and grid.header is None:
        if header_row not in grid.rows:
            raise InputError(f"{grid.source}, row {header_row} is empty, so it is not the header.")
        return int(grid.rows.searchsorted(header_row))
    if grid.header is not None:
        return grid.header

    top = grid.top(max(20, min(200, 20_000 // len(grid.columns))))
    kinds = [[_kind(cell) for cell in row] for row in top]
    body = kinds[len(kinds) // 2 :]
    usual = [Counter(column).most_common(1)[0][0] for column in zip(*body, strict=True)]
    filled = [column for column, kind in enumerate(usual) if kind != "blank"] or [0]
    valued = [column for column, kind in enumerate(usual) if kind in ("number", "date")]

    def spans(row: int) -> bool:
        named = [bool(top[row][column]) for column in filled]
        # The first column's name is often left out.
        return sum(named) + (not named[0] and any(named)) > len(filled) / 2

    def is_data(row: int) -> bool:
        same = sum(kinds[row][column] == usual[column] for column in valued)
        return same > sum(kinds[row][column] == "word" for column in valued)

    wide = [row for row in range(len(top)) if spans(row)]
    worded = [
        row for row in wide if "word" in kinds[row] and not {"number", "date"} & {*kinds[row]}
    ]
    if not valued:
        return (worded or wide or [0])[0]
    first = next((row for row in wide if is_data(row)), len(top))
    if above := [row for row in worded if row < first]:
        return _chosen(grid, top, above, filled)
    # Names such as "age, 2020, 2021" or ", 1, 2, 3".
    telling = [valued[0], *(column for column in valued if usual[column] == "date")]
    for row in wide:
        is_named = "word" in (kinds[row][column] for column in telling)
        if row <= first and (is_named or not top[row][filled[0]]):
            return row
    raise InputError(
        f"{grid.source} has no header above row {grid.rows[min(first, len(top) - 1)]}. "
        f"Add a row that names the columns, or say which it is, like {option('header_row', '1')}."
    )


def _chosen(grid: Grid, top: list[list[str]], above: list[int], filled: list[int]) -> int:
    """The last row of words, unless the one right above it could be the header just as well."""

    def flaws(row: int) -> int:
        names = [top[row][column] for column in filled]
        remark = names[0].endswith(":") or names[0].startswith("# ")
        return remark + ("" in names[1:]) + (len(set(names)) < len(names))

    last = above[-1]
    if last - 1 not in above or grid.rows[last - 1] != grid.rows[last] - 1:
        return last
    if flaws(last) < flaws(last - 1):
        return last
    raise InputError(
        f"{grid.source}: rows {grid.rows[last - 1]} and {grid.rows[last]} both look like headers. "
        "If one holds units, put them into the numbers and delete it. Otherwise say which is "
        f"the header, like {option('header_row', str(grid.rows[last]))}."
    )


def _kind(cell: str) -> str:
    if not cell:
        return "blank"
    if _NO_VALUE.fullmatch(cell):
        return "none"
    return "number" if is_number(cell) else "date" if is_date(cell) else "word"
