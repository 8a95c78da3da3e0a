"""A heavy model's place in a study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from proxylib.digests import digest, digest_file
from proxylib.errors import suggest
from proxylib.files import ERROR_CORRELATION, STANDARD_ERROR
from proxylib.heavy._contract import (
    OWN_FUNDS,
    Harness,
    HeavyModel,
    Needs,
    UnusableResultsError,
    Valuation,
    chosen_outputs,
)
from proxylib.heavy._editions import EDITIONS
from proxylib.heavy._python import InstalledModel, SourceModel, harnessed
from proxylib.heavy._settings import HeavyModelSettings, own_columns

if TYPE_CHECKING:
    from proxylib.rules import Curve
    from proxylib.scenarios.esg import Esg

# A batch is made smaller, if need be, to keep to about this many paths.
_PATHS_A_BATCH = 200_000


@dataclass(frozen=True)
class HandOff:
    """A model that someone else runs, on files left in a folder."""

    identity: str
    folder: Path
    curve: "Curve | None" = None

    def request(self, scenarios: pd.DataFrame) -> pd.DataFrame:
        return scenarios.join(self.curve.columns(scenarios)) if self.curve else scenarios


@dataclass(frozen=True, eq=False)
class _OnCurve:
    """A model that is given each scenario's curve beside its stresses."""

    identity: str
    model: HeavyModel
    curve: "Curve"

    @property
    def needs(self) -> Needs:
        return self.model.needs

    def __call__(self, scenarios: pd.DataFrame) -> Valuation:
        return self.model(scenarios.join(self.curve.columns(scenarios)))


@dataclass(frozen=True, eq=False)
class Valuer:
    """A heavy model, how it is run, and the outputs that are taken from it."""

    name: str  # empty for a study's only model
    model: HeavyModel | HandOff
    settings: HeavyModelSettings
    folder: Path
    # The columns wanted; None for the one that is own funds, or the only one.
    columns: Sequence[str] | None
    # The checksum of each file that makes the model.
    files: Mapping[str, str]
    # The same model as release 0.1 seeded it. A store that holds its results goes on with them.
    earlier: "Valuer | None" = None
    # Columns that it gives beside its outputs, such as carriers; and those that are wanted now.
    extras: Sequence[str] = ()
    kept: Sequence[str] = ()

    @property
    def read(self) -> Sequence[str] | None:
        """The columns that are read from a file of its results; None for all."""
        return self.columns and list(dict.fromkeys([*self.columns, *self.extras]))

    def on_curve(self, curve: "Curve") -> "Valuer":
        if not self.settings.curve:
            return self
        identity = digest([self.model.identity, curve, EDITIONS["curve"]])
        if isinstance(self.model, HandOff):
            return replace(self, model=HandOff(identity, self.model.folder, curve))
        return replace(self, model=_OnCurve(identity, self.model, curve))

    def keeping(self, names: Sequence[str]) -> "Valuer":
        """With those of these extras that are its own among its outputs."""
        return replace(self, kept=own_columns(self.name, names))

    def with_paths(self, esg: "Esg", count: int, *, simulated: bool = False) -> "Valuer":
        """As it values a set of scenarios that have this many inner paths each."""
        # Only here, so that a worker with a plain model imports neither SciPy nor numba.
        from proxylib.heavy._controlled import Controlled
        from proxylib.heavy._nesting import Nesting, RoundedNesting
        from proxylib.scenarios.esg import FEWEST_FOR_ERROR

        if not self.settings.takes_paths:
            return self
        size = min(self.settings.batch_size, max(1, _PATHS_A_BATCH // count))
        if self.settings.controls and count >= FEWEST_FOR_ERROR:
            nesting = (RoundedNesting if simulated else Nesting)(esg, count)
            return self.through(Controlled(nesting), size, self.columns)
        plain = self.through(Nesting(esg, count), size, self.columns)
        if not simulated:
            return plain
        return replace(self.through(RoundedNesting(esg, count), size, self.columns), earlier=plain)

    def through(self, harness: Harness, batch_size: int, columns: Sequence[str] | None) -> "Valuer":
        assert isinstance(self.model, SourceModel | InstalledModel)
        settings = self.settings.model_copy(update={"batch_size": batch_size})
        return replace(
            self, model=harnessed(self.model, harness), settings=settings, columns=columns
        )

    def outputs(self, results: pd.DataFrame) -> pd.DataFrame:
        """The columns wanted, under the names that the study gives them."""
        chosen = self._outputs(results)
        for column in self.kept:
            if column not in results:
                raise UnusableResultsError(
                    f'The study asks for "{column}", but the model gave no such column of numbers. '
                    + suggest(column, results.columns)
                )
            chosen[f"{self.name}.{column}" if self.name else column] = results[column]
        return chosen

    def _outputs(self, results: pd.DataFrame) -> pd.DataFrame:
        chosen = chosen_outputs(results, self.columns)
        if self.columns is None:
            name = self.name or OWN_FUNDS
            return chosen.set_axis([name, name + STANDARD_ERROR][: chosen.shape[1]], axis=1)
        if not self.name:
            return chosen
        own = f"{self.name}."
        return chosen.rename(
            columns=lambda n: own + (n.replace("~", f"~{own}") if ERROR_CORRELATION in n else n)
        )

    def changed(self, files_read: Mapping[str, str]) -> list[str]:
        """The unlisted files that the model read, of which the study's folder has another copy.

        One that has gone, such as a lock or a cache, gives no ground to doubt the results.
        """
        return [
            name
            for name, checksum in files_read.items()
            if (self.folder / name).is_file() and digest_file(self.folder / name) != checksum
        ]

    def unchanged(self, files_read: Mapping[str, str]) -> bool:
        """Whether results that were stored after reading those files still hold."""
        return self.settings.version is not None or not self.changed(files_read)
