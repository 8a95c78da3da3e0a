"""A polynomial proxy as a workbook that calculates."""

import io
from collections.abc import Sequence
from typing import Any

import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from proxylib.fitting import Proxy, monomial_table
from proxylib.report._workbook import PLAIN_TEXT

_ABOUT = ["Output", "Term", "Link", "Coefficient"]
_VALUE = len(_ABOUT)


def formula_workbook(proxy: Proxy, notes: Sequence[str] = ()) -> bytes:
    """Stresses typed on the first sheet flow through the terms on the second.

    Each formula holds its value at the base too, for readers that do not calculate.
    """
    table, content = monomial_table(proxy), io.BytesIO()
    with xlsxwriter.Workbook(content, PLAIN_TEXT) as workbook:
        bold = workbook.add_format({"bold": True, "bottom": 1})
        front, terms = workbook.add_worksheet("Proxy"), workbook.add_worksheet("Terms")
        _stresses(front, proxy, bold, workbook.add_format({"bg_color": "#fff4d6"}))
        _terms(terms, table, proxy, bold)
        _outputs(front, table, proxy, bold)
        top, wrapped = len(proxy.domain.drivers) + len(proxy.functions) + 5, {"text_wrap": True}
        for row, note in enumerate(notes, start=top):
            front.merge_range(
                row, 0, row, 4, note, workbook.add_format(wrapped | {"valign": "top"})
            )
            front.set_row(row, 15 * (2 + len(note) // 90))
    return content.getvalue()


def _stresses(sheet: Any, proxy: Proxy, bold: Any, entry: Any) -> None:
    domain = proxy.domain
    sheet.write_row(0, 0, ["Driver", "Stress", "Fitted from", "Fitted to"], bold)
    for row, (name, *ends) in enumerate(
        zip(domain.drivers, domain.low, domain.high, strict=True), 1
    ):
        sheet.write_string(row, 0, name)
        sheet.write_number(row, 1, 0, entry)
        sheet.write_row(row, 2, ends)
        check = '=IF(OR(B{0}<C{0},B{0}>D{0}),"outside the fitted domain","")'.format(row + 1)
        sheet.write_formula(row, 4, check, None, "")
    sheet.set_column(0, 0, 30)
    sheet.set_column(1, 4, 18)


def _terms(sheet: Any, table: pd.DataFrame, proxy: Proxy, bold: Any) -> None:
    for column, name in enumerate([*_ABOUT, "Value", *proxy.domain.drivers]):
        sheet.write_string(0, column, name, bold)
    for row, cells in enumerate(table.itertuples(index=False), start=1):
        for column in range(3):
            sheet.write_string(row, column, cells[column])
        sheet.write_number(row, 3, cells[3])
        powers = cells[_VALUE:]
        sheet.write_row(row, _VALUE + 1, powers)
        # Only the drivers in the term: to Excel, 0^0 is an error.
        factors = "".join(
            f"*Proxy!$B${driver + 2}^{xl_rowcol_to_cell(row, _VALUE + 1 + driver)}"
            for driver, power in enumerate(powers)
            if power
        )
        sheet.write_formula(row, _VALUE, f"=D{row + 1}{factors}", None, 0 if factors else cells[3])
    sheet.set_column(0, _VALUE, 22)
    sheet.freeze_panes(1, 2)


def _outputs(sheet: Any, table: pd.DataFrame, proxy: Proxy, bold: Any) -> None:
    top, base = len(proxy.domain.drivers) + 2, proxy.domain.base()
    sheet.write_row(top, 0, ["Output", "Value", "Weight"], bold)
    outputs, links = table.iloc[:, 0], table.iloc[:, 2]
    for row, (name, value) in enumerate(proxy.predict(base).iloc[0].items(), start=top + 1):
        sums = []
        for link, shape in (("log", "EXP({})"), ("identity", "{}")):
            if len(rows := table.index[(outputs == name) & (links == link)]):
                sums.append(shape.format(f"SUM(Terms!E{rows[0] + 2}:E{rows[-1] + 2})"))
        sheet.write_string(row, 0, name)
        sheet.write_formula(row, 1, "=" + "+".join(sums), None, value)
        sheet.write_number(row, 2, proxy.weights.get(str(name), 0))
    if proxy.weights:
        first, last = top + 2, top + 1 + len(proxy.functions)
        total = f"=SUMPRODUCT(B{first}:B{last},C{first}:C{last})"
        sheet.write_string(last, 0, "Own funds", bold)
        sheet.write_formula(last, 1, total, bold, proxy.own_funds(base)[0])
