"""The runs that are never fitted, and by which the finished proxy is judged."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.budget._aims import Pool
from proxylib.budget._allowance import Allowance
from proxylib.capital import estimate, ordinal, weights_of, worst_rows
from proxylib.exhibits import Result
from proxylib.firm import GROUP
from proxylib.fitting import Proxy
from proxylib.scenarios import VALIDATION_IDS, Lattice, attainable, numbered
from proxylib.validation import Probes, Role, unseen

# Earlier runs are still around an SCR if their mean loss is within this share of where it was.
_STILL_NEAR = 0.02


class HeldOut(Result):
    """Those of a calibration, as a later one may hold them out again."""

    run_id: str
    validation: list[list[float]]
    probes: Probes | None
    # That calibration's, by its proxy.
    scrs: dict[str, float]

    def validation_scenarios(self, drivers: Iterable[str]) -> pd.DataFrame:
        return numbered(pd.DataFrame(self.validation, columns=list(drivers)), VALIDATION_IDS)

    def scenarios(self, drivers: Iterable[str]) -> pd.DataFrame:
        probes = [self.probes.scenarios()] if self.probes else []
        return pd.concat([self.validation_scenarios(drivers), *probes])

    def serves(self, proxy: Proxy, pool: Pool, allowance: Allowance) -> bool:
        """Whether they are enough, and their own `proxy` finds each SCR much where it was."""
        window = len(self.probes.roles.get("window", ())) if self.probes else 0
        if len(self.validation) < allowance.validation or window < allowance.window:
            return False
        losses = pool.books.losses(proxy.predict(pool.stresses))
        scrs = {node: estimate(own, pool.level, pool.estimator) for node, own in losses.items()}
        return scrs.keys() == self.scrs.keys() and all(
            abs(now.value - self.scrs[node]) <= _STILL_NEAR * abs(now.value)
            for node, now in scrs.items()
        )


def tail_probes(
    proxy: Proxy,
    simulations: Iterable[pd.DataFrame],
    losses: Mapping[str, FloatArray],
    level: float,
    allowance: Allowance,
    *,
    taken: pd.DataFrame,
    lattice: Lattice,
) -> Probes:
    """The simulations nearest each node's SCR that are not `taken`; and the group's, smoothed."""
    count = len(losses[GROUP])
    rank, reach = ordinal(level, count), len(taken) + allowance.window
    worst = {node: worst_rows(own, min(count, 2 * rank + reach)) for node, own in losses.items()}
    nearest = {
        node: rows[np.argsort(np.abs(np.arange(len(rows)) - rank + 1), kind="stable")[:reach]]
        for node, rows in worst.items()
    }
    smoothing = worst[GROUP][np.flatnonzero(weights_of("window", level, count))]
    wanted, parts, start = np.concatenate([smoothing, *nearest.values()]), [], 0
    for block in simulations:
        rows = np.arange(start, start := start + len(block))
        parts.append(block.set_axis(rows)[np.isin(rows, wanted)])
    picked = pd.concat(parts)

    tables: dict[str, dict[Role, pd.DataFrame]] = {}
    for node, rows in nearest.items():
        size = allowance.entity_window if node else allowance.window
        tables[node] = {"window": unseen(picked.loc[rows], taken, 0)[:size]}
    if allowance.smoothed:
        smoothed = attainable(picked.loc[smoothing].mean().to_frame().T, lattice)
        alone = pd.DataFrame(np.diag(smoothed.iloc[0]), columns=smoothed.columns)
        moves = np.abs(proxy.own_funds(alone) - proxy.own_funds(proxy.domain.base()))
        alone = alone.iloc[np.argsort(-moves, kind="stable")[: allowance.smoothed - 1]]
        tables[GROUP] |= {"smoothed": smoothed, "parts": alone[alone.any(axis=1)]}
    return Probes.of(proxy.domain, tables)
