"""Which scenarios count: none that was fitted, and none that the study removes."""

from collections.abc import Sequence

import pandas as pd

from proxylib.errors import InputError
from proxylib.validation._settings import Removal


def unseen(runs: pd.DataFrame, fitted: pd.DataFrame, at_least: int = 2) -> pd.DataFrame:
    """The runs whose stresses are not among those fitted, to nine significant figures."""
    if fitted.empty:
        return runs
    sizes = fitted.abs().max().replace(0, 1)

    def keys(table: pd.DataFrame) -> pd.MultiIndex:
        return pd.MultiIndex.from_frame((table[fitted.columns] / sizes).round(9) + 0.0)

    fresh = runs[~keys(runs).isin(keys(fitted))]
    if len(fresh) < at_least:
        raise InputError("The validation scenarios are those of the fit. Validate on others.")
    return fresh


def without_removed(table: pd.DataFrame, removals: Sequence[Removal], name: str) -> pd.DataFrame:
    """`name` is that of the set which the table holds."""
    ids = [str(removal.scenario) for removal in removals if removal.set == name]
    return table[~table.index.astype(str).isin(ids)] if ids else table
