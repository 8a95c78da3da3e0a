"""The mean, CTE or VaR of a few payouts, as weights on them in order.

The plain CTE is too low on few paths, and a regression keeps that bias. The exact bootstrap
gives the estimator's mean over every resample, and so its bias, with no simulation.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import floor
from typing import Literal

import numpy as np
from scipy.stats import binom

from proxylib.arrays import FloatArray


@dataclass(frozen=True)
class Statistic:
    kind: Literal["mean", "cte", "var"]
    level: float

    def __str__(self) -> str:
        return {"cte": f"CTE({100 * self.level:g})", "var": f"VaR({100 * self.level:g})"}.get(
            self.kind, "mean"
        )

    @property
    def fewest_paths(self) -> int:
        """One must lie beyond the level."""
        return 1 if self.kind == "mean" else -floor(-1 / (1 - Fraction(str(self.level))))

    def of(self, payouts: FloatArray, *, corrected: bool) -> FloatArray:
        """Along the last axis, whose payouts are independent."""
        weights = _weights(self, payouts.shape[-1], corrected)
        return np.asarray((np.sort(payouts, axis=-1) * weights).sum(axis=-1))


@lru_cache(maxsize=64)
def _weights(statistic: Statistic, count: int, corrected: bool) -> FloatArray:
    if statistic.kind == "mean" or count == 1:
        return np.full(count, 1 / count)
    below, ranks = float(Fraction(str(statistic.level)) * count), np.arange(count + 1)
    if statistic.kind == "var":
        # The bootstrap fails for one order statistic. Blom's position suits normal payouts.
        place = statistic.level * (count + 0.25) + 0.375 if corrected else np.ceil(below)
        return np.asarray(np.maximum(1 - np.abs(ranks[1:] - np.clip(place, 1, count)), 0))
    plain = np.diff(np.maximum(ranks - below, 0)) / (count - below)
    if not corrected:
        return np.asarray(plain)
    # A binomial number B of a resample are among the j lowest, and E(B − below)⁺ are in its tail.
    shares, whole = ranks / count, floor(below)
    in_tail = ranks * binom.sf(whole - 1, count - 1, shares) - below * binom.sf(
        whole, count, shares
    )
    return np.asarray(2 * plain - np.diff(in_tail) / (count - below))
