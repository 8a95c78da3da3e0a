"""Why own funds and the SCR changed, and how much each cross-term mattered (IFoA, 7.2.1)."""

from collections.abc import Callable, Iterable
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.capital import Estimator, weights_of, worst_losses
from proxylib.exhibits import Result
from proxylib.fitting import Proxy, own_funds
from proxylib.monitoring._roll import Roll

# A cross-term's effect is measured on this many times the simulations beyond the SCR.
_TAILS = 4
_MOST_PAIRS = 15


class Change(Result):
    # Each cause, with own funds and the SCR after it.
    waterfall: list[tuple[str, float, float]]
    # Each pair, with what own funds and the SCR would lack if its interaction did not roll.
    cross_terms: list[tuple[str, float, float]]
    # Each driver's lower and upper stress at the SCR's level.
    percentiles: dict[str, tuple[float, float]]


def explain_change(
    roll: Roll,
    simulations: Iterable[pd.DataFrame],
    losses: "pd.Series[float]",
    level: float,
    estimator: Estimator = "order",
) -> Change:
    """`losses` are those of the whole roll."""
    ranked, earlier = weights_of(estimator, level, len(losses)), roll.stages[:-1]
    rank = len(ranked)
    tail = losses.nlargest(_TAILS * rank)
    worst, parts, sample = [np.zeros(0) for _ in earlier], [], []
    for block in simulations:
        for place, stage in enumerate(earlier):
            if place <= len(roll.move.shifts):  # later stages only scale each output
                outputs = stage.proxy.predict(block)
            weights = {n: w * stage.volumes[n] for n, w in stage.proxy.weights.items()}
            both = np.append(worst[place], stage.own_funds - own_funds(outputs, weights))
            worst[place] = worst_losses(both, rank)
        parts.append(block[block.index.isin(tail.index)])
        sample.append(block[:: -(-len(losses) // 1_000_000)].copy())

    scrs = [float(ranked @ some) for some in (*worst, np.asarray(tail[:rank]))]
    waterfall = [(s.cause, s.own_funds, scr) for s, scr in zip(roll.stages, scrs, strict=True)]
    if not np.isclose(scrs[0], roll.calibration.scr, rtol=1e-9):
        waterfall[0] = ("Simulations", *waterfall[0][1:])
        waterfall.insert(0, ("Calibration", waterfall[0][1], roll.calibration.scr))
    for overlay in roll.settings.overlays:
        _, funds, scr = waterfall[-1]
        waterfall.append(
            (f"Overlay: {overlay.reason}", funds + overlay.own_funds, scr + overlay.scr)
        )
    stresses = pd.concat(sample)
    ends = np.quantile(stresses, [1 - level, level], axis=0).T
    return Change(
        waterfall=waterfall,
        cross_terms=_cross_terms(
            roll, pd.concat(parts).loc[tail.index], np.asarray(tail, np.float64), ranked
        ),
        percentiles={
            str(name): (low, high) for name, (low, high) in zip(stresses, ends, strict=True)
        },
    )


def _cross_terms(
    roll: Roll, tail: pd.DataFrame, losses: FloatArray, ranked: FloatArray
) -> list[tuple[str, float, float]]:
    proxy, rank = roll.stages[0].scaled("", roll.volumes).proxy, len(ranked)
    typical = pd.concat([tail[: 2 * rank].mean().to_frame().T, tail[rank - 1 : rank + 9]])
    at_base, in_typical, in_tail = (
        _from_rolling(roll, proxy, s) for s in (proxy.domain.base(), typical, tail)
    )
    drivers = proxy.domain.drivers
    pairs = [pair for pair in combinations(drivers, 2) if set(pair) & set(roll.move.shifts)]
    sizes = {pair: np.abs(in_typical(pair)).mean() + abs(at_base(pair)[0]) for pair in pairs}
    rows = []
    for pair in sorted(pairs, key=lambda pair: -sizes[pair])[:_MOST_PAIRS]:
        if sizes[pair] > 1e-9 * abs(losses[0]):
            funds = float(at_base(pair)[0])
            without = ranked @ worst_losses(losses - funds + in_tail(pair), rank)
            rows.append((" × ".join(pair), funds, float(ranked @ losses[:rank] - without)))
    return sorted(rows, key=lambda row: -abs(row[2]))


def _from_rolling(
    roll: Roll, proxy: Proxy, stresses: pd.DataFrame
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
        values = sum(
            weight * proxy.functions[name](points) for name, weight in proxy.weights.items()
        )
        return np.asarray(np.subtract(*np.split(np.asarray(values), 2)))

    return lambda pair: change(*pair) - change(pair[0]) - change(pair[1])
