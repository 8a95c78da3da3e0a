"""Spot curves: the workbooks of EIOPA and the Bank of England, or terms and rates."""

import datetime
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.errors import InputError, listed
from proxylib.files._countries import country_code
from proxylib.files._dates import date_readings, is_date
from proxylib.files._grid import Grid
from proxylib.files._names import (
    CONTINUOUS,
    ROLES,
    SEMI_ANNUAL,
    is_named,
    mentions,
    unit_in,
    unit_said,
)
from proxylib.files._notes import note
from proxylib.files._numbers import MISSING
from proxylib.files._open import grid_of, opened
from proxylib.files._options import ReadOptions, option, paired
from proxylib.files._roles import choice_of_rows, role_column, role_columns
from proxylib.files._table import Column, Table, folded
from proxylib.files._tenors import TENOR, years_of
from proxylib.files._workbook import UNCALCULATED

_USUAL_SHEET = r"^RFR_spot_no_VA$|spot curve"
_PER = {"decimal": 1, "percent": 100, "bp": 10_000}
_LONGEST = 200
_NOT_SPOT = (
    r"forwards?|fwd|termin(?:zins|satz)\w*|a terme|a termine|discount factors?|df|"
    r"(?:diskont|abzinsungs)faktor\w*|facteurs? d actualisation|factor(?:es)? de descuento"
)
_PAR = r"par|swap(?:rente|satze?)?"
_COMPOUNDINGS = {"continuous": CONTINUOUS, "semi-annual": SEMI_ANNUAL}
_PAR_RATES = r"par (?:yields?|rates?)|swap ?(?:rates?|rente|satze?)|taux swaps?"
_COMPOUNDED = r"(?:{0}) comp\w*|(?:compound|capitali[sz])\w* (?:{0})"
# With no word on the unit, rates all below the first are decimals, and any above the second are
# percentages. In between they may be either: gilts yielded 0.2% in 2020, and Turkey's 0.17.
_SURELY_DECIMAL, _SURELY_PERCENT = 0.15, 1.0


@dataclass(frozen=True)
class _Quoted:
    terms: FloatArray
    rates: FloatArray
    # What the file itself says; None where it does not.
    unit: str | None
    compounding: str | None
    has_signs: bool = False


def read_curve(
    path: Path | str,
    options: ReadOptions | None = None,
    *,
    column: str | None = None,
    date: datetime.date | str | None = None,
    country: str | None = None,
    unit: str | None = None,
    compounding: str | None = None,
    par: bool | None = None,
) -> pd.DataFrame:
    """`term` in years and `rate`, an annually compounded decimal. With `par`, of swap rates."""
    options = options or ReadOptions()
    grid = grid_of(*opened(path, options, "term structures"), options, _USUAL_SHEET)
    day, unit = _day(date), unit or options.units.get("rate")
    if unit not in (None, *_PER):
        raise InputError(f'{grid.source}: a rate cannot be in "{unit}".')
    if (parameters := next(grid.labelled("LLP"), None)) and any(grid.labelled("UFR")):
        quoted = _eiopa(grid, options, parameters[1], country or column, day)
    elif maturities := next(grid.labelled("years:"), None):
        quoted = _bank_of_england(grid, options, *maturities, day)
    else:
        table = Table.under_header(grid, options, loose=True)
        if (dated := _by_date(table, day)) and (par or compounding):
            quoted = dated
        elif dated:
            raise InputError(
                f"{grid.source} has rates by date, which are often par yields, as the US "
                "Treasury's are. A curve is of spot rates. If these are, say how they are "
                f"compounded, like {option('compounding', 'annual')}."
            )
        else:
            quoted = _plain(table, column or country or options.role.get("rate"), day, bool(par))
            if not (unit or quoted.unit):
                unit = _remarked_unit(table, quoted)
            if not (par or compounding or quoted.compounding):
                compounding = _remarked_compounding(table)

    for name, given, own in (
        ("unit", unit, quoted.unit),
        ("compounding", compounding, quoted.compounding),
    ):
        if given and own and given != own:
            raise InputError(f'{grid.source}: its {name} is already read as {own}, not "{given}".')
    curve = pd.DataFrame({"term": quoted.terms, "rate": quoted.rates}).dropna()
    if curve.empty:
        raise InputError(f"{grid.source} has no rates for that curve.")
    unit = quoted.unit or unit or _evident_unit(grid.source, curve["rate"].abs().max())
    curve["rate"] /= _PER[unit]
    if (largest := curve["rate"].abs().max()) >= 1:
        raise InputError(f"{grid.source} has a rate of {largest:.0%}. Its unit cannot be {unit}.")
    kind = (
        "par" if par else f"spot, with {quoted.compounding or compounding or 'annual'} compounding"
    )
    own = "each cell's own" if quoted.has_signs else unit
    note(grid.source, f"the rates are taken as {kind}, and their unit as {own}.")
    if (quoted.compounding or compounding) == "continuous":
        curve["rate"] = np.expm1(curve["rate"])
    elif (quoted.compounding or compounding) == "semi-annual":
        curve["rate"] = (1 + curve["rate"] / 2) ** 2 - 1
    curve = curve.sort_values("term", ignore_index=True)
    if par:
        if quoted.compounding or compounding == "continuous":
            raise InputError(f"{grid.source}: these are not annual swap rates, so leave out par.")
        curve["rate"] = _bootstrapped(grid.source, *curve.to_numpy(np.float64).T)
    return curve


def _day(given: datetime.date | str | None) -> datetime.date | None:
    if not isinstance(given, str):
        return given
    day, other = date_readings(given, numbers=True)
    if day != other or day is None:
        raise InputError(f'The date "{given}" should be written like 2020-12-31.')
    return day


def _evident_unit(source: str, largest: float) -> str:
    if _SURELY_DECIMAL < largest <= _SURELY_PERCENT or largest > 50:
        raise InputError(
            f"{source}: the unit is ambiguous, since the largest rate is {largest:g}. Say whether "
            "rates are percentages, decimals or basis points, like "
            f"{option('unit', 'bp' if largest > 50 else 'percent')}."
        )
    return "decimal" if largest <= _SURELY_DECIMAL else "percent"


def _remarked_unit(table: Table, quoted: _Quoted) -> str | None:
    """A title or a footer may speak of another column, so the rates must bear it out."""
    said, largest = unit_said(table.remarks, tuple(_PER)), np.abs(quoted.rates).max()
    if not said or largest > (50 if said == "bp" else _SURELY_DECIMAL):
        return said
    # Excel stores a cell shown as 2.5% as 0.025, whatever its title says.
    if said == "percent" and table.columns[-1].cells.stored is not None:
        return None
    raise InputError(
        f"{table.source}: its title or footer says {said}, but the largest rate is {largest:g}. "
        f"Say which unit is right, like {option('unit', said)}."
    )


def _remarked_compounding(table: Table) -> str | None:
    words = " ".join([table.remarks, *(column.name for column in table.columns)])
    if mentions(table.remarks, _PAR_RATES) and not mentions(words, "spot|zero"):
        raise InputError(
            f"{table.source}: its title or footer speaks of par rates. If these are of swaps with "
            "annual legs, give --par (in a study, par = true). If they are spot rates, give "
            f"{option('compounding', 'annual')}."
        )
    title = re.sub(r"(?i)ultimate forward", "", table.title)
    if mentions(title, _NOT_SPOT) and not mentions(words, "spot|zero"):
        raise InputError(
            f"{table.source}: its title speaks of forward rates or discount factors, and only spot "
            f"rates are read. If these are spot rates, give {option('compounding', 'annual')}."
        )
    said = [
        one
        for one, own in (_COMPOUNDINGS | {"annual": "(?<!semi )annual(?:ly)?"}).items()
        if mentions(table.remarks, _COMPOUNDED.format(own) + r"|stetig\w*" * (one == "continuous"))
    ]
    is_denied = mentions(table.remarks, r"(?:not|nicht|non|no)(?: \w+){0,2} (?:comp|stetig)\w*")
    if len(said) > 1 or (said and is_denied):
        raise InputError(
            f"{table.source}: its title or footer leaves the compounding in doubt. Say which "
            f"these rates have, like {option('compounding', 'annual')}."
        )
    return next(iter(said), None)


def _eiopa(
    grid: Grid, options: ReadOptions, labels: int, country: str | None, day: datetime.date | None
) -> _Quoted:
    """Countries, then curve ids such as EUR_31_12_2020_SWP, then parameters, then terms."""
    if any(grid.labelled(UNCALCULATED)):
        raise InputError(
            f"{grid.source} has formulas with no stored values, so its rates may be stale. Open it "
            "in Excel, and save it."
        )
    named = next(grid.labelled("Euro"), None) or (0, 0)
    names = grid.row(named[0])
    terms = np.flatnonzero(grid.columns[labels].matching(r"\d+(?:[.,]0+)?"))
    table = Table(grid.take(terms), options, [*[""] * labels, "term", *names[labels + 1 :]])
    curves = [column for column in table.columns if column.name not in ("", "term")]
    ids = {names[c]: grid.columns[c][r] for r, c in grid.labelled(r"[A-Z]+_\d+_\d+_\d{4}_.*")}
    if not country and len(curves) > 1:
        raise InputError(
            f"{grid.source} has a curve for each of {listed(c.name for c in curves)}. "
            f"Choose one, like {option('country', curves[0].name)}."
        )
    if not curves:
        raise InputError(f"{grid.source} has no names above its curves.")
    chosen = _of_country(table, country, curves) if country else curves[0]
    note(grid.source, f"it is EIOPA's layout, and the curve is that of {chosen.name}.")
    if day and chosen.name in ids:
        dated = "-".join(reversed(ids[chosen.name].split("_")[1:4]))
        if date_readings(dated)[0] != day:
            raise InputError(f"{grid.source} holds the curves of {dated}, not of {day}.")
    return _Quoted(table.named("term").numbers(), chosen.numbers(missing=""), "decimal", "annual")


def _of_country(table: Table, wanted: str, columns: list[Column]) -> Column:
    """A code stands for a country, and is never sought among the words of other names."""
    if code := country_code(wanted):
        same = [one for one in columns if country_code(one.name) == code]
        exact = [one for one in same if folded(one.name) == folded(wanted)]
        if len(found := exact or same) == 1:
            return found[0]
    return table.picked(wanted, columns)


def _term_in(name: str) -> str:
    """As in 10 Yr, or rate_10y."""
    found = re.fullmatch(rf"({TENOR})|\D+[ _](?=\d+ ?[a-z])({TENOR})", name, re.IGNORECASE)
    return (found[1] or found[2]) if found else ""


def _by_date(table: Table, day: datetime.date | None) -> _Quoted | None:
    """A row for each date, and a column for each term."""
    termed = [one for one in table.columns[1:] if _term_in(one.name)]
    if not is_date(table.columns[0].cells[0]) or 2 * len(termed) < len(table.columns):
        return None
    row = table.take(np.flatnonzero(_on_day(table.columns[0], day))[:1])
    own = [row.columns[table.columns.index(one)] for one in termed]
    rates = np.array([one.numbers(missing=f"{MISSING}|#n/a")[0] for one in own])
    unit = "decimal" if any(one.readings.percent.any() for one in own) else None
    return _Quoted(
        years_of(table.heading("", [_term_in(one.name) for one in own])), rates, unit, None
    )


def _bank_of_england(
    grid: Grid, options: ReadOptions, header: int, labels: int, day: datetime.date | None
) -> _Quoted:
    """Maturities across, and a row for each date."""
    if any(row < header for row, _ in grid.labelled(r".*\bforward\b.*")):
        raise InputError(f'{grid.source} holds forward rates. Take the sheet "4. spot curve".')
    rows = [row for row in range(header + 1, len(grid.rows)) if is_date(grid.columns[labels][row])]
    names = grid.row(header)
    table = Table(grid.take(np.array(rows, np.int64)), options, names)
    dates = table.named(names[labels])
    chosen = Table(grid.take(np.array(rows)[_on_day(dates, day)][:1]), options, names)
    terms = Table(grid.take(np.array([header])), options, names)
    quoted = [
        (term.numbers()[0], chosen.named(term.name).numbers(missing=f"{MISSING}|#n/a")[0])
        for term in terms.columns
        if term.name != dates.name
    ]
    years, rates = np.array(quoted).reshape(-1, 2).T
    return _Quoted(years, rates, "percent", "continuous")


def _on_day(
    column: Column, day: datetime.date | None
) -> np.ndarray[tuple[int], np.dtype[np.bool_]]:
    dates, source = column.dates(), column.table.source
    if day is None and dates.nunique() > 1:
        raise InputError(
            f"{source} has curves from {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}. "
            f"Choose one, like {option('date', f'{dates.max():%Y-%m-%d}')}."
        )
    wanted = pd.Timestamp(day or dates[0])
    if wanted not in dates:
        nearest = dates[int(np.argmin(np.abs(dates - wanted)))]
        raise InputError(f"{source} has no curve for {day}. The nearest is of {nearest:%Y-%m-%d}.")
    return np.asarray(dates == wanted)


def _plain(table: Table, wanted: str | None, day: datetime.date | None, par: bool) -> _Quoted:
    dated = [c for c in role_columns(table, "date") if mentions(c.name, ROLES["date"][0])]
    dated = dated if not table.options.role.get("date") else role_columns(table, "date")
    dated = dated or [c for c in role_columns(table, "date") if is_date(c.cells[0])]
    first = table.free[0]
    # A first column that counts up, under no name or under a label for the other names.
    is_corner = not first.name or is_named(first.name, "country|currency|curve|main menu")
    is_rising = is_corner and first.cells.matching(TENOR).all() and len(table.columns) > 1
    termed = role_column(table, "term", dated, otherwise=first if is_rising else None)
    if day and not dated:
        raise InputError(f"{table.source} has no dates, so leave out the date {day}.")
    places = [table.columns.index(one) for one in (termed, *dated)]
    table = table.take(np.flatnonzero(_on_day(dated[0], day))) if dated else table
    termed, *dated = (table.columns[at] for at in places)
    others = [c for c in table.free if c.name and c not in (termed, *dated) and not c.is_label]
    usual = [
        c for c in others if mentions(c.name, ROLES["rate"][0]) and not mentions(c.name, _NOT_SPOT)
    ]
    leading = [c for c in usual if is_named(c.name, f"(?:{ROLES['rate'][0]})(?: .*)?")]
    if wanted:
        others = [_of_country(table, wanted, others)]
    elif not others:
        raise InputError(f"{table.source} has no column of rates beside its terms.")
    elif len(others) != 1 and len(others := leading or usual or others) != 1:
        raise InputError(
            f"{table.source} has {len(others)} columns of rates "
            f"({listed(c.name for c in others)}). "
            f"Choose one, like {option('column', table.handle(others[0]))}."
        )
    rates, name = others[0], folded(f"{others[0].name} {others[0].unit}")
    note(table.source, f"the rates are {rates.called}.")
    if mentions(name, _NOT_SPOT):
        raise InputError(
            f'{table.source}, column "{rates.name}": only spot rates are read, and not forward '
            "rates or discount factors."
        )
    if mentions(name, _PAR) and not par:
        raise InputError(
            f'{table.source}, column "{rates.name}": only spot rates are read; or the par rates of '
            "swaps with annual legs, with --par (in a study, par = true)."
        )
    terms = years_of(termed)
    termed.refuse(terms < 0, "is a negative term")
    unit = "days" if terms.max() > 12 * _LONGEST or 365 in terms else "months"
    remedy = f"If these are not years, say so, like {paired('units', 'term', unit)}."
    termed.refuse(terms > _LONGEST, "is too many years", remedy)
    if (again := pd.Series(terms).duplicated().to_numpy()).any():
        hint = choice_of_rows(table, pd.DataFrame({"term": terms}), [termed, rates])
        termed.refuse(again, "is a duplicate term", hint)

    values, own = rates.numbers(), None
    if rates.readings.percent.any():
        own = "decimal"
    elif unit_in(name, ("bp",)):
        own = "bp"
    # Excel stores a cell shown as 2.5% as 0.025, whatever its header says.
    elif unit_in(name, ("percent",)) and (
        rates.cells.stored is None or np.abs(values).max() > _SURELY_DECIMAL
    ):
        own = "percent"
    compounding = next((one for one, said in _COMPOUNDINGS.items() if mentions(name, said)), None)
    return _Quoted(terms, values, own, compounding, bool(rates.readings.percent.any()))


def _bootstrapped(source: str, terms: FloatArray, par: FloatArray) -> FloatArray:
    """Spot rates from those of swaps with annual legs. Forward rates are flat between terms."""
    from scipy.optimize import brentq

    if (terms % 1).any() or not terms.all():
        raise InputError(f"{source}: par rates need terms of whole years.")
    logs = np.zeros(len(terms) + 1)

    def worth(log: float, at: int) -> float:
        logs[at + 1] = log
        prices = np.exp(np.interp(np.arange(terms[at]) + 1, np.r_[0, terms], logs))
        return float(par[at] * prices.sum() + prices[-1] - 1)

    for at, term in enumerate(terms):
        if worth(-term, at) * worth(term / 4, at) > 0:
            raise InputError(f"{source}: no spot rate gives the par rate at {term:g} years.")
        logs[at + 1] = brentq(worth, -term, term / 4, (at,), xtol=1e-15)
    return np.asarray(np.expm1(-logs[1:] / terms))
