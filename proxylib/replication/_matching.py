"""Choosing a few holdings whose payoffs match a model's results, by forward selection."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import log
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from proxylib.arrays import BoolArray, FloatArray, IntArray
from proxylib.fitting import design_matrix, inverse_variances

# An instrument's column among the payoffs, and the powers of the drivers in its units.
Holding = tuple[int, tuple[int, ...]]
# A column of which so little is new would bring large holdings that cancel.
_LEAST_NEW = 1e-8
_ROUNDS, _HIGHEST_POWER = 4, 5


class Matched(NamedTuple):
    holdings: list[Holding]
    units: FloatArray
    left_out: FloatArray
    explained: float


@dataclass(frozen=True, eq=False)
class Match:
    """The first column of `payoffs` is cash."""

    payoffs: FloatArray
    points: FloatArray
    values: FloatArray
    is_market: BoolArray
    # Whether cash may vary with the markets' drivers too.
    has_remainder: bool
    weights: FloatArray | None = None

    def weighted(self, among: IntArray, most: int) -> "Match":
        """By the inverse of the variance that a first match leaves."""
        errors = self.best(among, most).left_out
        if np.std(errors) <= 1e-9 * np.abs(self.values).max():
            return self
        return replace(self, weights=inverse_variances(self.points, errors))

    def best(self, among: IntArray, most: int) -> Matched:
        """Instruments come first. Then each round offers units of one more power."""
        flat = (0,) * self.points.shape[1]
        plain = [(int(at), flat) for at in among if at]
        holdings = self._extended([(0, flat)], plain, most)
        for _ in range(_ROUNDS):
            offered = [one for one in self._above(holdings) if one not in holdings]
            room = min(4 * most, len(self.values) // 5) - len(holdings)
            if (more := self._extended(holdings, offered, room)) == holdings:
                break
            holdings = more
        room = most + 1 - len({at for at, _ in holdings})
        holdings = self._extended(holdings, plain, room)
        q, r = np.linalg.qr(self._columns(holdings))
        along = q.T @ (self._roots * self.values)
        errors = self.values - q @ along / self._roots
        explained = 1 - np.mean(errors**2) / np.var(self.values) if np.ptp(self.values) else 1.0
        left_out = errors / np.maximum(1 - np.sum(q**2, axis=1), 1e-6)
        return Matched(holdings, solve_triangular(r, along), left_out, float(explained))

    @property
    def _roots(self) -> FloatArray:
        return np.ones(len(self.values)) if self.weights is None else np.sqrt(self.weights)

    def _above(self, holdings: Sequence[Holding]) -> list[Holding]:
        steps, found = np.eye(self.points.shape[1], dtype=np.int64), dict[Holding, None]()
        for at, powers in holdings:
            allowed = steps[~self.is_market | self.has_remainder]
            above = powers + allowed
            if not at:  # a power may matter where the one below it does not
                above = np.vstack(
                    [
                        above,
                        (above[:, None] + steps[self.is_market & self.has_remainder]).reshape(
                            -1, len(steps)
                        ),
                    ]
                )
            found |= dict.fromkeys(
                (at, tuple(row)) for row in above.tolist() if sum(row) <= _HIGHEST_POWER
            )
        return list(found)

    def _columns(self, holdings: Sequence[Holding]) -> FloatArray:
        places, terms = zip(*holdings, strict=True)
        columns = design_matrix(self.points, np.array(terms)) * self.payoffs[:, places]
        return np.asarray(columns * self._roots[:, None])

    def _extended(
        self, held: list[Holding], offered: Sequence[Holding], room: int
    ) -> list[Holding]:
        """With up to `room` more, for as long as each lowers the Bayesian information criterion."""
        if room <= 0 or not offered:
            return held
        basis, count = np.linalg.qr(self._columns(held))[0], len(self.values)
        target = self._roots * self.values
        least = 1e-22 * (target @ target)
        target = target - basis @ (basis.T @ target)
        offered, columns = self._likeliest(offered, basis, target)
        gram, along, rest = columns.T @ columns, columns.T @ target, target @ target
        chosen = list(held)
        while len(chosen) < len(held) + room and rest > least:
            new = np.diag(gram).copy()
            gains = np.where(new > _LEAST_NEW, along**2 / np.maximum(new, _LEAST_NEW), 0)
            best = int(np.argmax(gains))
            if gains[best] < -rest * np.expm1(-log(count) / count):
                break
            row = gram[best] / new[best]
            gram, along = gram - np.outer(row, gram[best]), along - row * along[best]
            rest -= gains[best]
            chosen.append(offered[best])
        return chosen

    def _likeliest(
        self, offered: Sequence[Holding], basis: FloatArray, target: FloatArray
    ) -> tuple[list[Holding], FloatArray]:
        """As many as memory allows, with what is new in each one's column of length 1."""
        most, kept = max(300, 20_000_000 // len(target)), list[Holding]()
        columns = np.empty((len(target), 0))
        for first in range(0, len(offered), most):
            own = self._columns(some := offered[first : first + most])
            own /= np.maximum(np.linalg.norm(own, axis=0), 1e-300)
            columns = np.hstack([columns, own - basis @ (basis.T @ own)])
            gains = (target @ columns) ** 2 / np.maximum(np.sum(columns**2, axis=0), _LEAST_NEW)
            order, every = np.sort(np.argsort(-gains)[:most]), [*kept, *some]
            kept, columns = [every[at] for at in order], columns[:, order]
        return kept, columns
