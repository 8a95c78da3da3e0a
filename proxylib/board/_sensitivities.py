"""What market moves would do to the solvency ratio."""

import re
from collections.abc import Iterator, Mapping, Sequence
from math import isfinite

import numpy as np
import pandas as pd

from proxylib.board._settings import MOST_SLIDERS
from proxylib.board._sliders import Sliders, sliders_of
from proxylib.change import AnySnapshot, Snapshot
from proxylib.exhibits import Result
from proxylib.filing import MARKET, Risk
from proxylib.monitoring.daily import Anticipation
from proxylib.scenarios import Driver, evenly

# Those that insurers publish with their results: a risk, its kind of stress, and the move.
_USUAL: dict[str, tuple[Risk, str, float]] = {
    "Equities fall 25%": ("equity", "relative", -0.25),
    "Equities rise 25%": ("equity", "relative", 0.25),
    "Interest rates fall 50 bp": ("rates", "absolute", -0.005),
    "Interest rates rise 50 bp": ("rates", "absolute", 0.005),
    "Credit spreads widen 50 bp": ("spread", "absolute", 0.005),
    "Property falls 25%": ("property", "relative", -0.25),
}
# A curve's other components, and volatilities, have no part in a parallel move.
_NOT_A_LEVEL = re.compile(r"(?i)slope|curv(?!e)|twist|tilt|steep|butterfl|vol|pc_?[2-9]")
# A rate or spread that can move further than this is not in decimals.
_MOST_IN_DECIMALS = 0.2


class Sensitivity(Anticipation):
    # None if the move is outside the proxy's domain, or the SCR is then not positive.
    ratio: float | None


class Outlook(Result):
    sensitivities: list[Sensitivity]
    sliders: Sliders


def outlook_of(
    snapshot: AnySnapshot,
    risks: Mapping[str, Risk | None],
    given: Sequence[Anticipation],
    sliders: Sequence[str] | None,
) -> Outlook:
    """With nothing `given` the usual moves, and with no `sliders` the largest markets."""
    reach, domain = _reach(snapshot), snapshot.domain
    cases = [one for one in given if one.stress.keys() <= reach.keys()]
    cases = cases if given else list(_usual(snapshot.drivers, risks, reach))
    ratios = np.zeros(0)
    if cases:
        moves = pd.DataFrame([one.stress for one in cases], columns=list(reach)).fillna(0.0)
        ratios = np.where(domain.outside(moves), np.nan, snapshot.ratios_after(moves))
    chosen = _largest(snapshot, risks, reach) if sliders is None else sliders
    return Outlook(
        sensitivities=[
            Sensitivity(**dict(one), ratio=float(ratio) if isfinite(ratio) else None)
            for one, ratio in zip(cases, ratios, strict=True)
        ],
        sliders=sliders_of(snapshot, {name: reach[name] for name in chosen if name in reach}),
    )


def moved_by(driver: Driver, move: float, size: float) -> str:
    """As a share of a price, in basis points, or plainly. `size` is that of a large move."""
    if driver.stress == "relative":
        text = f"{round(100 * move, 1):+z,g}%"
    elif size < _MOST_IN_DECIMALS:
        text = f"{round(10_000 * move, 1):+z,g} bp"
    else:
        text = f"{move:+z,.3g}"
    return text.replace("-", "−")


def _reach(snapshot: AnySnapshot) -> dict[str, tuple[float, float]]:
    """Each driver's two 1-in-200 stresses; under the Standard Formula, the ends of its zone."""
    if not isinstance(snapshot, Snapshot):
        domain = snapshot.domain
        return dict(zip(domain.drivers, zip(domain.low, domain.high, strict=True), strict=True))
    simulations = snapshot.simulations
    ends = evenly(simulations.stored.load(), simulations.count, 100_000).quantile([0.005, 0.995])
    return {name: (ends[name].iloc[0], ends[name].iloc[1]) for name in snapshot.domain.drivers}


def _usual(
    drivers: Mapping[str, Driver],
    risks: Mapping[str, Risk | None],
    reach: Mapping[str, Sequence[float]],
) -> Iterator[Anticipation]:
    for title, (risk, kind, move) in _USUAL.items():
        names = [
            name
            for name, ends in reach.items()
            if (risks.get(name), drivers[name].stress) == (risk, kind)
            and drivers[name].base != 0
            and not _NOT_A_LEVEL.search(name)
            and (kind == "relative" or max(map(abs, ends)) < _MOST_IN_DECIMALS)
        ]
        if names:
            yield Anticipation(name=title, stress=dict.fromkeys(names, move))


def _largest(
    snapshot: AnySnapshot, risks: Mapping[str, Risk | None], reach: Mapping[str, Sequence[float]]
) -> list[str]:
    """By what a large move does: the first of each risk, the usual ones first, and then others."""
    names = [n for n in reach if (risks[n] in MARKET if risks.get(n) else n in snapshot.levels)]
    if not names:
        return []
    ends = np.array([reach[name] for name in names]).T
    moves = pd.DataFrame(np.vstack([np.diag(end) for end in ends]), columns=names)
    if isinstance(snapshot, Snapshot):
        proxy = snapshot.roll.now.proxy.only(names)
        changes = proxy.own_funds(moves) - proxy.own_funds(0 * moves)
    else:
        changes = np.nan_to_num(snapshot.ratios_after(moves) - snapshot.ratios_after(0 * moves))
    sizes = dict(zip(names, np.abs(changes).reshape(2, -1).max(axis=0), strict=True))
    ranked = sorted(names, key=lambda name: -sizes[name])
    kinds = [risks.get(name) or name for name in ranked]
    usual, least = {risk for risk, _, _ in _USUAL.values()}, sizes[ranked[0]] / 10
    order = {
        name: (kinds[at] in kinds[:at] or sizes[name] < least, kinds[at] not in usual)
        for at, name in enumerate(ranked)
    }
    return sorted(ranked, key=lambda name: order[name])[:MOST_SLIDERS]
