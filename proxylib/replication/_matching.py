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
_ROUNDS, _HIGHEST_POWER, _OFFERED = 4, 5, 400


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
        """Each with one more power; and cash with two, since the one between may not matter.

        Among many drivers, only those are offered whose product with the errors is largest.
        """
        steps = np.eye(self.points.shape[1], dtype=np.int64)
        allowed = np.flatnonzero(~self.is_market | self.has_remainder)
        parents = list(holdings)
        for at, powers in holdings if self.has_remainder else ():
            parents += [(at, tuple((powers + s).tolist())) for s in steps[self.is_market] if not at]
        parents = [one for one in dict.fromkeys(parents) if sum(one[1]) < _HIGHEST_POWER]
        pairs = np.argwhere(np.ones((len(parents), len(allowed))))
        if len(pairs) > _OFFERED:
            basis, target = np.linalg.qr(self._columns(holdings))[0], self._roots * self.values
            errors, points = target - basis @ (basis.T @ target), self.points[:, allowed]
            own = self._columns(parents).T
            sizes = (own * errors @ points) ** 2 / np.maximum(own**2 @ points**2, 1e-300)
            pairs = pairs[np.argsort(-sizes.ravel())[:_OFFERED]]
        above = [
            (parents[p][0], tuple((parents[p][1] + steps[allowed[d]]).tolist())) for p, d in pairs
        ]
        return list(dict.fromkeys(above))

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
        columns = self._columns(offered)
        columns /= np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
        columns -= basis @ (basis.T @ columns)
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
