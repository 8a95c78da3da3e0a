"""Files of economic scenarios, long or wide, of any size. docs/esg-files.md has the layouts."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxylib.arrays import BoolArray, FloatArray, IntArray
from proxylib.errors import InputError, listed, suggest
from proxylib.exhibits import Result
from proxylib.files._blocks import table_blocks
from proxylib.files._options import ReadOptions
from proxylib.files._table import Column, Table, folded, tidy_name

_TRIAL, _STEP, _PARAMETER = r"trial|simulation|path", r"time ?step|step", r"parameter|variable"
_OF_A_BOND = r" ?\(govt ?, ?(?P<term>\d+(?:\.\d+)?) ?(?P<months>m?) ?(?:,.*)?\)"
_ECONOMY = r"(?:.*economies\.(?P<economy>[^.]+)\.)?(?:.*\.)?"
# By role. The last choice in each is the name that `proxyflow export` gives.
_NAMES = {
    "deflator": _ECONOMY + r"deflator|discount",
    "cash": _ECONOMY + r"cash ?total ?return ?index",
    "risk-free": _ECONOMY + r"nominal ?zcbp" + _OF_A_BOND,
    "spot": _ECONOMY + r"nominal ?spot ?rate" + _OF_A_BOND + r"|spot (?P<annual>\d+)y",
    "inflation": _ECONOMY + r"real ?zcbp" + _OF_A_BOND,
    "prices": _ECONOMY + r"inflation ?index|prices",
    "equity": r".*equity ?assets\.(?P<equity>[^.]+)\.total ?return ?index|equity",
}
_INDICES = ("deflator", "cash", "equity", "prices")
_MOST_VALUES = 4_000_000_000
_ROWS = 20_000


class TrialContents(Result):
    trials: int
    # After the start; and how many make a year, if the file says.
    steps: int
    steps_a_year: int | None
    # Each role and term, in the order of the array; and the name that each has in the file.
    series: list[tuple[str, float]]
    names: list[str]
    # The mean gap between the deflator and one over the cash account, as a rate for each step.
    cash_gap: float | None


class _Series(NamedTuple):
    role: str
    term: float
    # Of a spot rate, which is read as a price.
    compounding: str | None = None


class _Keys(NamedTuple):
    trials: FloatArray
    steps: FloatArray
    names: list[str]
    steps_a_year: int | None
    is_wide: bool


def unpack_trials(
    path: Path,
    target: Path,
    options: ReadOptions,
    *,
    economy: str | None = None,
    equity: str | None = None,
    compounding: str | None = None,
) -> TrialContents:
    """Write a NumPy file of logarithms by series, trial and timestep. Each index starts at 1."""
    keys = _keys(path, options)
    chosen = _chosen(path, keys.names, {"economy": economy, "equity": equity}, compounding)
    shape = len(chosen), len(keys.trials), len(keys.steps)
    if np.prod(shape, dtype=float) > _MOST_VALUES:
        raise InputError(f"{path} has over {_MOST_VALUES:,} values, which is the most.")
    logs = np.lib.format.open_memmap(target, "w+", np.float64, shape)
    seen = np.zeros(shape[:2] if keys.is_wide else shape[1:], bool)

    def is_wanted(name: str) -> bool:
        return keys.is_wide or tidy_name(name) in chosen or _is_key(name)

    for table in table_blocks(path, options, _TRIAL, is_wanted):
        (_wide if keys.is_wide else _long)(table, keys, chosen, logs, seen)
    if not seen.all():
        one, other = np.unravel_index(np.argmin(seen), seen.shape)
        trial = keys.trials[other if keys.is_wide else one]
        what = list(chosen)[one] if keys.is_wide else f"timestep {keys.steps[other]:g}"
        raise InputError(f"{path} has no row for {what} of trial {trial:g}. Is it cut short?")
    series = [(one.role, one.term) for one in chosen.values()]
    gap = _normalised(logs, [role for role, _ in series])
    logs.flush()
    if not any(role == "deflator" for role, _ in series):
        series[series.index(("cash", 0.0))] = "deflator", 0.0
    return TrialContents(
        trials=shape[1],
        steps=shape[2] - 1,
        steps_a_year=keys.steps_a_year,
        series=series,
        names=list(chosen),
        cash_gap=gap,
    )


def _is_key(name: str) -> bool:
    return bool(re.fullmatch(f"{_TRIAL}|{_STEP}|{_PARAMETER}|time", folded(name)))


def _key(table: Table, pattern: str, name: str) -> Column:
    if not (found := table.matching(pattern)):
        raise InputError(
            f'{table.source} has no column "{name}". It needs "Trial", and "Timestep" or '
            '"Parameter".'
        )
    return found[0]


def _timesteps(table: Table) -> dict[float, Column]:
    """Of the wide layout."""
    named = {c: re.fullmatch(r"\d+(?:[.,]\d+)?", c.name) for c in table.columns}
    return dict(sorted((float(c.name.replace(",", ".")), c) for c, is_ in named.items() if is_))


def _keys(path: Path, options: ReadOptions) -> _Keys:
    """From a first pass."""
    first = next(table_blocks(path, options, _TRIAL), None)
    if first is None:
        raise InputError(f"{path} has no rows.")
    is_wide = bool(first.matching(_PARAMETER)) and not first.matching(_STEP)
    names = dict.fromkeys(() if is_wide else (column.name for column in first.columns))
    trials, steps, last = np.zeros(0), np.array(list(_timesteps(first) if is_wide else ())), 0.0
    for table in table_blocks(path, options, _TRIAL, _is_key):
        trials = np.union1d(trials, _key(table, _TRIAL, "Trial").numbers())
        if is_wide:
            names |= dict.fromkeys(table.matching(_PARAMETER)[0].cells.text.unique().to_pylist())
        else:
            steps = np.union1d(steps, _key(table, _STEP, "Timestep").numbers())
            last = max([last, *(one.numbers().max() for one in table.matching("time"))])
    gaps = np.diff(steps)
    if len(steps) < 2 or not (steps[0] == 0 or 1900 < steps[0] < 2200):
        raise InputError(f"{path}: its timesteps must start at 0, today, and go on from there.")
    for at in np.flatnonzero(np.abs(gaps / gaps.min() - 1) > 0.1):
        raise InputError(
            f"{path} goes from timestep {steps[at]:g} to {steps[at + 1]:g}. Its steps must be even."
        )
    # Fractions and calendar years are times. Whole numbers only count the steps.
    last = last or (steps[-1] - steps[0]) * bool(steps[0] or (steps % 1).any())
    each = len(gaps) / last if last else None
    if each and (abs(each - round(each)) > 0.01 * each or each > 52.5):
        raise InputError(f"{path} has {each:.3g} steps a year. It needs from 1 to 52 whole ones.")
    return _Keys(trials, steps, list(names), round(each) if each else None, is_wide)


def _chosen(
    path: Path, names: list[str], asked: Mapping[str, str | None], compounding: str | None
) -> dict[str, _Series]:
    found = {
        name: (role, match.groupdict())
        for name in names
        for role, pattern in _NAMES.items()
        if (match := re.fullmatch(pattern, folded(name)))
    }
    for key, wanted in asked.items():
        known = sorted(
            {own.upper().replace(" ", "_") for _, m in found.values() if (own := m.get(key))}
        )
        if wanted and folded(wanted) not in map(folded, known):
            raise InputError(f'{path} has no {key} "{wanted}". {suggest(wanted, known)}')
        if len(known) > 1 and not wanted:
            raise InputError(
                f'{path} has more than one {key}: {listed(known, 12)}. Choose, like {key} = "'
                f'{known[0]}".'
            )
        kept = (None, folded(wanted or "".join(known)))
        found = {name: own for name, own in found.items() if own[1].get(key) in kept}
    chosen: dict[tuple[str, float], tuple[str, _Series]] = {}
    has_prices = any(role == "risk-free" for role, _ in found.values())
    for name, (role, parts) in found.items():
        term = float(parts.get("term") or parts.get("annual") or 0)
        term /= 12 if parts.get("months") else 1
        kind = "annual" if parts.get("annual") else compounding
        if role == "spot" and not (kind or has_prices):
            raise InputError(
                f'{path} has spot rates but no bond prices. Say how "{name}" is compounded: '
                'compounding = "annual" or "continuous".'
            )
        if (role == "spot" and has_prices) or (role not in _INDICES and not term):
            continue
        one = _Series("risk-free", term, kind) if role == "spot" else _Series(role, term)
        if one[:2] in chosen:
            raise InputError(f'{path}: "{name}" and "{chosen[one[:2]][0]}" are the same series.')
        chosen[one[:2]] = name, one
    if not {("deflator", 0.0), ("cash", 0.0)} & chosen.keys():
        raise InputError(
            f'{path} has no series like "ESG.Economies.EUR.Deflator" or "CashTotalReturnIndex". '
            f"It has {listed(name for name in names if not _is_key(name)) or 'none'}."
        )
    return dict(pair for _, pair in sorted(chosen.items()))


def _logs(column: Column, values: FloatArray, rows: IntArray | slice, one: _Series) -> FloatArray:
    """Of the prices that these rows of a column give."""
    values, wrong = values[rows], np.zeros(len(column.cells), bool)
    if one.compounding:
        wrong[rows] = ~((values > -1) & (values < 1))
        column.refuse(wrong, "is not a rate as a decimal", "Write 2% as 0.02.")
        return -one.term * (np.log1p(values) if one.compounding == "annual" else values)
    wrong[rows] = ~(values > 0)
    column.refuse(wrong, "is not a price above 0")
    return np.log(values)


def _claim(table: Table, seen: BoolArray, places: tuple[IntArray, IntArray]) -> None:
    flat = np.ravel_multi_index(places, seen.shape)
    for at in np.flatnonzero(seen.flat[flat] | pd.Index(flat).duplicated()):
        raise InputError(
            f"{table.source}, row {table.rows[at]} repeats an earlier row of its trial. A "
            "file holds one set of scenarios."
        )
    seen.flat[flat] = True


def _long(
    table: Table, keys: _Keys, chosen: Mapping[str, _Series], logs: FloatArray, seen: BoolArray
) -> None:
    trials = np.searchsorted(keys.trials, _key(table, _TRIAL, "Trial").numbers())
    steps = np.searchsorted(keys.steps, _key(table, _STEP, "Timestep").numbers())
    _claim(table, seen, (trials, steps))
    for own, (name, one) in zip(logs, chosen.items(), strict=True):
        column = table.named(name)
        own[trials, steps] = _logs(column, column.numbers(), slice(None), one)


def _wide(
    table: Table, keys: _Keys, chosen: Mapping[str, _Series], logs: FloatArray, seen: BoolArray
) -> None:
    """Rows of other parameters may hold anything."""
    series = pd.Index(list(chosen)).get_indexer(
        table.matching(_PARAMETER)[0].cells.text.to_pylist()
    )
    if not len(kept := np.flatnonzero(series >= 0)):
        return
    table, series = table.take(kept), series[kept]
    trials = np.searchsorted(keys.trials, _key(table, _TRIAL, "Trial").numbers())
    _claim(table, seen, (series, trials))
    groups = [(np.flatnonzero(series == at), one) for at, one in enumerate(chosen.values())]
    block = np.empty((len(series), len(keys.steps)))
    for step, column in enumerate(_timesteps(table).values()):
        values = column.numbers()
        for rows, one in groups:
            block[rows, step] = _logs(column, values, rows, one)
    logs[series, trials] = block


def _spans(count: int) -> Iterator[slice]:
    return (slice(first, first + _ROWS) for first in range(0, count, _ROWS))


def _normalised(logs: FloatArray, roles: list[str]) -> float | None:
    """Start each index at 1, and turn cash into its inverse. Give its gap from the deflator."""
    gaps = []
    for rows in _spans(logs.shape[1]):
        for at in [at for at, role in enumerate(roles) if role in _INDICES]:
            own = logs[at, rows]
            logs[at, rows] = (own - own[:, :1]) * (-1 if roles[at] == "cash" else 1)
        if {"cash", "deflator"} <= set(roles):
            apart = logs[roles.index("cash"), rows, -1] - logs[roles.index("deflator"), rows, -1]
            gaps.append(np.abs(apart).mean() / (logs.shape[2] - 1))
    return float(np.mean(gaps)) if gaps else None
