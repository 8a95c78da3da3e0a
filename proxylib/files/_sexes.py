"""Whose rates a column or a row holds."""

import pandas as pd

from proxylib.errors import InputError
from proxylib.files import _names as names
from proxylib.files._names import SEX_LETTERS, is_named, mentions, sex_in
from proxylib.files._notes import note
from proxylib.files._options import option, paired
from proxylib.files._table import Column, Table


def _is_in(table: Table, language: str) -> bool:
    return any(mentions(column.name, language) for column in table.columns)


def _letters(table: Table, seen: set[str]) -> dict[str, str]:
    """M is a man or a mujer, and V a vrouw or a varón: the header's language tells."""
    if {"m", "h"} <= seen or ("v" in seen and _is_in(table, names.IBERIAN)):
        return {"male": "h|v", "female": "m"}
    if "v" in seen and _is_in(table, names.DUTCH):
        return {"male": "m", "female": "v"}
    if {"m", "v"} <= seen:
        raise InputError(
            f"{table.source}: M and V are men and women in Dutch, but women and men in Spanish. "
            "Write M and F."
        )
    return SEX_LETTERS


def sex_of(column: Column, table: Table) -> str | None:
    """By its name, the label above it, the actuaries' x and y, or the table's title."""
    known = _letters(table, {other.name.lower() for other in table.columns})
    letters = [sex for sex, own in known.items() if mentions(column.name, own)]
    if mentions(column.name, names.CENTRAL) or mentions(column.name, r"k \d+"):
        letters = []
    spanning = sex_in(column.label) or sex_in(column.unit)
    if sex := sex_in(column.name) or spanning or (letters[0] if len(letters) == 1 else None):
        return sex
    has_y = any(mentions(other.name, r"[ql] ?y(?: ?\d+)?") for other in table.columns)
    for sex, letter in (("male", "x"), ("female", "y")) if has_y else ():
        if mentions(column.name, rf"[ql] ?{letter}(?: ?\d\w*)?"):
            return sex
    return None if mentions(table.title, names.BOTH_SEXES) else sex_in(table.title)


def sexes_by_row(column: Column, given: str | None) -> "pd.Series[str]":
    """By row; empty for both together. Codes are only understood once one has been chosen."""
    cells = pd.Series(column.cells.text.to_pylist())
    found = {}
    known = _letters(column.table, seen := set(cells.str.lower()))
    if seen == {"m"} and _is_in(column.table, names.IBERIAN):
        if not given:
            raise InputError(
                f"{column.table.source}, {column.called}: M alone may be men or women. Say which, "
                f"like {option('sex', 'female')}."
            )
        known = {given: "m"}
    for cell in cells.unique():
        letters = [sex for sex, own in known.items() if is_named(cell, own)]
        found[cell] = sex_in(cell) or next(iter(letters), None)
        if not found[cell] and (is_named(cell, names.BOTH_SEXES) or mentions(cell, "total")):
            found[cell] = ""
    if len(found) == 1 and not any(found.values()):
        return pd.Series(given or "", cells.index, dtype=str)
    unknown = cells.map(found).isna().to_numpy()
    remedy = (
        f"Write M or F; or choose its rows, like {paired('where', column.name, cells[0])}, and "
        "say by --sex whose they are."
    )
    column.refuse(unknown, "is not male or female", remedy)
    meanings = ", ".join(f'"{cell}" is {sex or "both"}' for cell, sex in found.items())
    note(column.table.source, f"in {column.called}, {meanings}.")
    return cells.map(found).astype(str)
