"""Lengths of time as markets write them: 10, 10Y, 6 Mo, 2W."""

import numpy as np
import pyarrow.compute as pc

from proxylib.arrays import FloatArray
from proxylib.errors import InputError
from proxylib.files._grid import Cells
from proxylib.files._names import ROLES, unit_in, unit_said
from proxylib.files._notes import note
from proxylib.files._options import Role
from proxylib.files._table import Column

# How each unit is written in a cell, and how many make a year.
_UNITS = {
    "years": (r"y(?:rs?|ears?)?|j(?:ahre?)?|a(?:ns?|nni|nno|ños?)?", 1),
    "months": (r"m(?:os?|onths?|ois|onate?|es[ei]s?)?", 12),
    "weeks": (r"w(?:ks?|eeks?)?", 365 / 7),
    "days": (r"d(?:ays?)?", 365),
}
TENOR = rf"\d+(?:[.,]\d+)?[ -]?(?:{'|'.join(unit for unit, _ in _UNITS.values())})?"


def years_of(column: Column, role: Role = "term") -> FloatArray:
    """A bare number is in the unit that is stated, or that the header gives, or else in years."""
    source = column.table.source
    usual = column.table.options.units.get(role) or unit_in(
        f"{column.name} {column.unit}", tuple(_UNITS)
    )
    usual = usual or unit_said(column.table.remarks, tuple(_UNITS), ROLES[role][0])
    if usual and usual not in _UNITS:
        raise InputError(f'{source}: a {role} cannot be in "{usual}".')
    if usual and usual != "years":
        note(source, f"{column.called} is converted from {usual} to years.")
    counts = np.full(len(column.cells), float(_UNITS[usual or "years"][1]))
    for unit, count in _UNITS.values():
        counts[column.cells.matching(rf".*\d[ -]?(?:{unit})")] = count
    endings = "|".join(unit for unit, _ in _UNITS.values())
    bare = pc.replace_substring_regex(column.cells.text, rf"(?i)(\d)[ -]?(?:{endings})$", r"\1")
    values = Column(column.table, column.name, Cells(bare, column.cells.stored)).numbers()
    return np.asarray(values / counts)
