"""Past forecasts: a row for each date, with its outcome and then quantiles or simulations."""

import re
from pathlib import Path

import pandas as pd

from proxylib.errors import InputError
from proxylib.files._options import ReadOptions
from proxylib.files._series import date_column
from proxylib.files._table import open_table

_FEWEST_SIMULATIONS = 20


def read_forecasts(path: Path | str, options: ReadOptions | None = None) -> pd.DataFrame:
    """Oldest first. A column of quantiles is named by its probability, as a float."""
    table = open_table(path, options)
    dated, outcome = date_column(table), table.named("outcome")
    dated.refuse(dated.dates().duplicated(), "is a duplicate date")
    others = [c for c in table.columns if c not in (dated, outcome) and c.name and not c.is_label]
    levels = [_probability(column.name) for column in others]
    are_quantiles = None not in levels and len(set(levels)) == len(levels) > 1
    if not are_quantiles and (len(others) < _FEWEST_SIMULATIONS or any(levels)):
        raise InputError(
            f"{table.source} needs, beside its dates and outcomes, either columns of quantiles "
            f"named like 0.05 or 5%, or {_FEWEST_SIMULATIONS} or more columns of simulations."
        )
    names = levels if are_quantiles else map(str, range(len(others)))
    columns = {name: column.numbers() for name, column in zip(names, others, strict=True)}
    return pd.DataFrame({"outcome": outcome.numbers(), **columns}, dated.dates()).sort_index()


def _probability(header: str) -> float | None:
    if not (found := re.fullmatch(r"(\d*[.,]?\d+) ?(%?)", header)):
        return None
    level = float(found[1].replace(",", ".")) / (100 if found[2] else 1)
    return level if 0 < level < 1 else None
