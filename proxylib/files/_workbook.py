"""Excel workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from proxylib.errors import InputError, listed, suggest
from proxylib.files._grid import Cells, Grid, require_size, transposed
from proxylib.files._names import ABOUT, is_named
from proxylib.files._numbers import is_number
from proxylib.files._options import option
from proxylib.limits import MAX_UNPACKED_BYTES

UNCALCULATED = "#FORMULA NOT CALCULATED"
# With more sheets than this, none is opened to see whether it has a table.
_MOST_OPENED = 12
_ERROR_CELL = re.compile(
    rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*(?<!/)>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)'
)
# A program that writes a formula seldom writes its value. One whose value is "" has t="str".
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]* t="str")[^>]*(?<!/)>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)'
    rb"(?:<v ?/>|<v></v>)?</c>"
)
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')


_FAULTS = (
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    ElementTree.ParseError,
    EOFError,
    NotImplementedError,
)


class _Book(NamedTuple):
    names: list[str]
    visible: list[str]
    rows: Callable[[str], Sequence[Sequence[object]]]


def _opened(data: bytes) -> _Book:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError:
        if data.startswith(b"PK") or not (other := _by_xlrd(data)):
            raise
        return other
    visible = [
        one.name
        for one in book.sheets_metadata
        if one.visible == SheetVisibleEnum.Visible and one.typ == SheetTypeEnum.WorkSheet
    ]
    return _Book(
        book.sheet_names,
        visible,
        lambda name: book.get_sheet_by_name(name).to_python(skip_empty_area=False),
    )


def _by_xlrd(data: bytes) -> _Book | None:
    """It opens old workbooks that calamine does not, such as MSCI's."""
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    try:
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())
        sheets = {s.name: [list(map(value, row)) for row in s.get_rows()] for s in book.sheets()}
    except Exception:  # it raises all kinds on a damaged file
        return None
    return _Book([*sheets], [s.name for s in book.sheets() if not s.visibility], sheets.__getitem__)


def _has_table(rows: Sequence[Sequence[object]]) -> bool:
    """Unlike a sheet of notes."""

    def is_data(row: Sequence[object]) -> bool:
        filled = [cell for cell in row if cell != ""]
        values = sum(not isinstance(cell, str) or is_number(cell) for cell in filled)
        return len(filled) > 1 and values > 0 and not any(len(str(cell)) > 60 for cell in filled)

    return sum(map(is_data, rows[:500])) > 1


def workbook_grid(
    source: str, data: bytes, sheet: str | None, usual: str | None, *, merged: bool = False
) -> Grid:
    """With `merged`, a cell that is merged down a column is in each of its rows."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        if archive and (size := sum(m.file_size for m in archive.infolist())) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{source} unpacks to {size / 1e9:.1f} GB; the most that is read is "
                f"{MAX_UNPACKED_BYTES / 1e9:.0f} GB. Save the sheet as CSV."
            )
        workbook = _opened(data)

        def rows_of(name: str) -> Sequence[Sequence[object]]:
            xml = _sheet_xml(archive, name) if archive else b""
            _require_extent(f'{source}, sheet "{name}"', xml)
            rows = workbook.rows(name)
            cells = _with_errors([list(row) for row in rows], xml)
            for letters, first, last in _MERGED.findall(xml) if merged else ():
                column = _column_number(letters) - 1
                for row in cells[int(first) : int(last)]:
                    if column < min(len(row), len(cells[int(first) - 1])):
                        row[column] = cells[int(first) - 1][column]
            return cells

        names = _candidates(source, workbook, sheet, usual)
        names = [name for name in names if not is_named(name, ABOUT)] or names
        filled = (
            {n: rows for n in names if (rows := rows_of(n))} if len(names) <= _MOST_OPENED else None
        )
        if filled and len(filled) > 1:
            filled = {name: rows for name, rows in filled.items() if _has_table(rows)} or filled
    except _FAULTS as error:
        raise InputError(
            f"{source} cannot be read as a workbook ({error}). "
            "It may be damaged or have a password: save it again from Excel."
        ) from None
    if filled is None or len(filled) > 1:
        longest = max(filled, key=lambda name: sum(map(len, filled[name]))) if filled else names[-1]
        raise InputError(
            f"{source} has several sheets: {listed(filled or names, most=12)}. "
            f"Name one, like {option('sheet', longest)}."
        )
    name, rows = next(iter(filled.items()), ("", []))
    shown = f'{source}, sheet "{name}"' if name and len(workbook.names) > 1 else source
    columns = [Cells.of_values(column) for column in transposed(rows)]
    return Grid(shown, columns, np.arange(1, len(rows) + 1))


def _candidates(source: str, workbook: _Book, sheet: str | None, usual: str | None) -> list[str]:
    names = workbook.names
    if sheet is not None:
        named = [name for name in names if name.strip().casefold() == sheet.strip().casefold()]
        if not named:
            raise InputError(f'{source} has no sheet "{sheet}". {suggest(sheet, names)}')
        return named
    visible = workbook.visible
    return [name for name in visible if usual and re.search(usual, name, re.I)] or visible


def _sheet_xml(archive: zipfile.ZipFile, name: str) -> bytes:
    """Empty for a workbook that is zipped but is not xlsx."""
    try:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        sheet = next(s for s in book.iterfind(".//{*}sheet") if s.get("name") == name)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        target = next(one.attrib["Target"] for one in links if one.get("Id") == link)
        return archive.read("xl/" + target.lstrip("/").removeprefix("xl/"))
    except (KeyError, StopIteration):
        return b""


def _require_extent(source: str, xml: bytes) -> None:
    """One stray cell in a far corner would have every cell before it laid out in memory."""
    letters = {found[1] for found in re.finditer(rb'<c r="([A-Z]+)\d+"[^>]*(?<!/)>', xml)}
    last = re.match(rb'<c r="[A-Z]+(\d+)', xml[xml.rfind(b'<c r="', 0, xml.rfind(b"</c>")) :])
    if letters and last:
        require_size(source, int(last[1]), max(map(_column_number, letters)))


def _with_errors(rows: list[list[object]], xml: bytes) -> list[list[object]]:
    """calamine gives an error such as #N/A as an empty cell, which would hide it.

    So too a formula that has never been calculated.
    """
    errors = _ERROR_CELL.findall(xml) if b't="e"' in xml else []
    if b"<f" in xml:
        errors += [(*place, UNCALCULATED.encode()) for place in _UNCALCULATED.findall(xml)]
    for letters, number, error in errors:
        row, column = int(number), _column_number(letters)
        rows += [[] for _ in range(row - len(rows))]
        rows[row - 1] += [""] * (column - len(rows[row - 1]))
        rows[row - 1][column - 1] = error.decode()
    return rows


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
