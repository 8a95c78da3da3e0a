"""What an exact SCR costs, and how many simulations suit a budget (Crispin and Kinsley, section 4).

Near the SCR the losses have a density f. Of N simulations whose errors are within Δ, about 4ΔfN are
candidates, and 2ΔfN have intervals that hold the answer.
"""

from dataclasses import dataclass

import numpy as np
from scipy.stats import norm

from proxylib.arrays import FloatArray
from proxylib.capital._quantiles import ordinal, worst_losses
from proxylib.limits import MAX_SIMULATIONS


@dataclass(frozen=True)
class Planner:
    density: float
    level: float

    @classmethod
    def of(cls, losses: FloatArray, level: float) -> "Planner":
        rank = ordinal(level, len(losses))
        side = max(1, min(rank - 1, max(4, rank // 5)))
        worst = worst_losses(losses, rank + side)
        span = worst[rank - 1 - side] - worst[-1]
        return cls(2 * side / len(losses) / max(span, np.finfo(float).eps), level)

    def runs(
        self, simulations: FloatArray | float, bound: FloatArray | float, *, adaptive: bool
    ) -> FloatArray:
        return np.asarray(
            np.minimum(
                (2 if adaptive else 4) * self.density * np.multiply(bound, simulations), simulations
            )
        )

    def sampling_error(self, simulations: FloatArray) -> FloatArray:
        """Half of a 95% interval (equation 15)."""
        return np.asarray(
            norm.ppf(0.975) * np.sqrt(self.level * (1 - self.level) / simulations) / self.density
        )

    def proxy_error(self, simulations: FloatArray, bound: float, budget: int) -> FloatArray:
        """Half of the interval that is left once the simulations nearest the SCR are valued."""
        reach = budget / (2 * self.density * simulations)
        return np.asarray(np.maximum(0, np.maximum((bound - reach) / 2, bound - 2 * reach)))

    def best(self, bound: float, budget: int) -> int:
        """The number of simulations with the least of both errors together."""
        counts = np.geomspace(1000, MAX_SIMULATIONS, 2001)
        total = self.sampling_error(counts) + self.proxy_error(counts, bound, budget)
        return int(float(f"{counts[np.argmin(total)]:.3g}"))
