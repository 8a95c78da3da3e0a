"""A run's simulations in two parts: normal scores, and each driver's map from those to stresses."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import ndtri

from proxylib.arrays import FloatArray
from proxylib.digests import digest, digest_bytes
from proxylib.scenarios import Draws, in_blocks
from proxylib.sources import Source


@dataclass(frozen=True, eq=False)
class Simulations:
    """Without `draws` they are a file's, whose ranks and sorted values are those two parts."""

    stored: Source[Iterable[pd.DataFrame]]
    count: int
    draws: Draws | None

    def scores(self) -> Iterator[pd.DataFrame]:
        return self.draws.scores() if self.draws else in_blocks(self._ranked[0])

    def stresses_at(self, driver: str, scores: FloatArray) -> FloatArray:
        if self.draws:
            return self.draws.stresses_at(driver, scores)
        return np.asarray(np.interp(scores, self._grid, self._ranked[1][driver]))

    def marginal(self, driver: str) -> object:
        """Equal for two runs if the driver's distribution is."""
        if self.draws:
            return self.draws.distributions[driver]
        return digest_bytes(self._ranked[1][driver].tobytes())

    def dependence(self, drivers: Collection[str]) -> object:
        """Equal for two runs if these drivers are joined alike, in whatever order they stand."""
        if not self.draws:
            return digest(self._ranked[0][sorted(drivers)])
        own, every = self.draws.dependence, list(self.draws.distributions)
        if own.groups:
            return own, own.members or every
        members = [own.signed(member, every) for member in own.members or every]
        places = {name: (at, sign) for at, (sign, name) in enumerate(members) if name in drivers}
        if len(places) < 2:
            return None
        if own.theta is not None:
            return own.copula, own.theta, {name: sign for name, (_, sign) in places.items()}
        matrix = np.array(own.correlation or np.eye(len(members)))
        pairs = combinations((places[name] for name in sorted(places)), 2)
        return own.df, [one * other * matrix[i, j] for (i, one), (j, other) in pairs]

    @property
    def numbers(self) -> tuple[object, ...] | None:
        """What settles the random numbers, apart from the list of drivers."""
        return (self.draws.seed, self.count, self.draws.aim) if self.draws else None

    def with_numbers_of(self, other: "Simulations") -> "Simulations":
        """For its scores."""
        if not (self.draws and other.draws) or self.numbers == other.numbers:
            return self
        theirs = {key: getattr(other.draws, key) for key in ("seed", "count", "aim")}
        return replace(self, count=other.count, draws=self.draws.model_copy(update=theirs))

    @cached_property
    def _grid(self) -> FloatArray:
        return np.asarray(ndtri((np.arange(self.count) + 0.5) / self.count))

    @cached_property
    def _ranked(self) -> tuple[pd.DataFrame, dict[str, FloatArray]]:
        table, values = pd.concat(self.stored.load()), {}
        for name in map(str, table.columns):
            # Ties are broken by chance, or they would follow the file's order in every driver.
            chance = np.random.default_rng(list(name.encode())).permutation(self.count)
            stresses, scores = table[name].to_numpy(), np.empty(self.count)
            order = chance[np.argsort(stresses[chance], kind="stable")]
            values[name], scores[order] = stresses[order], self._grid
            table[name] = scores
        return table, values
