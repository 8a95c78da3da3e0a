"""Probes: heavy runs at chosen places, beside the validation scenarios across the domain."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd

from proxylib.arrays import IntArray
from proxylib.capital import ordinal
from proxylib.domain import Domain
from proxylib.exhibits import Result
from proxylib.fitting import Proxy
from proxylib.scenarios import AXIS_IDS, PROBE_IDS, ROUND_IDS, numbered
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

    def scenarios(self) -> pd.DataFrame:
        table = pd.DataFrame(list(self.stresses.values()), columns=self.drivers)
        return numbered(table, next(iter(self.stresses)))

    def by_role(self, runs: pd.DataFrame) -> dict[Role, pd.DataFrame]:
        return {r: runs.loc[[i for i in ids if i in runs.index]] for r, ids in self.roles.items()}


def axis_scenarios(domain: Domain) -> pd.DataFrame:
    ends = zip(domain.drivers, domain.low, domain.high, strict=True)
    table = pd.concat(
        moved(domain, {name: np.sort(np.outer([low, high], _ALONG_AXIS).ravel())})
        for name, low, high in ends
    )
    return numbered(table[table.any(axis=1)], AXIS_IDS)


def pick_probes(
    proxy: Proxy,
    simulations: Iterable[pd.DataFrame],
    losses: "pd.Series[float]",
    level: float,
    window: int,
    round_: int = 0,
) -> Probes:
    domain, count = proxy.domain, len(losses)
    worst_first = np.argsort(-losses.to_numpy(), kind="stable")

    def near(percentile: float, size: int) -> IntArray:
        first = np.clip(ordinal(percentile, count) - 1 - size // 2, 0, max(0, count - size))
        return worst_first[first : first + size]

    # The IFoA smooths over 500 simulations in a million.
    width = max(5, ordinal(level, count) // 10) | 1
    around = [round(level + side * (1 - level) / 2, 12) for side in (-1, 1)]
    groups: dict[Role, list[IntArray]] = {
        "biting": [near(level, 1)],
        "biting_around": [near(percentile, 1) for percentile in around],
        "smoothed": [near(level, width)],
        "smoothed_around": [near(percentile, width) for percentile in around],
        "window": list(near(level, window)[:, None]),
        "spread": [near(percentile, 1) for percentile in _SPREAD],
    }
    wanted = losses.index[np.concatenate([rows for some in groups.values() for rows in some])]
    blocks = iter(simulations)
    first = next(blocks)
    picked = pd.concat(
        [first[first.index.isin(wanted)], *(b[b.index.isin(wanted)] for b in blocks)]
    )
    tables = {
        role: pd.DataFrame([picked.loc[losses.index[rows]].mean() for rows in some])
        for role, some in groups.items()
    }
    smoothed = tables["smoothed"].iloc[0]
    tables["parts"] = pd.DataFrame(np.diag(smoothed), columns=smoothed.index)
    worst = _worst_case(proxy, first, level)
    way = np.arange(1, _PATH_STEPS + 1) / _PATH_STEPS
    tables["path"] = moved(domain, {name: stress * way for name, stress in worst.items()})
    if pair := main_pair(proxy.own_funds, domain):
        ends = [(domain.low[i], domain.high[i]) for i in map(domain.drivers.index, pair)]
        corners = [grid(domain, pair, *(share * np.array(ends))) for share in _ALONG_PAIR]
        tables["pair"] = pd.concat(corners)

    ids: dict[tuple[float, ...], int] = {}
    start = PROBE_IDS + round_ * ROUND_IDS
    roles = {
        role: [ids.setdefault(tuple(row), start + len(ids)) for row in domain.stresses(table)]
        for role, table in tables.items()
    }
    stresses = {number: list(row) for row, number in ids.items()}
    return Probes(drivers=list(domain.drivers), stresses=stresses, roles=roles)


def _worst_case(proxy: Proxy, simulations: pd.DataFrame, level: float) -> dict[str, float]:
    """For each driver, whichever of its two percentiles hurts more, within the domain."""
    domain, worst = proxy.domain, {}
    for name, low, high in zip(domain.drivers, domain.low, domain.high, strict=True):
        sides = np.clip(np.quantile(simulations[name], [1 - level, level]), low, high)
        worst[name] = float(sides[np.argmin(proxy.own_funds(moved(domain, {name: sides})))])
    return worst
