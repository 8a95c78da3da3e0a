"""The internal model under review."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.capital import Capital, own_losses, simulated_losses, tail_depth
from proxylib.firm import GROUP, Books
from proxylib.fitting import Proxy
from proxylib.scenarios import Dependence, Draws, Driver, evenly, simulate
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
    books: Books | None = None
    # And each entity's.
    corrections: Mapping[str, float] = field(default_factory=dict)
    # How the simulations were drawn, unless by `simulate`.
    draws: Draws | None = None

    @property
    def scr(self) -> float:
        return self.correction * self.capital.scr

    @cached_property
    def opening(self) -> Books:
        return self.books or Books.single(self.proxy.weights, self.capital.own_funds)

    def corrected(self, scrs: Mapping[str, float]) -> dict[str, float]:
        factors = {**self.corrections, GROUP: self.correction}
        return {node: factors.get(node, 1.0) * scr for node, scr in scrs.items()}

    def eligible(self, own: Mapping[str, Any], scrs: Mapping[str, Any]) -> FloatArray:
        """The group's own funds, given those of each node's own outputs."""
        return np.asarray(self.opening.firm.funds(own, scrs, self.opening.margins)[GROUP].total)

    @cached_property
    def own_funds(self) -> float:
        return float(self.eligible(self.opening.opening, self.corrected(self.capital.scrs)))

    @property
    def losses(self) -> FloatArray:
        """The group's, after tax and ring fences."""
        return self.simulated_losses.load()["loss"].to_numpy()

    @property
    def pooled_losses(self) -> FloatArray:
        return np.asarray(np.sum(list(own_losses(self.simulated_losses.load()).values()), axis=0))

    def loss(self, stresses: pd.DataFrame) -> FloatArray:
        return self.opening.loss(self.proxy.predict(stresses))

    def screened(
        self, simulations: Iterable[pd.DataFrame], proxy: Proxy, books: Books
    ) -> dict[str, FloatArray]:
        """Each node's losses, of which with processes only the tail need be the proxy's own."""
        depth = proxy.has_processes * tail_depth(self.capital.level, self.capital.simulations)
        return books.firm.losses(own_losses(simulated_losses(proxy, simulations, books, depth)))

    @cached_property
    def sample(self) -> pd.DataFrame:
        return evenly(self.simulations.load(), self.capital.simulations, _SAMPLE)

    def drawn(self, count: int, seed: int) -> Iterable[pd.DataFrame]:
        """Simulations, drawn as its own were."""
        if self.draws:
            return self.draws.model_copy(update={"count": count, "seed": seed}).blocks()
        assert self.dependence
        return simulate(self.drivers, self.dependence, count, seed)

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
