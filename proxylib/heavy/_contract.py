"""What every heavy model is given, and what it must give back."""

import pickle
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import permutations
from typing import ClassVar, Literal, Protocol, cast

import numpy as np
import pandas as pd

from proxylib.errors import HeavyModelError, listed, suggest
from proxylib.files import ERROR_CORRELATION, ID_NAME, STANDARD_ERROR

OWN_FUNDS = "own_funds"

Need = tuple[Literal["release", "package", "library", "file", "program"], str]
# The digest that each must have on a worker; None where any will do, if all workers have the same.
Needs = Mapping[Need, str | None]


class UnusableResultsError(HeavyModelError):
    """The model ran, but its results are wrong in a way that running it again will not mend."""


@dataclass(frozen=True)
class Valuation:
    """A batch's results, with a row for each scenario and every column that holds numbers."""

    results: pd.DataFrame
    log: str = ""
    # The digests of files in the study's folder that the model read, though no list names them.
    files_read: Mapping[str, str] = field(default_factory=dict)


class HeavyModel(Protocol):
    """It is sent to a worker and called there, so it carries all that it needs."""

    @property
    def identity(self) -> str:
        """A digest that changes whenever the results could."""

    @property
    def needs(self) -> Needs: ...

    def __call__(self, scenarios: pd.DataFrame) -> Valuation: ...


class Harness(Protocol):
    """What calls a user's function that takes more than scenarios, such as their inner paths."""

    # The names, in EDITIONS, of our code that bears on its results.
    code: ClassVar[tuple[str, ...]]

    def __call__(
        self, function: Callable[..., object], scenarios: pd.DataFrame, /
    ) -> pd.DataFrame: ...


def aligned(returned: object, scenarios: pd.DataFrame) -> pd.DataFrame:
    """What a function returned, as numbers in the order of the scenarios."""
    if isinstance(returned, np.ndarray | list) and np.shape(returned)[1:] in ((), (1,)):
        returned = pd.Series(np.ravel(returned))
    if isinstance(returned, pd.Series):
        returned = returned.to_frame(OWN_FUNDS)
    if not isinstance(returned, pd.DataFrame):
        raise UnusableResultsError(
            f"The model returned a {type(returned).__name__}. "
            "It must return a DataFrame with a row for each scenario."
        )
    results = returned.set_axis([str(name) for name in returned.columns], axis=1)
    if results.columns.has_duplicates:
        twice = results.columns[results.columns.duplicated()]
        raise UnusableResultsError(f"The model returned two columns named {listed(twice)}.")
    if len(results) != len(scenarios):
        raise UnusableResultsError(
            f"The model returned {len(results):,} rows for {len(scenarios):,} scenarios."
        )
    if ID_NAME in results.columns:
        results = results.set_index(ID_NAME)
    elif results.index.name is None and results.index.equals(pd.RangeIndex(len(results))):
        results = results.set_axis(scenarios.index)
    if len(missing := scenarios.index.difference(results.index)):
        raise UnusableResultsError(
            f"The model returned no row for scenario {listed(missing)}. Keep the index of the "
            "scenarios, or return the rows in their order with a fresh index."
        )
    results = results.loc[scenarios.index].drop(columns=scenarios.columns, errors="ignore")
    numbers = pd.DataFrame({name: _numbers(column) for name, column in results.items()})
    # A column of labels is no result; a column of numbers that all failed is one, and is wrong.
    kept = [n for n in numbers if numbers[n].notna().any() or results[n].isna().all()]
    return numbers[kept].set_axis(scenarios.index)


def _numbers(column: "pd.Series[float]") -> "pd.Series[float]":
    if column.dtype.kind == "c":  # a root or a power of a negative number
        values = column.to_numpy()
        return pd.Series(np.where(values.imag == 0, values.real, np.nan), index=column.index)
    if column.dtype.kind in "mM":
        return pd.Series(np.nan, index=column.index)
    return pd.to_numeric(column, errors="coerce").astype(np.float64)


def chosen_outputs(results: pd.DataFrame, outputs: Sequence[str] | None) -> pd.DataFrame:
    """The named columns and their standard errors; with no names, the one that is own funds."""
    columns = [name for name in results.columns if not name.endswith(STANDARD_ERROR)]
    if outputs is None:
        if OWN_FUNDS not in columns and len(columns) != 1:
            raise UnusableResultsError(
                f"The model gave {len(columns)} columns of numbers ({listed(columns) or 'none'}). "
                "Say in [outputs] how they add up to own funds."
            )
        sources = {OWN_FUNDS: OWN_FUNDS if OWN_FUNDS in columns else columns[0]}
    else:
        folded = {name.strip().casefold(): name for name in columns}
        sources = {n: n if n in columns else folded.get(n.casefold(), "") for n in outputs}
        for name in [name for name, source in sources.items() if not source]:
            raise UnusableResultsError(
                f'[outputs] names "{name}", but the model gave no such column of numbers. '
                + suggest(name, columns)
            )
    errors = {name + STANDARD_ERROR: source + STANDARD_ERROR for name, source in sources.items()}
    for one, other in permutations(sources, 2):
        pair = f"{sources[one]}~{sources[other]}"
        errors[f"{one}~{other}{ERROR_CORRELATION}"] = pair + ERROR_CORRELATION
    sources |= {name: source for name, source in errors.items() if source in results.columns}
    return pd.DataFrame({name: results[source] for name, source in sources.items()})


def require_finite(results: pd.DataFrame, scenarios: pd.DataFrame) -> None:
    for name, column in results.items():
        if len(bad := np.flatnonzero(~np.isfinite(column))):
            stresses = listed((f"{k} = {v:.4g}" for k, v in scenarios.iloc[bad[0]].items()), 20)
            others = f", nor in {len(bad) - 1:,} more" if len(bad) > 1 else ""
            raise UnusableResultsError(
                f'The model gave no number for "{name}" ({column.iloc[bad[0]]}) in scenario '
                f"{scenarios.index[bad[0]]} ({stresses}){others}. "
                "Mend the model, or narrow the drivers' domains or, with a budget, their "
                "distributions."
            )


def call_packed(model: bytes, scenarios: pd.DataFrame) -> Valuation:
    """What a worker runs. The model comes pickled from the flow, never from the store."""
    return _unpacked(model)(scenarios)


@lru_cache(maxsize=4)
def _unpacked(model: bytes) -> Callable[[pd.DataFrame], Valuation]:
    return cast(Callable[[pd.DataFrame], Valuation], pickle.loads(model))
