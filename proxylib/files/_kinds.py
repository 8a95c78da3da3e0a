"""The kinds of file that a command or a study may name."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import pandas as pd

from proxylib.errors import InputError, suggest
from proxylib.files._carriers import read_carriers
from proxylib.files._curve import read_curve
from proxylib.files._matrix import read_correlation
from proxylib.files._mortality import read_mortality
from proxylib.files._options import ReadOptions
from proxylib.files._quotes import option_quotes, swaption_quotes
from proxylib.files._risks import risks_table
from proxylib.files._series import read_series
from proxylib.files._table import read_table
from proxylib.files._terms import terms_table
from proxylib.files._triangle import read_triangle


def _unplaced(reader: Callable[..., pd.DataFrame]) -> Callable[..., pd.DataFrame]:
    @wraps(reader)
    def read(*arguments: Any, **keys: Any) -> pd.DataFrame:
        return reader(*arguments, **keys).filter(regex="(?<!place)$")

    return read


READERS: dict[str, Callable[..., pd.DataFrame]] = {
    "table": read_table,
    "series": read_series,
    "curve": read_curve,
    "mortality": read_mortality,
    "triangle": read_triangle,
    "drivers": risks_table,
    "correlation": read_correlation,
    "terms": terms_table,
    "carriers": lambda path, options: read_carriers(path, options).reset_index(),
    "swaptions": _unplaced(swaption_quotes),
    "options": _unplaced(option_quotes),
}


def read_kind(
    kind: str, path: Path | str, options: ReadOptions | None = None, **selectors: Any
) -> pd.DataFrame:
    """A selector that is None is not given. One that this kind has no use for is refused."""
    if kind not in READERS:
        raise InputError(f'There is no kind of file "{kind}". {suggest(kind, READERS)}')
    given = {name: value for name, value in selectors.items() if value is not None}
    for name in sorted(given.keys() - inspect.signature(READERS[kind]).parameters):
        raise InputError(f"{path}: a {kind} is not read by {name}. Leave that out.")
    return READERS[kind](path, options, **given)
