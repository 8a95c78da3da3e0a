"""Lengths of time as markets write them: 10, 10Y, 6 Mo, 2W."""

import re

import numpy as np
import pyarrow.compute as pc

from proxylib.arrays import FloatArray
from proxylib.files._grid import Cells
from proxylib.files._table import Column, folded

# How each unit is written in a cell, its word in a header, and how many make a year.
_UNITS = (
    (r"y(?:rs?|ears?)?", "year", 1),
    (r"m(?:os?|onths?)?", "month", 12),
    (r"w(?:ks?|eeks?)?", "week", 365 / 7),
    (r"d(?:ays?)?", "day", 365),
)
TENOR = rf"\d+(?:[.,]\d+)? ?(?:{'|'.join(unit for unit, *_ in _UNITS)})?"


def years_of(column: Column) -> FloatArray:
    """A bare number is in the unit that the column's name gives, or else in years."""
    words = folded(column.name)
    named = (count for _, word, count in _UNITS if re.search(rf"\b{word}s?\b", words))
    usual = 12 if "month" in words else next(named, 1)
    counts = np.full(len(column.cells), float(usual))
    for unit, _, count in _UNITS:
        counts[column.cells.matching(rf".*\d ?{unit}")] = count
    endings = "|".join(unit for unit, *_ in _UNITS)
    bare = pc.replace_substring_regex(column.cells.text, rf"(?i)(\d) ?(?:{endings})$", r"\1")
    values = Column(column.table, column.name, Cells(bare, column.cells.stored)).numbers()
    return np.asarray(values / counts)
