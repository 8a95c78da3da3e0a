"""Simulations that are kept as the way to draw them again, which is quicker than reading them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, lru_cache
from math import ceil, log2
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.special import ndtr

from proxylib.arrays import FloatArray
from proxylib.exhibits import Result
from proxylib.scenarios._copulas import EDGE, Copula
from proxylib.scenarios._dependence import Dependence
from proxylib.scenarios._distribution import Distribution
from proxylib.scenarios._driver import Driver
from proxylib.scenarios._ids import SIMULATION_IDS, numbered
from proxylib.scenarios._simulation import BLOCK
from proxylib.scenarios._sobol import sobol_scores
from proxylib.scenarios._tabulated import Tabulated
from proxylib.streams import stream
from proxylib.threads import in_threads, serial_blas, thread_count

_BITS = 28
_WITNESSED = 2000
_BYTES_AT_ONCE = 700_000_000
# Tables and rounding stay well within this share of a stress and its deviation together.
_ALIKE = 1e-6


class Marginal:
    """From normal scores to a driver's stresses.

    Continuous ones are rounded. Heavy results are found by their stresses, so those must not move
    with the last digits of another processor or another version of SciPy.
    """

    def __init__(self, distribution: Distribution) -> None:
        def exact(scores: FloatArray) -> FloatArray:
            return distribution.quantile(np.clip(ndtr(scores), EDGE, 1 - EDGE))

        has_steps = distribution.is_discrete or distribution.name == "empirical"
        self._table, self._dropped = Tabulated(exact, 6, has_steps=has_steps), 0
        if not has_steps:
            self._least, low, median, high, self._most = exact(np.array([-9.0, -1, 0, 1, 9]))
            # One that is far from 0 needs more bits to tell its values apart.
            far = abs(median) / (high - low) if high > low else 0.0
            self._dropped = max(0, 52 - _BITS - ceil(log2(max(far, 1))))

    def apply(self, scores: FloatArray) -> None:
        """In place."""
        self._table.apply(scores)
        if self._dropped:
            bits = scores.view(np.int64)
            bits += 1 << self._dropped - 1
            bits &= -1 << self._dropped
            if not np.isnan([self._least, self._most]).any():
                np.clip(scores, self._least, self._most, out=scores)


class Draws(Result):
    """Those of `simulate`, but for the error of the tables and the rounding."""

    distributions: dict[str, Distribution]
    dependence: Dependence
    count: int
    seed: int
    # The last of a few such draws, which shows whether this installation draws the same.
    witness: list[float]
    # With any, even an empty one, they are Sobol's points and not those of `simulate`.
    aim: dict[str, float] | None = Field(None, exclude_if=lambda aim: aim is None)

    @classmethod
    def of(
        cls,
        drivers: Mapping[str, Driver],
        dependence: Dependence,
        count: int,
        seed: int,
        aim: Mapping[str, float] | None = None,
    ) -> Self:
        own = {name: one.distribution for name, one in drivers.items() if one.distribution}
        draws = cls(
            distributions=own,
            dependence=dependence,
            count=count,
            seed=seed,
            witness=[],
            aim=None if aim is None else dict(aim),
        )
        return draws.model_copy(update={"witness": draws._witness()})

    @property
    def is_repeatable(self) -> bool:
        return bool(np.allclose(self._witness(), self.witness, rtol=_ALIKE, atol=0))

    def blocks(self, first: int = 0) -> Iterator[pd.DataFrame]:
        """From the block of this number on."""
        numbers, marginals = range(first, -(-self.count // BLOCK)), self._marginals
        at_once = max(1, min(thread_count(), _BYTES_AT_ONCE // (8 * BLOCK * len(marginals))))
        for start in range(0, len(numbers), at_once):
            with serial_blas():
                drawn = in_threads(self._block, numbers[start : start + at_once])
            while drawn:
                yield drawn.pop(0)

    def scores(self) -> Iterator[pd.DataFrame]:
        """The normal scores behind these stresses."""
        for number in range(-(-self.count // BLOCK)):
            yield self._block(number, self._scores)

    def stresses_at(self, driver: str, scores: FloatArray) -> FloatArray:
        self._marginals[list(self.distributions).index(driver)].apply(stresses := scores.copy())
        return stresses

    def are(self, blocks: Iterable[pd.DataFrame]) -> bool:
        """Whether those are these as `simulate` gives them.

        In a tree, a few rows whose sums nearly tie change places.
        """
        seen = 0
        for theirs, ours in zip(blocks, self.blocks(), strict=False):
            if theirs.shape != ours.shape or list(theirs.columns) != list(ours.columns):
                return False
            for name in ours.columns:
                a, b = theirs[name].to_numpy(), ours[name].to_numpy()
                sizes = _ALIKE * (np.abs(a) + np.abs(a).mean())
                if np.mean(np.abs(a - b) > sizes) > 0.01 or abs((a - b).mean()) > sizes.mean() / 20:
                    return False
            seen += len(ours)
        return seen == self.count

    @cached_property
    def _marginals(self) -> list[Marginal]:
        return [_marginal(one.model_dump_json()) for one in self.distributions.values()]

    def _witness(self) -> list[float]:
        return [float(stress) for stress in self._stresses(0, _WITNESSED)[:, -1]]

    def _block(
        self, number: int, draw: Callable[[int, int], FloatArray] | None = None
    ) -> pd.DataFrame:
        stresses = (draw or self._stresses)(number, min(BLOCK, self.count - number * BLOCK))
        table = pd.DataFrame(stresses.T, columns=list(self.distributions), copy=False)
        return numbered(table, SIMULATION_IDS + number * BLOCK)

    def _stresses(self, number: int, count: int) -> FloatArray:
        rows = self._scores(number, count)
        in_threads(lambda at: self._marginals[at].apply(rows[at]), range(len(rows)))
        return rows

    def _scores(self, number: int, count: int) -> FloatArray:
        generator, names = stream(self.seed, "simulations", number), list(self.distributions)

        def scores(node: Copula, size: int) -> FloatArray:
            if self.aim is None:
                return node.scores(generator, count, size)
            aim = self.dependence.weights(node, names, self.aim)
            return sobol_scores(node, generator, count, aim)

        return self.dependence.joined(names, scores)


@lru_cache(maxsize=1024)
def _marginal(distribution: str) -> Marginal:
    return Marginal(Distribution.model_validate_json(distribution))
