"""The internal model under review."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.capital import Capital
from proxylib.fitting import Proxy
from proxylib.scenarios import Dependence, Driver, evenly
from proxylib.sources import Source

_SAMPLE = 100_000


@dataclass(frozen=True, eq=False)
class Model:
    proxy: Proxy
    capital: Capital
    simulations: Source[Iterable[pd.DataFrame]]
    simulated_losses: Source[pd.DataFrame]
    drivers: Mapping[str, Driver]
    # None where the simulations are a file of the user's.
    dependence: Dependence | None
    seed: int
    # The calibration's headline SCR over its proxy's.
    correction: float = 1.0

    @property
    def scr(self) -> float:
        return self.correction * self.capital.scr

    @property
    def losses(self) -> FloatArray:
        return self.simulated_losses.load()["loss"].to_numpy()

    def loss(self, stresses: pd.DataFrame) -> FloatArray:
        return self.capital.own_funds - self.proxy.own_funds(stresses)

    @cached_property
    def sample(self) -> pd.DataFrame:
        return evenly(self.simulations.load(), self.capital.simulations, _SAMPLE)

    def worst(self, first: int, last: int) -> pd.DataFrame:
        """The simulations of these ranks, from 0 for the worst."""
        ids = self.simulated_losses.load()["loss"].nlargest(last).index[first:]
        return pd.concat(block[block.index.isin(ids)] for block in self.simulations.load()).loc[ids]

    def rarity(self, loss: float) -> float:
        """The return period, in years, of a loss as large; infinite if no simulation has one."""
        chance = float(np.mean(self.losses >= loss))
        return 1 / chance if chance else np.inf

    def stresses(self, given: Iterable[Mapping[str, float]]) -> pd.DataFrame:
        return pd.DataFrame(
            list(given), columns=list(self.proxy.domain.drivers), dtype=float
        ).fillna(0.0)
