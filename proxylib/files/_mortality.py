"""Mortality tables: the ONS's workbooks, the SOA's XTbML, or ages and rates."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from proxylib.arrays import BoolArray
from proxylib.errors import InputError, listed
from proxylib.files._grid import Cells, Grid
from proxylib.files._open import file_bytes, open_grid
from proxylib.files._options import ReadOptions, option
from proxylib.files._table import Column, Table, folded
from proxylib.files._xtbml import is_xtbml, xtbml_rates

SEXES = {"male": r"m|males?|men|man", "female": r"f|females?|w|women|woman"}
_AGE_NAMES = r"age\b.*|x|attained age"
_RATE_NAMES = r"q ?\(?x\)?|q|(?:mortality )?rate|mortality"


def read_mortality(
    path: Path | str,
    options: ReadOptions | None = None,
    *,
    column: str | None = None,
    sex: str | None = None,
) -> pd.DataFrame:
    """`age`, `sex` and `qx`. A table that names no sex is for `sex`, or else for both."""
    options = options or ReadOptions()
    if is_xtbml(data := file_bytes(path)):
        title, rates = xtbml_rates(str(path), data)
        parts = [rates.assign(sex=_sex_in(title))]
    else:
        grid = open_grid(path, options)
        rate_columns = list(grid.labelled("qx"))
        if len(rate_columns) > 1 and rate_columns[0][0] == rate_columns[1][0]:
            parts = [_under_its_sex(grid, options, *place) for place in rate_columns]
        else:
            parts = _plain(Table.under_header(grid, options), column)
    table = pd.concat(parts)
    if table["sex"].isna().all():
        table = pd.concat([table.assign(sex=one) for one in SEXES])
    if sex and (table := table[table["sex"] == sex]).empty:
        raise InputError(f"{path} has no rates for {sex} lives.")
    for one, ages in table.groupby("sex")["age"]:
        if ages.duplicated().any():
            twice = listed(ages[ages.duplicated()])
            raise InputError(f"{path} has more than one {one} rate at age {twice}.")
        if gaps := sorted(set(range(ages.min(), ages.max())) - set(ages)):
            raise InputError(f"{path} has no {one} rate at age {listed(gaps)}.")
    ordered = table.sort_values(["sex", "age"], ascending=[False, True], ignore_index=True)
    return ordered[["age", "sex", "qx"]]


def _sex_in(text: str) -> str | None:
    """The one sex that a title or a header names."""
    words = folded(text)
    named = [sex for sex, names in SEXES.items() if re.search(rf"\b(?:{names})\b", words)]
    return named[0] if len(named) == 1 else None


def _under_its_sex(grid: Grid, options: ReadOptions, header: int, position: int) -> pd.DataFrame:
    """The ONS puts the sexes side by side, each under its name, with ages to their left."""
    top = grid.top(header + 1)
    leftwards = range(position, -1, -1)
    sexes = (_sex_in(row[c]) for c in leftwards for row in top[::-1] if len(row[c]) < 12)
    aged = (
        c
        for c in leftwards
        if re.fullmatch(_AGE_NAMES, folded(top[header][c] or top[header - 1][c]))
    )
    sex, ages = next(filter(None, sexes), None), next(aged, None)
    if sex is None or ages is None:
        raise InputError(
            f"{grid.source}, row {grid.rows[header]}: a column of qx needs ages to its left, "
            'and "Males" or "Females" above.'
        )
    rows = np.flatnonzero(~grid.columns[position].blank | grid.columns[ages].matching(r"\d+"))
    pair = Grid(
        grid.source, [grid.columns[ages], grid.columns[position]], grid.rows, grid.separator
    )
    table = Table(pair.take(rows[rows > header]), options, ["age", "qx"])
    return _rates(*table.columns).assign(sex=sex)


def _plain(table: Table, wanted: str | None) -> list[pd.DataFrame]:
    ages = next(iter(table.matching(_AGE_NAMES)), None) or table.named("age")
    sexes = table.matching("sex|gender")
    others = [column for column in table.columns if column not in (ages, *sexes)]
    by_sex = [column for column in others if _sex_in(column.name)]
    by_sex = [c for c in by_sex if re.search(r"\bqx?\b", folded(c.name))] or by_sex
    chosen = [table.picked(wanted, others)] if wanted else table.matching(_RATE_NAMES)[:1] or by_sex
    if not chosen:
        raise InputError(
            f'{table.source} has no column "qx", "male" or "female". '
            f"Name the column of rates, like {option('column', table.columns[-1].name)}."
        )
    if not sexes:
        return [_rates(ages, column).assign(sex=_sex_in(column.name)) for column in chosen]
    male, female = (sexes[0].cells.matching(names) for names in SEXES.values())
    sexes[0].refuse(~male & ~female, "is not male or female", "Write M or F.")
    return [_rates(ages, column).assign(sex=_named(male)) for column in chosen]


def _named(male: BoolArray) -> "pd.Series[str]":
    return pd.Series(np.where(male, "male", "female"), dtype=str)


def _rates(ages: Column, rates: Column) -> pd.DataFrame:
    """One sex's table may end before the other's. The last age may be written like 110+."""
    bare = Column(ages.table, ages.name, Cells(pc.utf8_rtrim(ages.cells.text, "+")))
    years, values = bare.whole_numbers(), rates.numbers(missing="")
    bare.refuse((years < 0) | (years > 150), "is not an age")
    rates.refuse((values < 0) | (values > 1), "is not a probability", "Give qx from 0 to 1.")
    if (blank := np.isnan(values)).all():
        rates.numbers()
    rates.refuse(
        blank & (years <= years[~blank].max()), "is not a rate", "Fill it in, or delete the row."
    )
    return pd.DataFrame({"age": years, "qx": values}).dropna()
