"""Finding the row that names a table's columns, below any titles."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from proxylib.errors import InputError
from proxylib.files._dates import date_readings
from proxylib.files._grid import Grid
from proxylib.files._names import KEYS, UNITS, is_named, unaccented
from proxylib.files._numbers import MISSING, SPREADSHEET_ERROR, is_number
from proxylib.files._options import option

_NO_VALUE = re.compile(f"{MISSING}|{SPREADSHEET_ERROR}", re.IGNORECASE)
_MONEY = r"(?:[€£$]|eur|usd|gbp|chf|[km]eur)? ?(?:k|m|mn|mio|bn|'?000s?|millions?|thousands?)?"
_UNIT = re.compile(
    rf"[(\[].*[)\]]|-+|(?:in )?(?:[%‰]|{'|'.join(UNITS.values())})(?: p\.?a\.?)?|units?:?|"
    rf"(?:in )?{_MONEY} ?(?:[€£$]|eur|usd|gbp)?|(?:yy|dd|mm)[-/.ymd]+|index|decimal",
    re.IGNORECASE,
)


class Header(NamedTuple):
    position: int
    # Whether the row above has the first part of its names.
    is_second: bool = False


def kind_of(cell: str) -> str:
    if not cell:
        return "blank"
    if _NO_VALUE.fullmatch(cell):
        return "none"
    if is_number(cell):
        return "number"
    return "date" if any(date_readings(cell, numbers=True)) else "word"


def is_year(cell: str) -> bool:
    return bool(re.fullmatch(r"(?:1[6-9]|2[01])\d\d", cell))


def is_units(cells: Sequence[str]) -> bool:
    return any(cells) and all(
        _UNIT.fullmatch(unaccented(cell)) and not is_number(cell) for cell in cells
    )


def header_of(grid: Grid, header_row: int | None) -> Header:
    if header_row is not None and grid.header is None:
        if header_row not in grid.rows:
            raise InputError(f"{grid.source}, row {header_row} is empty, so it is not the header.")
        return Header(int(grid.rows.searchsorted(header_row)))
    if grid.header is not None:
        return Header(grid.header)

    top = grid.top(max(20, min(200, 20_000 // len(grid.columns))))
    kinds = [[kind_of(cell) for cell in row] for row in top]
    # A short series may have a long preamble.
    dated = next((row for row, own in enumerate(kinds) if own[0] == "date"), 0)
    body = kinds[max(len(kinds) // 2, dated if kinds[-1][0] == "date" else 0) :]
    usual = [Counter(column).most_common(1)[0][0] for column in zip(*body, strict=True)]
    filled = [column for column, kind in enumerate(usual) if kind != "blank"] or [0]
    valued = [column for column, kind in enumerate(usual) if kind in ("number", "date")]
    key = filled[0]
    is_series = usual[key] == "date" or all(is_year(row[key]) for row in top[-len(body) :])

    def spans(row: int) -> bool:
        named = [bool(top[row][column]) for column in filled]
        # The first column's name is often left out.
        return sum(named) + (not named[0] and any(named)) > len(filled) / 2

    def is_data(row: int) -> bool:
        if is_series and kinds[row][key] != "none" and not re.search(r"\d", top[row][key]):
            return False
        same = sum(kinds[row][column] == usual[column] for column in valued)
        return same > sum(kinds[row][column] == "word" for column in valued)

    wide = [row for row in range(len(top)) if spans(row)]
    worded = [
        row for row in wide if "word" in kinds[row] and not {"number", "date"} & {*kinds[row]}
    ]
    if not valued:
        return Header((worded or wide or [0])[0])
    first = next((row for row in wide if is_data(row)), len(top))
    keyed = [row for row in wide if row <= first and is_named(top[row][key], KEYS)]
    if is_series and keyed and keyed[-1] not in worded:
        return Header(keyed[-1])
    if above := [row for row in worded if row < first]:
        # Where rows are named by words, the first may well be called "x" or "date".
        is_headed = usual[key] == "word" and all(top[above[-1]][column] for column in filled)
        if keyed and keyed[-1] > above[-1] and not is_headed:
            return Header(keyed[-1])
        return _chosen(grid, top, above, filled, is_series=is_series)
    # Names such as "age, 2020, 2021" or ", 1, 2, 3".
    telling = [valued[0], *(column for column in valued if usual[column] == "date")]
    for row in keyed or wide:
        has_name = row in keyed or "word" in (kinds[row][column] for column in telling)
        if row <= first and (has_name or not top[row][key]):
            return Header(row)
    if usual[key] == "date" and first == 0:
        return Header(-1)
    fullest = max(range(max(first, 1)), key=lambda row: sum(map(bool, top[row])))
    raise InputError(
        f"{grid.source} has no header above row {grid.rows[min(first, len(top) - 1)]}. "
        "Add a row that names the columns, or say which it is, like "
        f"{option('header_row', str(grid.rows[fullest]))}."
    )


def _chosen(
    grid: Grid, top: list[list[str]], above: list[int], filled: list[int], *, is_series: bool
) -> Header:
    """The last row of words, unless the one right above it could be the header just as well."""

    def names(row: int) -> list[str]:
        return [top[row][column] for column in filled]

    def flaws(row: int) -> int:
        own = names(row)
        remark = own[0].endswith(":") or own[0].startswith("# ")
        return remark + ("" in own[1:]) + (len(set(own)) < len(own))

    last, keyed = above[-1], [row for row in above if is_named(names(row)[0], KEYS)]
    given = list(filter(None, names(last)))
    has_repeats = len(set(given)) < len(given)
    is_under = last > 0 and grid.rows[last - 1] == grid.rows[last] - 1
    if is_under and last - 1 in above and is_units(names(last)):
        return Header(last - 1)
    if is_series and keyed and keyed[-1] < last and not has_repeats:
        return Header(keyed[-1])
    if is_under and has_repeats and sum(map(bool, top[last - 1])) > 1:
        return Header(last, is_second=True)
    if last - 1 not in above or not is_under or flaws(last) < flaws(last - 1):
        return Header(last)
    if keyed and keyed[-1] == last:
        return Header(last)
    if is_series and not names(above[0])[0]:  # a list of facts about each series follows it
        return Header(above[0])
    if keyed and keyed[-1] == last - 1 and not names(last)[0]:
        return Header(last, is_second=True)
    raise InputError(
        f"{grid.source}: rows {grid.rows[last - 1]} and {grid.rows[last]} both look like headers. "
        "If one holds units, put them into the numbers and delete it. Otherwise say which is "
        f"the header, like {option('header_row', str(grid.rows[last]))}."
    )
