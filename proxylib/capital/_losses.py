"""The proxy's loss in every simulation, and what those losses say."""

from collections.abc import Iterable
from typing import get_args

import numpy as np
import pandas as pd

from proxylib.capital._quantiles import Estimator, bootstrap, estimate, order_statistic, ordinal
from proxylib.exhibits import Result, Values
from proxylib.fitting import Proxy

PERCENTILES = (0.5, 0.75, 0.9, 0.95, 0.99, 0.995, 0.999)
# The share of the tail that may lie outside the domain without a warning.
_EXTRAPOLATED = 0.2


class Capital(Result):
    own_funds: float
    scr: float
    scr_standard_error: float
    level: float
    estimator: Estimator
    # Each estimator's value and standard error, and the exact bootstrap's.
    estimates: dict[str, tuple[float, float]]
    simulations: int
    # Simulations beyond the fitted domain: in all, and among losses as large as the SCR.
    outside: int
    outside_in_tail: int
    percentiles: list[tuple[float, float, float]]  # level, loss, standard error
    histogram_edges: Values
    histogram_shares: Values

    @property
    def solvency_ratio(self) -> float | None:
        return self.own_funds / self.scr if self.scr > 0 else None

    def doubts(self) -> list[str]:
        doubts = []
        if self.scr <= 0:
            doubts.append("The SCR is not positive. Are the signs in [outputs] right?")
        if self.outside_in_tail > _EXTRAPOLATED * ordinal(self.level, self.simulations):
            doubts.append(
                f"{self.outside_in_tail:,} of the {ordinal(self.level, self.simulations):,} worst "
                "simulations lie outside the fitted domain, where the proxy extrapolates. Widen "
                "the drivers' domains."
            )
        return doubts


def simulated_losses(
    proxy: Proxy, simulations: Iterable[pd.DataFrame], own_funds: float
) -> pd.DataFrame:
    """Base less stressed own funds, and whether the simulation lies outside the fitted domain."""
    return pd.concat(
        pd.DataFrame(
            {"loss": own_funds - proxy.own_funds(block), "outside": proxy.domain.outside(block)},
            index=block.index,
        )
        for block in simulations
    )


def capital_of(
    simulated: pd.DataFrame, own_funds: float, level: float, estimator: Estimator = "order"
) -> Capital:
    losses, outside = simulated["loss"].to_numpy(), simulated["outside"].to_numpy()
    levels = sorted({level, *(p for p in PERCENTILES if ordinal(p, len(losses)) >= 5)})
    quantiles = {p: order_statistic(losses, p) for p in levels}
    estimates = {name: estimate(losses, level, name) for name in get_args(Estimator)}
    estimates["bootstrap"] = bootstrap(losses, level)
    scr = estimates[estimator]
    low, high = np.quantile(losses, [1e-4, 1 - 1e-4])
    margin = 1e-9 * max(abs(low), abs(high))  # a proxy may be constant
    counts, edges = np.histogram(losses, 120, (low - margin, max(high, scr.value) + margin))
    return Capital(
        own_funds=own_funds,
        scr=scr.value,
        scr_standard_error=scr.standard_error,
        level=level,
        estimator=estimator,
        estimates={name: (q.value, q.standard_error) for name, q in estimates.items()},
        simulations=len(losses),
        outside=int(outside.sum()),
        outside_in_tail=int(outside[losses >= scr.value].sum()),
        percentiles=[(p, q.value, q.standard_error) for p, q in quantiles.items()],
        histogram_edges=edges,
        histogram_shares=counts / len(losses),
    )
