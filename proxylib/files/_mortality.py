"""Mortality tables: rates or survivors by age, for one sex or each."""

import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from proxylib.arrays import FloatArray, IntArray
from proxylib.errors import InputError, listed
from proxylib.files import _names as names
from proxylib.files._finding import several
from proxylib.files._grid import Cells
from proxylib.files._names import (
    SEX_LETTERS,
    SEXES,
    is_named,
    mentions,
    plain,
    sex_in,
    unit_in,
    unit_said,
)
from proxylib.files._notes import note
from proxylib.files._numbers import MISSING
from proxylib.files._open import grid_of, opened
from proxylib.files._options import ReadOptions, option, paired
from proxylib.files._roles import choice_of_rows, role_column, role_columns
from proxylib.files._sexes import sex_of, sexes_by_row
from proxylib.files._table import Column, Table
from proxylib.files._xtbml import is_xtbml, xtbml_table

_HEADER = r"q ?_?\(?[xy]\)?|.*[(\[]q ?\(?[xy]\)?[)\]]"
_OF_A_SEX = "|".join([*SEXES.values(), *SEX_LETTERS.values(), "v"])
_NOT_DEATHS = f"{names.CENTRAL}|[pedt] ?[xy]|trends?|factors?|improvements?|exposures?"
_PER = {"decimal": 1, "percent": 100, "per-mille": 1000, "per-10000": 10_000, "per-100000": 100_000}
# No table of death rates is this high at half of its ages under 80.
_TOO_HIGH = 0.45


class _Rates(NamedTuple):
    column: Column
    ages: Column
    sex: str | None


def read_mortality(
    path: Path | str,
    options: ReadOptions | None = None,
    *,
    column: str | None = None,
    sex: str | None = None,
) -> pd.DataFrame:
    """`age`, `sex` and `qx`. A table that names no sex is for `sex`, or else for both."""
    options = options or ReadOptions()
    source, data = opened(path, options)
    if is_xtbml(data):
        cells, own = xtbml_table(source, data, options, column)
        table = _rates(_Rates(cells.columns[-1], role_column(cells, "age"), own), None, None)
    else:
        grid = grid_of(source, data, options)
        table = _tabled(Table.under_header(grid, options, _HEADER, loose=True), column, sex)
    if table["sex"].isna().all():
        note(source, f"it names no sex, so it is taken as for {sex or 'both'}.")
        table = pd.concat([table.assign(sex=one) for one in SEXES])
    if sex and (table := table[table["sex"] == sex]).empty:
        raise InputError(f"{source} has no rates for {sex} lives.")
    for one, ages in table.groupby("sex")["age"]:
        if ages.duplicated().any():
            twice = listed(ages[ages.duplicated()])
            raise InputError(f"{source} has more than one {one} rate at age {twice}.")
        if gaps := sorted(set(range(ages.min(), ages.max())) - set(ages)):
            raise InputError(f"{source} has no {one} rate at age {listed(gaps)}.")
    ordered = table.sort_values(["sex", "age"], ascending=[False, True], ignore_index=True)
    return ordered[["age", "sex", "qx"]]


def _tabled(table: Table, wanted: str | None, sex: str | None) -> pd.DataFrame:
    first = table.columns[0]
    is_counted = not first.name and first.cells.matching(r"\d{1,3}(?:\+| \D+)?").all()
    # Of tables side by side, each has its own ages.
    ages = role_columns(table, "age") or [
        role_column(table, "age", otherwise=first if is_counted else None)
    ]
    note(table.source, f"age is {ages[0].called}.")
    sexes = next(iter(role_columns(table, "sex", ages)), None)
    others = [c for c in table.free if c not in (*ages, sexes) and not c.is_label]
    columns = _chosen(table, others, wanted or table.options.role.get("rate"))

    def ages_of(column: Column) -> Column:
        before = table.columns[: table.columns.index(column)]
        return next((one for one in reversed(before) if one in ages), ages[0])

    rates = [_Rates(column, ages_of(column), sex_of(column, table)) for column in columns]
    if not (wanted or sex or sexes) and len({one.sex for one in rates} - {None}) == 1:
        for other in [one for one in others if one not in columns and not sex_of(one, table)][:1]:
            text = f"only one sex is found. If {other.called} is the other, rename it."
            note(table.source, text, changes=True)
    by_row = sexes_by_row(sexes, sex) if sexes else None
    parts = [_rates(one, by_row, sexes) for one in _one_table(table, rates)]
    return pd.concat(parts)


def _chosen(table: Table, others: list[Column], wanted: str | None) -> list[Column]:
    if wanted:
        exact = [column for column in others if plain(column.name) == plain(wanted)]
        return exact or [table.picked(wanted, others)]
    deaths = [c for c in others if mentions(c.name, names.DEATHS)]
    deaths = [c for c in deaths if not mentions(c.name, names.CENTRAL)]
    if plainest := [c for c in deaths if is_named(c.name, r"q ?[xy]?")]:
        return plainest
    by_sex = [c for c in others if is_named(c.name, _OF_A_SEX)]
    sexed = [c for c in others if sex_in(c.name) and not mentions(c.name, _NOT_DEATHS)]
    # Another basis may stand beside one that is better named, and is then a table to choose.
    rivals = [
        c for c in [*by_sex, *sexed] if _is_like_deaths(_peek(c)) and np.nanmax(_peek(c)) <= 1
    ]
    if any(sex_of(column, table) for column in deaths):
        return [column for column in others if column in (*deaths, *rivals)]
    tiers = (
        deaths,
        [c for c in others if is_named(c.name, "rate")],
        [c for c in others if mentions(c.name, names.SURVIVORS)],
        [column for column in others if column in (*by_sex, *rivals)],
        sexed,
    )
    if found := next(filter(None, tiers), None):
        return found
    if not others:
        raise InputError(f"{table.source} has no column of numbers beside its ages.")
    likely = [column for column in others if _is_like_deaths(_peek(column))] or others
    likely.sort(key=lambda column: not re.search(r"(?i)\bult|\d ?\+", column.name))
    raise InputError(
        f'{table.source} has no column "qx", "male" or "female", but has '
        f"{listed(c.name for c in others)}. Name the column of rates, like "
        f"{option('column', table.handle(likely[0]))}."
    )


def _peek(column: Column) -> FloatArray:
    return np.asarray(np.fmin(*column.readings.by_mark.values()))


def _is_like_deaths(values: FloatArray) -> bool:
    """Rates that rise in old age, or survivors that fall."""
    values = values[np.isfinite(values)]
    moves = np.diff(values[len(values) // 2 :])
    return bool(len(moves) and np.mean(moves > 0 if values.max() <= 1 else moves < 0) > 0.7)


def _one_table(table: Table, rates: list[_Rates]) -> list[_Rates]:
    """Columns whose names differ only by sex are one table."""
    sexed = [one for one in rates if one.sex]
    if len({one.sex for one in sexed}) == 2:  # and any total is of no use
        rates = sexed
    groups, titles = defaultdict[object, list[_Rates]](list), {}
    for one in rates:
        words = plain(f"{one.column.label} {one.column.name}")
        key = re.sub(rf"\b(?:{_OF_A_SEX})\b|(?<=\b[ql]) ?[xy]| ", "", words)
        is_taken = any(one.sex in (other.sex, None) for other in groups[key])
        groups[own := (key, len(groups)) if is_taken else key].append(one)
        titles[own] = listed(f"{r.column.label} {r.column.name}".strip() for r in groups[own])
    tables = [own for own in groups.values() if own]
    if len(rates) == 2 and len(sexed) == 2 and sexed[0].sex != sexed[1].sex:
        return rates
    if len(tables) == 1 or 0 < (table.options.table_number or 0) <= len(tables):
        return tables[(table.options.table_number or 1) - 1 if len(tables) > 1 else 0]
    raise several(table.source, list(titles.values()))


def _ages(column: Column) -> tuple[IntArray, Column]:
    """They may be written like 65 ans, or 110+."""
    remedy = "A table needs a rate for each year of age."
    column.refuse(
        column.cells.matching(r"\D*\d+ ?(?:-|–|to|a|bis) ?\d{2,}.*"), "is a band of ages", remedy
    )
    bare = pc.replace_substring_regex(
        column.cells.text, r"^[^\d.,-]*(\d+)(?:\+|[ -]?\pL\D*| \D*)?$", r"\1"
    )
    own = Column(column.table, column.name, Cells(bare))
    years = own.whole_numbers()
    own.refuse((years < 0) | (years > 150), "is not an age")
    return years, own


def _rates(one: _Rates, by_row: "pd.Series[str] | None", sexes: Column | None) -> pd.DataFrame:
    """One sex's table may end before the other's."""
    table = one.column.table
    kept = ~(one.ages.cells.blank & one.column.cells.blank)
    if by_row is not None and (by_row != "").any():
        kept &= (by_row != "").to_numpy()
    places = [table.columns.index(column) for column in (one.ages, one.column)]
    if not kept.any():
        raise InputError(f"{table.source}, {one.column.called} has no rates.")
    table = table.take(np.flatnonzero(kept))
    ages, column = (table.columns[at] for at in places)
    sex = one.sex if by_row is None else by_row[kept].replace("", None).to_numpy()
    rows = pd.DataFrame({"age": _ages(ages)[0], "sex": sex})
    if (again := rows.duplicated().to_numpy()).any():
        used = [ages, column, *(c for c in table.columns if sexes and c.name == sexes.name)]
        ages.refuse(again, "comes twice", choice_of_rows(table, rows, used))
    values = column.numbers(missing=MISSING)
    if (blank := np.isnan(values)).all():
        column.numbers()
    rows["qx"] = values
    by_sex = rows.groupby("sex", dropna=False)["age"]
    last = rows["age"].where(~blank).groupby(by_sex.ngroup()).transform("max")
    column.refuse(blank & (rows["age"] <= last), "is not a rate", "Fill it in, or delete the row.")
    rows["qx"] = _probabilities(column, rows)
    whose = f" for {one.sex} lives" * bool(one.sex and by_row is None)
    note(table.source, f"the rates{whose} are {column.called}.")
    return rows.dropna(subset="qx")


def _probabilities(column: Column, rows: pd.DataFrame) -> FloatArray:
    """Converted where the unit is stated or certain."""
    table, values = column.table, rows["qx"].to_numpy()
    ordered = rows.sort_values("age").groupby("sex", dropna=False)["qx"]
    following = ordered.shift(-1).reindex(rows.index)
    is_falling = len(values) > 1 and not (following > values).any() and np.nanmax(values) > 0
    unit: str | None = table.options.units.get("rate")
    is_counted = mentions(column.name, names.SURVIVORS) and (is_falling or np.nanmax(values) > 1)
    if not unit and (is_counted or (is_falling and np.nanmax(values) > 1000)):
        unit = "survivors"
    elif not unit and not column.readings.percent.any():
        unit = unit_in(f"{column.name} {column.unit}", tuple(_PER))
        # A title or a footer may speak of another column, so the rates must bear it out.
        said = unit_in(column.label, tuple(_PER)) or unit_said(table.remarks, tuple(_PER))
        if said and not unit and not is_falling and _likeliest(rows, ["decimal", said]) == said:
            unit = said
        # Excel stores a cell shown as 2.5% as 0.025, whatever its header says.
        if unit == "percent" and column.cells.stored is not None and np.nanmax(values) <= 1:
            unit = None
    column.refuse(values < 0, "is not a probability")
    if unit == "survivors":
        column.refuse((following > values).to_numpy(), "is below the survivors of the next age")
        found = 1 - following.to_numpy() / np.where(values > 0, values, np.nan)
    elif unit in ("survival", "central"):
        per = unit_in(
            f"{column.described} {table.remarks}", ("per-mille", "per-10000", "per-100000")
        )
        rates = values / _PER[per or "decimal"]
        column.refuse((rates > 10) & (unit == "central"), "is no central rate", "Give decimals.")
        found = 1 - rates if unit == "survival" else -np.expm1(-rates)
    elif unit in (*_PER, None):
        found = values / _PER[unit or "decimal"]
    else:
        raise InputError(f'{table.source}: a rate of mortality cannot be in "{unit}".')
    if not table.options.units.get("rate") and unit != "survivors":
        _refuse_other_rates(column, values)
    if guess := None if unit else _other_unit(column, rows, is_falling=is_falling):
        raise InputError(
            f"{table.source}, {column.called} is not a probability of death: at age "
            f"{rows['age'].iloc[np.nanargmax(values)]} it is {np.nanmax(values):g}. Say what it "
            f"is, like {paired('units', 'rate', guess)}."
        )
    column.refuse((found > 1) | (found < 0), "is not a probability", "Give qx from 0 to 1.")
    if unit not in (None, "decimal"):
        note(table.source, f"{column.called} is converted from {unit} to qx.", changes=True)
    return np.asarray(found)


def _refuse_other_rates(column: Column, values: FloatArray) -> None:
    """A column that is named only by its sex holds what the title says."""
    title = "" if mentions(column.name, r"q ?[xy]?") else column.table.title
    is_central = mentions(column.name, names.CENTRAL) or mentions(title, r"central(?: \w+)? rates?")
    if is_central:
        raise InputError(
            f"{column.table.source}, {column.called} is not a probability of death, but a central "
            f"rate. To convert it, give {paired('units', 'rate', 'central')}."
        )
    is_trend = mentions(title, names.TRENDS) and not _is_like_deaths(values)
    if is_trend or (mentions(title, names.DECREMENTS) and not mentions(title, names.DEATHS)):
        raise InputError(
            f'{column.table.source} does not seem to hold mortality: its title is "{title[:80]}". '
            f"If {column.called} is qx all the same, give {paired('units', 'rate', 'decimal')}."
        )


def _likeliest(rows: pd.DataFrame, units: list[str]) -> str:
    """By Gompertz's law, roughly as people die today."""
    usual = np.minimum(0.01 * np.exp(0.1 * (rows["age"] - 65)) + 0.0003, 0.5)
    times = np.nanmedian(rows["qx"] / usual)
    return min(units, key=lambda unit: abs(np.log(max(times, 1e-9) / _PER[unit])))


def _other_unit(column: Column, rows: pd.DataFrame, *, is_falling: bool) -> str | None:
    """The likeliest, if these cannot be probabilities of death. One bad cell is not a unit."""
    values, young = rows["qx"].dropna(), rows["qx"][rows["age"] < 80].dropna()
    if (values > 1).sum() > max(1, len(values) // 10):
        if is_falling:
            return "survivors"
        fits = [unit for unit, per in _PER.items() if values.max() <= per != 10_000]
        return _likeliest(rows, fits or ["per-100000"])
    if len(young) and young.median() > _TOO_HIGH and values.max() <= 1:
        return "survivors" if is_falling and values.max() == 1 else "survival"
    return None
