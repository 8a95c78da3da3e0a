"""Why own funds and the SCR changed, and how much each cross-term mattered (IFoA, 7.2.1)."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from proxylib.arrays import FloatArray
from proxylib.capital import Case, Estimator, Measure, Screen, Tails, weights_of, worst_losses
from proxylib.exhibits import Result
from proxylib.firm import GROUP
from proxylib.fitting import Proxy
from proxylib.headline import headlines
from proxylib.monitoring._roll import Roll, Stage
from proxylib.threads import in_threads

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
    closing: Mapping[str, float] | None = None,
    *,
    opening: Mapping[str, float] | None = None,
) -> Change:
    """`losses` are the group's after the whole roll.

    `closing` may have each node's SCR then, and `opening` each one's before any move.
    """
    ranked, firm = weights_of(estimator, level, count := len(losses)), roll.firm
    tail, parts = losses.nlargest(_TAILS * len(ranked)), []
    if not (closing or firm.entities):
        closing = {GROUP: float(ranked @ np.asarray(tail[: len(ranked)]))}
    opening = opening if len(roll.stages) > 1 else None
    stages = roll.stages[bool(opening) : -1 if closing else None]
    screen = Screen([_case(roll, stage) for stage in stages], len(ranked))
    tails, ends = [Tails(level, estimator, count) for _ in stages], _Ends(level, count)
    for block in screen.gathered(simulations):
        for screened, own in zip(screen.losses(block), tails, strict=True):
            own.add(firm.losses(screened.own))
        parts.append(block[block.index.isin(tail.index)])
        ends.add(block)
    scrs = [dict(known) for known in (opening, *(own.scrs() for own in tails), closing) if known]
    worst = pd.concat(parts).loc[tail.index]
    return Change(
        waterfall=_waterfall(roll, scrs),
        scrs=scrs[-1],
        cross_terms=_cross_terms(roll, worst, ranked),
        percentiles=ends.found(),
    )


def _case(roll: Roll, stage: Stage) -> Case:
    """Stages after the markets' only scale each output."""
    moved = roll.stages[min(roll.stages.index(stage), len(roll.move.shifts))]
    books = roll.books(stage)
    weights = {name: weight * stage.volumes[name] for name, weight in books.weights.items()}
    # Of the others, eligible own funds need the SCRs of ring-fenced entities alone.
    firm = books.firm
    nodes = [n for n in firm.nodes() if not n or firm.entity(n).ring_fenced or stage is roll.now]
    return Case(moved.proxy, replace(books, weights=weights), [Measure.at(firm, n) for n in nodes])


class _Ends:
    """Each driver's two percentiles, as NumPy interpolates them, a block at a time."""

    def __init__(self, level: float, count: int) -> None:
        self._place = (1 - level) * (count - 1)
        self._far: dict[tuple[str, int], FloatArray] = {}
        self._names: list[str] = []

    def add(self, block: pd.DataFrame) -> None:
        def add(key: tuple[str, int]) -> None:
            far, own = self._far.get(key, np.zeros(0)), key[1] * block[key[0]].to_numpy()
            own = own[own > far[-1]] if len(far) == kept else own
            self._far[key] = worst_losses(np.append(far, own), kept)

        kept = int(self._place) + 2
        self._names = list(map(str, block.columns))
        in_threads(add, list(product(self._names, (-1, 1))))

    def found(self) -> dict[str, tuple[float, float]]:
        ends = {
            k: float(np.interp(self._place, range(len(far)), far)) for k, far in self._far.items()
        }
        return {name: (-ends[name, -1], ends[name, 1]) for name in self._names}


def _waterfall(roll: Roll, scrs: list[dict[str, float]]) -> list[tuple[str, float, float]]:
    before = roll.calibration

    def after(
        cause: str, stage: Stage, own: dict[str, float], overlay: float = 0.0
    ) -> tuple[str, float, float]:
        opening, margins = roll.books(stage, overlay).opening, roll.margins(stage)
        found = headlines(roll.firm, opening, before.carried(roll.firm, own), margins)
        return cause, found[GROUP].own_funds or 0.0, own[GROUP]

    rows = [after(s.cause, s, own) for s, own in zip(roll.stages, scrs, strict=True)]
    if before.scr is not None:
        first = "Calibration", before.headlines[GROUP].own_funds or 0.0, before.scr
        if not np.allclose(rows[0][1:], first[1:], rtol=1e-9):
            is_same = roll.firm.entities == before.firm.entities
            cause = "Simulations" if is_same else "Entities"
            if before.margin and before.margin.terms_on(roll.date) != before.margin.terms_on(None):
                cause = "New rules"
            rows[:1] = [first, (cause, *rows[0][1:])]
    funds, own = 0.0, scrs[-1]
    for overlay in roll.settings.overlays:
        funds, own = funds + overlay.own_funds, own | {GROUP: own[GROUP] + overlay.scr}
        rows.append(after(f"Overlay: {overlay.reason}", roll.now, own, funds))
    return rows


def _cross_terms(
    roll: Roll, tail: pd.DataFrame, ranked: FloatArray
) -> list[tuple[str, float, float]]:
    proxy, rank = roll.stages[0].scaled("", roll.volumes).proxy, len(ranked)
    own = roll.books().own_losses(roll.now.proxy.predict(tail))
    losses, shares = roll.firm.losses(own)[GROUP], roll.firm.reaching(own)
    scr = ranked @ worst_losses(losses, rank)
    reaching = {
        name: weight * shares[node]
        for node, weights in roll.firm.own_weights(proxy.weights).items()
        for name, weight in weights.items()
    }
    typical = pd.concat([tail[: 2 * rank].mean().to_frame().T, tail[rank - 1 : rank + 9]])
    at_base, in_typical = (_from_rolling(roll, proxy, s) for s in (proxy.domain.base(), typical))
    # In the tail, each output counts as far as its loss reaches the group.
    in_tail, opening = (
        _from_rolling(roll, proxy, s, reaching) for s in (tail, proxy.domain.base())
    )
    drivers, moved = proxy.domain.drivers, set(roll.move.shifts)
    uses = [
        {n for at, n in enumerate(drivers) if f.depends_on(at)} for f in proxy.functions.values()
    ]
    pairs = [
        pair
        for pair in combinations(drivers, 2)
        if moved.intersection(pair) and any(own.issuperset(pair) for own in uses)
    ]
    sizes = {pair: np.abs(in_typical(pair)).mean() + abs(at_base(pair)[0]) for pair in pairs}
    rows = []
    for pair in sorted(pairs, key=lambda pair: -sizes[pair])[:_MOST_PAIRS]:
        if sizes[pair] > 1e-9 * abs(losses[0]):
            funds = float(at_base(pair)[0])
            without = ranked @ worst_losses(losses - opening(pair) + in_tail(pair), rank)
            rows.append((" × ".join(pair), funds, float(scr - without)))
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
    def change(output: str, *names: str) -> FloatArray:
        if not roll.move.shifts.keys() & names:
            return np.zeros(len(old))
        kept = np.array([domain.drivers.index(name) for name in names])
        alone = proxy.functions[output].only(kept, origin[0])
        return np.asarray(alone(new[:, kept]) - alone(old[:, kept]))

    def interaction(pair: tuple[str, str]) -> FloatArray:
        total = np.zeros(len(old))
        for name, weight in (weights or proxy.weights).items():
            if all(proxy.functions[name].depends_on(domain.drivers.index(one)) for one in pair):
                total = total + weight * (
                    change(name, *pair) - sum(change(name, one) for one in pair)
                )
        return total

    return interaction
