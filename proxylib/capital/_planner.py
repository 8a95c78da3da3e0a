"""What an exact SCR costs, and how many simulations suit a budget (Crispin and Kinsley, section 4).

Near the SCR the losses have a density f. Of N simulations whose errors are within Δ, about 4ΔfN are
candidates, and 2ΔfN have intervals that hold the answer.
"""

from bisect import bisect
from dataclasses import dataclass, replace
from math import ceil

import numpy as np
import pandas as pd
from scipy.special import ndtri

from proxylib.arrays import FloatArray
from proxylib.capital._quantiles import ordinal, worst_losses
from proxylib.limits import MAX_SIMULATIONS

# All the simulations outside the domain are valued if they take no more of the budget than this.
OUTSIDE_SHARE = 0.2
# The top of a forecast allows for an error this many times its bound, which widens them all.
BREACH = 2


@dataclass(frozen=True)
class Forecast:
    """Heavy runs inside the domain and outside it: if the bounds hold, and if they are breached."""

    near: int
    outside: int
    widened: int
    all_outside: int

    def span(self) -> tuple[int, int]:
        return self.near + self.outside, self.widened + self.all_outside


@dataclass(frozen=True)
class Planner:
    density: float
    level: float
    # A sample of the losses' distances from the SCR, in order.
    distances: tuple[float, ...] = ()
    # Shares of the simulations: those outside the domain, and those of them that could set the SCR.
    outside: float = 0.0
    doubtful: float = 0.0
    # Others that are valued for being the furthest past an end of the domain.
    faces: int = 0
    margin: float = 1.5
    # The calibration's standard error over that of independent simulations.
    narrowing: float = 1.0

    @classmethod
    def of(cls, losses: FloatArray, level: float) -> "Planner":
        rank = ordinal(level, len(losses))
        side = max(1, min(rank - 1, max(4, rank // 5)))
        worst = worst_losses(losses, rank + side)
        span = worst[rank - 1 - side] - worst[-1]
        return cls(
            2 * side / len(losses) / max(span, np.finfo(float).eps),
            level,
            tuple(np.sort(np.abs(losses - worst[rank - 1]))[:: -(-len(losses) // 10_000)]),
        )

    def with_outside(self, bounded: pd.DataFrame, scr: float) -> "Planner":
        """`bounded` is a table from `bounded_losses`."""
        beyond = bounded[bounded["beyond"] > 0]
        is_doubtful = (beyond["lower"] <= scr) & (beyond["upper"] >= scr)
        furthest = beyond.groupby("face")["beyond"].idxmax()
        return replace(
            self,
            outside=len(beyond) / len(bounded),
            doubtful=int(is_doubtful.sum()) / len(bounded),
            faces=int((~is_doubtful[furthest]).sum()),
        )

    def outside_runs(self, simulations: FloatArray | float, budget: int) -> FloatArray:
        every = self.outside * np.asarray(simulations)
        some = np.minimum(every, self.doubtful * np.asarray(simulations) + self.faces)
        return np.asarray(np.where(every <= OUTSIDE_SHARE * budget, every, some))

    def forecast(self, simulations: float, bound: float, budget: int) -> Forecast:
        """From adaptive rounds on bounds that hold, to one round on bounds that were breached."""
        every = round(self.outside * simulations)
        inside = 1 - self.outside
        wider = BREACH * self.margin * bound
        # Wide bounds reach towards the middle, where losses lie much thicker than at the SCR.
        crowd = simulations * bisect(self.distances, 2 * wider) / max(len(self.distances), 1)
        return Forecast(
            near=ceil(inside * self.runs(simulations, bound, adaptive=True)),
            outside=round(float(self.outside_runs(simulations, budget))),
            widened=min(
                ceil(simulations) - every,
                ceil(inside * max(crowd, float(self.runs(simulations, wider, adaptive=False)))),
            ),
            all_outside=every,
        )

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
        spread = self.narrowing * np.sqrt(self.level * (1 - self.level) / simulations)
        return np.asarray(ndtri(0.975) * spread / self.density)

    def proxy_error(self, simulations: FloatArray, bound: float, budget: int) -> FloatArray:
        """Half of the interval that is left once the simulations nearest the SCR are valued."""
        left = np.maximum(budget - self.outside_runs(simulations, budget), 0)
        reach = left / (2 * self.density * simulations)
        return np.asarray(np.maximum(0, np.maximum((bound - reach) / 2, bound - 2 * reach)))

    def best(self, bound: float, budget: int) -> int:
        """The number of simulations with the least of both errors together."""
        counts = np.geomspace(1000, MAX_SIMULATIONS, 2001)
        total = self.sampling_error(counts) + self.proxy_error(counts, bound, budget)
        return int(float(f"{counts[np.argmin(total)]:.3g}"))
