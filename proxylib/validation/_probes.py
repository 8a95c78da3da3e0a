"""Probes: heavy runs at chosen places, beside the validation scenarios across the domain."""

from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from proxylib.arrays import FloatArray, IntArray
from proxylib.capital import ordinal
from proxylib.domain import Domain
from proxylib.exhibits import Result
from proxylib.firm import GROUP
from proxylib.fitting import Proxy
from proxylib.scenarios import AXIS_IDS, PROBE_IDS, ROUND_IDS, Lattice, attainable, numbered
from proxylib.validation._shape import grid, main_pair, moved

Role = Literal[
    "axis",  # one driver at a time
    "pair",  # the two that interact most
    "path",  # from base to every driver's own worst 1 in 200 at once
    "biting",  # the simulation whose loss is the SCR
    "biting_around",  # those at the 99.25th and 99.75th percentiles
    "smoothed",  # the mean of the simulations nearest the biting one
    "smoothed_around",
    "parts",  # each driver's stress in the smoothed scenario, alone
    "window",  # simulations near the biting one
    "spread",  # simulations from the whole distribution of losses
]

# Shares of the way from base to an end of the domain.
_ALONG_AXIS = np.array([0.45, 0.9])
_ALONG_PAIR = np.array([0.35, 0.7])
_PATH_STEPS = 6
_SPREAD = (0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.99, 0.999)


class Probes(Result):
    """Scenarios that a proxy picked, by id, and the ids in each role."""

    drivers: list[str]
    stresses: dict[int, list[float]]
    roles: dict[Role, list[int]]
    # Those around each entity's own SCR.
    entities: dict[str, dict[Role, list[int]]] = Field(default_factory=dict)

    @classmethod
    def of(
        cls, domain: Domain, by_node: Mapping[str, Mapping[Role, pd.DataFrame]], round_: int = 0
    ) -> "Probes":
        """A scenario has one id, however many roles it has."""
        ids: dict[tuple[float, ...], int] = {}
        start = PROBE_IDS + round_ * ROUND_IDS
        roles = {
            node: {
                role: [
                    ids.setdefault(tuple(row), start + len(ids)) for row in domain.stresses(some)
                ]
                for role, some in own.items()
            }
            for node, own in by_node.items()
        }
        stresses = {number: list(row) for row, number in ids.items()}
        return cls(
            drivers=list(domain.drivers), stresses=stresses, roles=roles.pop(GROUP), entities=roles
        )

    def scenarios(self) -> pd.DataFrame:
        table = pd.DataFrame(list(self.stresses.values()), columns=self.drivers)
        return numbered(table, next(iter(self.stresses), PROBE_IDS))

    def by_role(self, runs: pd.DataFrame, entity: str = "") -> dict[Role, pd.DataFrame]:
        roles = self.entities[entity] if entity else self.roles
        return {r: runs.loc[[i for i in ids if i in runs.index]] for r, ids in roles.items()}


def axis_scenarios(domain: Domain, lattice: Lattice | None = None) -> pd.DataFrame:
    ends = zip(domain.drivers, domain.low, domain.high, strict=True)
    table = pd.concat(
        moved(domain, {name: np.sort(np.outer([low, high], _ALONG_AXIS).ravel())})
        for name, low, high in ends
    )
    table = attainable(table, lattice).drop_duplicates()
    return numbered(table[table.any(axis=1)], AXIS_IDS)


def pick_probes(
    proxy: Proxy,
    simulations: Iterable[pd.DataFrame],
    losses: "pd.Series[float]",
    level: float,
    window: int,
    round_: int = 0,
    *,
    entities: Mapping[str, FloatArray] | None = None,
    lattice: Lattice | None = None,
) -> Probes:
    """`entities` has each one's losses."""
    domain, every = proxy.domain, {GROUP: np.asarray(losses, np.float64), **(entities or {})}
    groups = {node: _around(own, level, window) for node, own in every.items()}
    for name in entities or ():
        del groups[name]["spread"]
    wanted = losses.index[
        np.concatenate([rows for own in groups.values() for some in own.values() for rows in some])
    ]
    blocks = iter(simulations)
    first = next(blocks)
    picked = pd.concat(
        [first[first.index.isin(wanted)], *(b[b.index.isin(wanted)] for b in blocks)]
    )
    by_node = {
        node: {
            role: attainable(
                pd.DataFrame([picked.loc[losses.index[rows]].mean() for rows in some]), lattice
            )
            for role, some in own.items()
        }
        for node, own in groups.items()
    }
    tables = by_node[GROUP]
    smoothed = tables["smoothed"].iloc[0]
    tables["parts"] = pd.DataFrame(np.diag(smoothed), columns=smoothed.index)
    if lattice:
        tables["parts"] = tables["parts"][(smoothed != 0).to_numpy()]
    worst = _worst_case(proxy, first, level)
    way = np.arange(1, _PATH_STEPS + 1) / _PATH_STEPS
    tables["path"] = moved(domain, {name: stress * way for name, stress in worst.items()})
    if pair := main_pair(proxy.own_funds, domain):
        ends = [(domain.low[i], domain.high[i]) for i in map(domain.drivers.index, pair)]
        corners = [grid(domain, pair, *(share * np.array(ends))) for share in _ALONG_PAIR]
        tables["pair"] = pd.concat(corners)

    by_node = {n: {r: attainable(t, lattice) for r, t in own.items()} for n, own in by_node.items()}
    return Probes.of(domain, by_node, round_)


def _around(losses: FloatArray, level: float, window: int) -> dict[Role, list[IntArray]]:
    """For each probe, the rows of the simulations whose mean it is."""
    count, worst_first = len(losses), np.argsort(-losses, kind="stable")

    def near(percentile: float, size: int) -> IntArray:
        first = np.clip(ordinal(percentile, count) - 1 - size // 2, 0, max(0, count - size))
        return worst_first[first : first + size]

    # The IFoA smooths over 500 simulations in a million.
    width = max(5, ordinal(level, count) // 10) | 1
    around = [round(level + side * (1 - level) / 2, 12) for side in (-1, 1)]
    return {
        "biting": [near(level, 1)],
        "biting_around": [near(percentile, 1) for percentile in around],
        "smoothed": [near(level, width)],
        "smoothed_around": [near(percentile, width) for percentile in around],
        "window": list(near(level, window)[:, None]),
        "spread": [near(percentile, 1) for percentile in _SPREAD],
    }


def _worst_case(proxy: Proxy, simulations: pd.DataFrame, level: float) -> dict[str, float]:
    """For each driver, whichever of its two percentiles hurts more, within the domain."""
    domain, worst = proxy.domain, {}
    for name, low, high in zip(domain.drivers, domain.low, domain.high, strict=True):
        sides = np.clip(np.quantile(simulations[name], [1 - level, level]), low, high)
        worst[name] = float(sides[np.argmin(proxy.own_funds(moved(domain, {name: sides})))])
    return worst
