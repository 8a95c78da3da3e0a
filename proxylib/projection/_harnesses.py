"""A product's two functions, as heavy models that value a table of scenarios."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.files import STANDARD_ERROR
from proxylib.heavy import UnusableResultsError, aligned
from proxylib.projection._paths import at, economy_of
from proxylib.projection._statistics import Statistic
from proxylib.scenarios.real_world import FACTORS, Economy, RealWorld, simulate_economy
from proxylib.streams import number_of, stream

VALUE = "value"
# Numbers of inner paths at which the estimator's bias is measured.
SIZES = (10, 20, 50, 100, 250, 500)
_SECTIONS = 20
_PATHS_A_BLOCK = 10_000
_CODE = ("projection", "economy")

Function = Callable[[pd.DataFrame, Economy], object]


@dataclass(frozen=True, eq=False)
class Advancing:
    """From outer paths to the product's state at the end of each year."""

    model: RealWorld
    years: int
    start: Mapping[str, float]
    code: ClassVar[tuple[str, ...]] = _CODE

    @property
    def columns(self) -> list[str]:
        return [at(name, year) for year in range(1, self.years + 1) for name in self.start]

    def __call__(self, advance: Function, scenarios: pd.DataFrame) -> pd.DataFrame:
        economy = economy_of(self.model, scenarios, self.years)
        rows = pd.DataFrame(index=range(len(scenarios)))
        states = [rows.assign(**self.start)]
        for year in range(self.years):
            returned = advance(states[-1].copy(), economy.between(year, year + 1))
            state = aligned(
                pd.DataFrame(returned) if isinstance(returned, dict) else returned, rows
            )
            for name in [name for name in self.start if name not in state]:
                raise UnusableResultsError(
                    f'advance returned no "{name}". It gives every variable of the state.'
                )
            states.append(state[list(self.start)])
        return pd.DataFrame(np.hstack(states[1:]), scenarios.index, self.columns)


@dataclass(frozen=True, eq=False)
class Valuing:
    """From states to the statistic of the discounted payout, over `count` inner paths from each."""

    model: RealWorld
    years: int
    names: tuple[str, ...]
    statistic: Statistic
    corrected: bool
    count: int
    seed: int
    is_accurate: bool = False
    code: ClassVar[tuple[str, ...]] = (*_CODE, "seeds by path")

    @property
    def sizes(self) -> list[int]:
        return [
            n
            for n in SIZES
            if self.is_accurate and self.statistic.fewest_paths <= n <= self.count // 10
        ]

    @property
    def columns(self) -> list[str]:
        return [
            VALUE,
            *(at(kind, size) for size in self.sizes for kind in ("plain", "corrected", "variance")),
        ]

    def __call__(self, payout: Function, scenarios: pd.DataFrame) -> pd.DataFrame:
        together = max(1, _PATHS_A_BLOCK // self.count)
        return pd.concat(
            self._summary(np.hstack(list(self._payouts(payout, some))), some.index)
            for _, states in scenarios.groupby("year")
            for some in (
                states[first : first + together] for first in range(0, len(states), together)
            )
        )

    def streams(self, states: pd.DataFrame, year: int) -> list[np.random.Generator]:
        """By path and year. Accurate values are of other outer paths, which share those ids."""
        purpose = f"projection, year {year}" + ", accurate" * self.is_accurate
        return [stream(self.seed, purpose, int(path)) for path in states.index]

    def _payouts(self, payout: Function, states: pd.DataFrame) -> Iterator[FloatArray]:
        year = int(states["year"].iloc[0])
        streams = self.streams(states, year)
        for done in range(0, self.count, _PATHS_A_BLOCK):
            each = min(_PATHS_A_BLOCK, self.count - done)
            normals = np.concatenate(
                [s.standard_normal((each, self.years - year, 5)) for s in streams]
            )
            start = np.repeat(states[list(FACTORS)].to_numpy().T, each, axis=1)
            state = pd.DataFrame(
                np.repeat(states[list(self.names)].to_numpy(), each, axis=0),
                columns=list(self.names),
            )
            returned = aligned(
                payout(state, simulate_economy(self.model, start, year, normals)),
                pd.DataFrame(index=range(len(normals))),
            )
            if returned.shape[1] != 1:
                raise UnusableResultsError("payout must return one number for each path.")
            yield returned.to_numpy().reshape(len(states), each)

    def _summary(self, payouts: FloatArray, index: "pd.Index[int]") -> pd.DataFrame:
        def in_groups(size: int, corrected: bool) -> FloatArray:
            groups = payouts[:, : self.count // size * size].reshape(len(payouts), -1, size)
            return self.statistic.of(groups, corrected=corrected)

        columns = {VALUE: self.statistic.of(payouts, corrected=self.corrected)}
        if self.is_accurate:
            sections = in_groups(self.count // _SECTIONS, self.corrected)
            columns[VALUE + STANDARD_ERROR] = sections.std(axis=1, ddof=1) / np.sqrt(_SECTIONS)
        for size in self.sizes:
            plain, corrected = in_groups(size, False), in_groups(size, True)
            columns |= {
                at("plain", size): plain.mean(axis=1),
                at("corrected", size): corrected.mean(axis=1),
            }
            columns[at("variance", size)] = (corrected if self.corrected else plain).var(
                axis=1, ddof=1
            )
        return pd.DataFrame(columns, index)


class ValuingByState(Valuing):
    """Seeded by a state's bytes, which depend on the processor. Stores hold results made so."""

    code: ClassVar[tuple[str, ...]] = _CODE

    def streams(self, states: pd.DataFrame, year: int) -> list[np.random.Generator]:
        rows = states[["year", *FACTORS, *self.names]].to_numpy()
        return [stream(self.seed, "projection", number_of(row)) for row in rows]
