"""Which column has which role: by its name, and checked against what it holds."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from proxylib.errors import InputError, listed
from proxylib.files._dates import date_readings
from proxylib.files._names import ROLES, is_named, mentions
from proxylib.files._notes import note
from proxylib.files._options import Role, paired
from proxylib.files._table import Column, Table

_SAMPLED = 50


def _mostly(test: Callable[[str], object]) -> Callable[[Column], bool]:
    """A bad cell must not hide a column, or it would go unnamed."""

    def holds(column: Column) -> bool:
        cells = [cell for cell in column.cells.text[:_SAMPLED].to_pylist() if cell]
        return 2 * sum(map(bool, map(test, cells))) >= max(len(cells), 1)

    return holds


def _has_numbers(column: Column) -> bool:
    return bool(column.readings.numeric.any())


_has_digits = _mostly(lambda cell: re.search(r"\d", cell))
_HOLDS: dict[str, Callable[[Column], bool]] = {
    "date": _mostly(lambda cell: any(date_readings(cell, numbers=True))),
    "age": _mostly(lambda cell: re.fullmatch(r"\D*(?:1[0-5]|\d)?\d(?:[.,]0+|[^\d.,].*)?", cell)),
    "sex": lambda column: len(column.cells.text.unique()) <= 6,
    "year": _mostly(lambda cell: re.fullmatch(r"\d+(?:[.,]0+)?", cell)),
    **dict.fromkeys(("term", "origin", "lag", "expiry", "tenor"), _has_digits),
}


def role_columns(table: Table, role: Role, but: Sequence[Column | None] = ()) -> list[Column]:
    """Those that fit it best: by a whole name before a word in one, and by the order of names."""
    if named := table.options.role.get(role):
        return [table.picked(named, table.columns)]
    holds, free = _HOLDS.get(role, _has_numbers), [c for c in table.columns if c not in but]
    for matches in (is_named, mentions):
        for pattern in ROLES.get(role, ()):
            # A lone letter in a longer name means something else.
            pattern = re.sub(r"(?:^|\|)\w(?=$|\|)", "", pattern) if matches is mentions else pattern
            if pattern and (found := [c for c in free if matches(c.name, pattern) and holds(c)]):
                return found
    return []


def role_column(
    table: Table, role: Role, but: Sequence[Column | None] = (), *, otherwise: Column | None = None
) -> Column:
    """The first that fits. `otherwise` is one that its content alone marks out."""
    if column := next(iter(role_columns(table, role, but)), otherwise):
        note(table.source, f"{role} is {column.called}.")
        return column
    holds = _HOLDS.get(role, _has_numbers)
    could = [c for c in table.columns if c not in but and holds(c)]
    if role in ("term", "age"):
        could = [
            c
            for c in could
            if not np.any(np.diff(c.readings.by_mark["."][:3]) <= 0)
            and not np.any(c.readings.by_mark["."][2:3] < 0.2)
        ]
    hint = f' Name one "{role}".'
    if could:
        name = could[0].name or f"#{table.columns.index(could[0]) + 1}"
        hint = f" Say which has it, like {paired('role', role, name)}."
    names = listed((f'"{column.name}"' for column in table.columns), 8)
    raise InputError(f'{table.source} has no column "{role}" among {names}.{hint}')


def choice_of_rows(table: Table, keys: pd.DataFrame, but: Sequence[Column | None]) -> str:
    """Where `keys` repeat, the column that tells such rows apart and how to choose by it."""
    best, fewest = None, int(keys.duplicated().sum())
    free = [one for one in table.free if one not in but and one.name]
    # A column of amounts may tell rows apart by chance, so names come first.
    for column in sorted(free, key=lambda one: not one.is_label):
        if best and best[0].is_label and not column.is_label:
            break
        own = pd.Series(column.cells.text.to_numpy(zero_copy_only=False), keys.index)
        is_coarse = own.nunique() <= max(2, len(own) // 2) and own.all()
        is_label = is_coarse and not np.any(column.readings.by_mark["."] % 1 > 0)
        if is_label and (left := int(keys.assign(_own=own).duplicated().sum())) < fewest:
            best, fewest = (column, list(own.unique())), left
    if best is None:
        return ""
    column, values = best
    example = values[-1] if column.readings.numeric.all() else values[0]
    return (
        f'The file has rows for each "{column.name}": {listed(values, 8)}. Choose one, like '
        f"{paired('where', column.name, example)}."
    )
