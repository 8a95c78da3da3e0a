"""Why own funds and the SCR changed, and how much each cross-term mattered (IFoA, 7.2.1)."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from proxylib.arrays import FloatArray
from proxylib.capital import Estimator, Tails, weights_of, worst_losses
from proxylib.exhibits import Result
from proxylib.firm import GROUP, Books
from proxylib.fitting import Proxy
from proxylib.headline import headlines
from proxylib.monitoring._roll import Roll

# A cross-term's effect is measured on this many times the simulations beyond the SCR.
_TAILS = 4
_MOST_PAIRS = 15


class Change(Result):
    # Each cause, with the group's eligible own funds and the proxy's SCR after it.
    waterfall: list[tuple[str, float, float]]
    # Each pair, with what own funds and the SCR would lack if its interaction did not roll.
    cross_terms: list[tuple[str, float, float]]
    # Each driver's lower and upper stress at the SCR's level.
    percentiles: dict[str, tuple[float, float]]
    # The proxy's for each node, before overlays.
    scrs: dict[str, float] = Field(default_factory=dict)


def explain_change(
    roll: Roll,
    simulations: Iterable[pd.DataFrame],
    losses: "pd.Series[float]",
    level: float,
    estimator: Estimator = "order",
) -> Change:
    """`losses` are the group's, after the whole roll."""
    ranked, firm = weights_of(estimator, level, len(losses)), roll.firm
    tail, parts, sample = losses.nlargest(_TAILS * len(ranked)), [], []
    stages = roll.stages if firm.entities else roll.stages[:-1]
    tails = [Tails(level, estimator, len(losses)) for _ in stages]
    for block in simulations:
        for place, (stage, own) in enumerate(zip(stages, tails, strict=True)):
            if place <= len(roll.move.shifts):  # later stages only scale each output
                outputs = stage.proxy.predict(block)
            own.add(roll.books(stage).losses(outputs * pd.Series(stage.volumes)))
        parts.append(block[block.index.isin(tail.index)])
        sample.append(block[:: -(-len(losses) // 1_000_000)].copy())
    scrs = [own.scrs() for own in tails]
    if not firm.entities:
        scrs.append({GROUP: float(ranked @ np.asarray(tail[: len(ranked)]))})
    stresses = pd.concat(sample)
    ends = np.quantile(stresses, [1 - level, level], axis=0).T
    return Change(
        waterfall=_waterfall(roll, scrs),
        scrs=scrs[-1],
        cross_terms=_cross_terms(
            roll, pd.concat(parts).loc[tail.index], np.asarray(tail, np.float64), ranked
        ),
        percentiles={
            str(name): (low, high) for name, (low, high) in zip(stresses, ends, strict=True)
        },
    )


def _waterfall(roll: Roll, scrs: list[dict[str, float]]) -> list[tuple[str, float, float]]:
    before = roll.calibration

    def after(cause: str, books: Books, own: dict[str, float]) -> tuple[str, float, float]:
        found = headlines(roll.firm, books.opening, before.carried(roll.firm, own))
        return cause, found[GROUP].own_funds or 0.0, own[GROUP]

    rows = [after(s.cause, roll.books(s), own) for s, own in zip(roll.stages, scrs, strict=True)]
    if before.scr is not None:
        first = "Calibration", before.headlines[GROUP].own_funds or 0.0, before.scr
        if not np.allclose(rows[0][1:], first[1:], rtol=1e-9):
            is_same = roll.firm.entities == before.firm.entities
            rows[:1] = [first, ("Simulations" if is_same else "Entities", *rows[0][1:])]
    funds, own = 0.0, scrs[-1]
    for overlay in roll.settings.overlays:
        funds, own = funds + overlay.own_funds, own | {GROUP: own[GROUP] + overlay.scr}
        rows.append(after(f"Overlay: {overlay.reason}", roll.books(overlay=funds), own))
    return rows


def _cross_terms(
    roll: Roll, tail: pd.DataFrame, losses: FloatArray, ranked: FloatArray
) -> list[tuple[str, float, float]]:
    proxy, rank = roll.stages[0].scaled("", roll.volumes).proxy, len(ranked)
    shares = roll.firm.reaching(roll.books().own_losses(roll.now.proxy.predict(tail)))
    reaching = {
        name: weight * shares[node]
        for node, own in roll.firm.own_weights(proxy.weights).items()
        for name, weight in own.items()
    }
    typical = pd.concat([tail[: 2 * rank].mean().to_frame().T, tail[rank - 1 : rank + 9]])
    at_base, in_typical = (_from_rolling(roll, proxy, s) for s in (proxy.domain.base(), typical))
    # In the tail, each output counts as far as its loss reaches the group.
    in_tail, opening = (
        _from_rolling(roll, proxy, s, reaching) for s in (tail, proxy.domain.base())
    )
    drivers = proxy.domain.drivers
    pairs = [pair for pair in combinations(drivers, 2) if set(pair) & set(roll.move.shifts)]
    sizes = {pair: np.abs(in_typical(pair)).mean() + abs(at_base(pair)[0]) for pair in pairs}
    rows = []
    for pair in sorted(pairs, key=lambda pair: -sizes[pair])[:_MOST_PAIRS]:
        if sizes[pair] > 1e-9 * abs(losses[0]):
            funds = float(at_base(pair)[0])
            without = ranked @ worst_losses(losses - opening(pair) + in_tail(pair), rank)
            rows.append((" × ".join(pair), funds, float(ranked @ losses[:rank] - without)))
    return sorted(rows, key=lambda row: -abs(row[2]))


def _from_rolling(
    roll: Roll, proxy: Proxy, stresses: pd.DataFrame, weights: Mapping[str, Any] | None = None
) -> Callable[[tuple[str, str]], FloatArray]:
    """For a pair of drivers, how the move changes their interaction under these stresses."""
    domain = proxy.domain
    origin, old, new = (
        domain.scale(s) for s in (domain.base(), stresses, roll.move.composed(stresses))
    )

    @cache
    def change(*names: str) -> FloatArray:
        kept = np.isin(domain.drivers, names)
        points = np.where(kept, np.vstack([new, old]), origin)
        return np.asarray(
            sum(
                weight * np.subtract(*np.split(proxy.functions[name](points), 2))
                for name, weight in (weights or proxy.weights).items()
            )
        )

    return lambda pair: change(*pair) - change(pair[0]) - change(pair[1])
