"""The risk domain: the box of stresses over which a proxy is fitted (IFoA, section 2.3)."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from proxylib.arrays import BoolArray, FloatArray
from proxylib.errors import InputError, listed


@dataclass(frozen=True)
class Domain:
    drivers: tuple[str, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]

    @classmethod
    def around(cls, scenarios: pd.DataFrame) -> "Domain":
        """The smallest box that holds the scenarios."""
        return cls(
            tuple(scenarios.columns),
            tuple(map(float, scenarios.min())),
            tuple(map(float, scenarios.max())),
        )

    @cached_property
    def centre(self) -> FloatArray:
        return np.asarray(np.add(self.high, self.low) / 2)

    @cached_property
    def half_width(self) -> FloatArray:
        return np.asarray(np.subtract(self.high, self.low) / 2)

    def stresses(self, scenarios: pd.DataFrame) -> FloatArray:
        """The drivers' columns, taken by name."""
        # Choosing columns costs more than a small proxy does.
        if tuple(scenarios.columns.tolist()) != self.drivers:
            if missing := [name for name in self.drivers if name not in scenarios.columns]:
                raise InputError(f"The scenarios have no column for {listed(missing)}.")
            scenarios = scenarios[list(self.drivers)]
        return scenarios.to_numpy(dtype=np.float64)

    def scale(self, scenarios: pd.DataFrame) -> FloatArray:
        """Stresses as points, which run from -1 to 1 across the domain."""
        return (self.stresses(scenarios) - self.centre) / self.half_width

    def unscale(self, points: FloatArray) -> pd.DataFrame:
        stresses = np.clip(self.centre + points * self.half_width, self.low, self.high)
        return pd.DataFrame(stresses, columns=list(self.drivers))

    def outside(self, scenarios: pd.DataFrame) -> BoolArray:
        """For each scenario, whether some stress lies beyond the domain."""
        stresses = self.stresses(scenarios)
        return np.asarray(((stresses < self.low) | (stresses > self.high)).any(axis=1))

    def first(self, count: int) -> "Domain":
        return Domain(self.drivers[:count], self.low[:count], self.high[:count])

    def only(self, places: Iterable[int]) -> "Domain":
        return Domain(
            *zip(*((self.drivers[p], self.low[p], self.high[p]) for p in places), strict=True)
        )

    def base(self) -> pd.DataFrame:
        """The scenario with no stress."""
        return pd.DataFrame(0.0, index=[0], columns=list(self.drivers))
