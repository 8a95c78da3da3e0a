"""Every table of a report, in a workbook."""

import base64
import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

import xlsxwriter

from proxylib.exhibits import Table
from proxylib.report._document import Document, Picture, Stamp

_FORMATS = {"count": "#,##0", "share": "0.00%", "points": "0.0%", "p": "0.0000"}
# Users' names must stay text.
PLAIN_TEXT = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}


def to_workbook(document: Document, stamp: Stamp) -> bytes:
    summary = Table.of(
        f"{document.title}: {document.kind}",
        {"Item": "text", "Value": "text"},
        [
            *((figure.label, figure.value) for figure in document.figures),
            (document.question, document.answer),
            *((line.lead, line.text) for line in stamp.signed),
            *(("To do", action) for action in document.actions),
            *(("Check", warning) for warning in stamp.warnings),
        ],
        stamp.byline,
    )
    sheets = [("Summary", [summary, *filter(None, [document.overview])], list[Picture]())]
    for section in [*document.walk(), *filter(None, [stamp.provenance])]:
        if tables := [block for block in section.blocks if isinstance(block, Table)]:
            pictures = [b for b in section.blocks if isinstance(b, Picture) and section.is_pictured]
            sheets.append((section.title, tables, pictures))
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, PLAIN_TEXT) as workbook:
        for number, (title, tables, pictures) in enumerate(sheets, start=1):
            _write(workbook, sheet := workbook.add_worksheet(sheet_name(number, title)), tables)
            for picture in pictures:
                image = io.BytesIO(base64.b64decode(picture.url.partition(",")[2]))
                style = {"image_data": image, "x_scale": 0.5, "y_scale": 0.5}
                beside = 1 + max(len(table.columns) for table in tables)
                sheet.insert_image(0, beside, "tree.png", style | {"description": picture.title})
    return content.getvalue()


def tables_workbook(sheets: Mapping[str, Sequence[Table]]) -> bytes:
    """With these very names, and amounts shown to two places."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, PLAIN_TEXT) as workbook:
        for name, tables in sheets.items():
            _write(workbook, sheet := workbook.add_worksheet(name), tables, amount="#,##0.00")
            for column in range(max(len(table.columns) for table in tables)):
                cells = [r[column] for t in tables for r in t.rows if column < len(r)]
                widths = [len(cell) + 1 for cell in cells if isinstance(cell, str)]
                sheet.set_column(column, column, min(110, max([12, *widths])))
    return content.getvalue()


def sheet_name(number: int, title: str) -> str:
    return re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", f"{number} {title}")[:31].strip()


def _write(workbook: Any, sheet: Any, tables: Sequence[Table], **more: str) -> None:
    bold = workbook.add_format({"bold": True})
    heading = workbook.add_format({"bold": True, "bottom": 1})
    formats = {
        s: workbook.add_format({"num_format": code}) for s, code in (_FORMATS | more).items()
    }
    row = 0
    for table in tables:
        sheet.write_string(row, 0, table.title, bold)
        for column, (name, style) in enumerate(table.columns):
            sheet.write_string(row + 1, column, name, heading)
            for offset, cells in enumerate(table.rows, start=2):
                if isinstance(cell := cells[column], str):
                    sheet.write_string(row + offset, column, cell)
                elif cell is not None:
                    sheet.write_number(row + offset, column, cell, formats.get(style))
        row += len(table.rows) + 2
        sheet.write_string(row, 0, table.note)
        row += 2
    sheet.set_column(0, 0, 36)
    sheet.set_column(1, max(1, *(len(table.columns) for table in tables)), 18)
