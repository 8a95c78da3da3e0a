"""The figures that the templates ask for, each with where it came from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxylib.capital import Case, Measure, estimate, ordinal, screened_scrs, weights_of
from proxylib.change import Snapshot
from proxylib.errors import listed
from proxylib.exhibits import amount
from proxylib.filing._layout import GRIDS, PERCENTILES, label_of
from proxylib.filing._risks import LIFE, MARKET, Risk
from proxylib.firm import GROUP, Books
from proxylib.scenarios import evenly

LEVEL = 0.995
# As many as a run's own stand-alone capital is taken from.
_SAMPLE = 1_000_000
_GATHERED: dict[str, tuple[Risk, ...]] = {
    "market": MARKET,
    "all_rates": ("rates", "rate_volatility"),
    "all_equity": ("equity", "equity_volatility"),
    "credit": ("spread", "migration"),
    "life": LIFE,
}
_MODULES = ("market", "other_credit", "life", "operational", "other")
_SPREAD_OUT = {name for grid in GRIDS if grid.mean for name in grid.rows.values()}


class Found(NamedTuple):
    """With no value, the source says why not."""

    value: float | None
    source: str
    # The mean, the deviation and the percentiles.
    distribution: Sequence[float] = ()


@dataclass(frozen=True, eq=False)
class Figures:
    """Of one node. Losses are positive, and reliefs negative."""

    snapshot: Snapshot
    node: str
    risks: Mapping[str, Risk]
    before_tax: float
    add_on: float | None
    # For the group: stand-alone capital over the proxy's, where heavy runs corrected it.
    corrections: Mapping[frozenset[str], float]

    def all(self) -> dict[str, Found]:
        found: dict[str, Found] = {}
        by_drivers: dict[tuple[str, ...], Found] = {}
        for name in (*MARKET, *LIFE, *_GATHERED, *_MODULES):
            own = _GATHERED.get(name, (name,))
            drivers = tuple(driver for driver, risk in self.risks.items() if risk in own)
            if drivers not in by_drivers:
                by_drivers[drivers] = self._alone(drivers, whole=name in _SPREAD_OUT)
            found[name] = by_drivers[drivers]
        for name, parts in _GATHERED.items():
            found[f"{name}_sum"] = _sum({label_of(part): found[part] for part in parts})
        for name in ("other_credit", "operational"):
            sets = self._by_category(name).items()
            found[f"{name}_sum"] = _sum(
                {path: by_drivers.get(own) or self._alone(own) for path, own in sets}
            )
        if overlay := self._overlay:
            modelled = found["other"]
            rest = "" if modelled.value is None else f" The rest: {modelled.source}"
            reasons = "; ".join(
                one.reason for one in self.snapshot.roll.settings.overlays if one.scr
            )
            source = (
                f"The roll-forward's overlays on the SCR, of {amount(overlay)} ({reasons}).{rest}"
            )
            found["other"] = Found((modelled.value or 0.0) + overlay, source)
        found["total"] = _sum({label_of(name): found[name] for name in _MODULES})
        found |= self._reported()
        for name, after, before in (
            ("market_diversification", "market", "market_sum"),
            ("diversification", "before_tax", "total"),
            ("tax", "scr", "before_tax"),
        ):
            one, other = found[after].value, found[before].value
            source = f'"{label_of(after)}" less "{label_of(before)}".'
            found[name] = found[after] if one is None else Found(one - (other or 0.0), source)
        return found

    @property
    def _overlay(self) -> float:
        return self.snapshot.scr_overlay * (self.node == GROUP)

    def _before_tax(self, scr: float) -> Found:
        if not self._overlay:
            return Found(self.before_tax, "The run's SCR with no tax relief.")
        snapshot, books = self.snapshot, self.snapshot.roll.books()
        case = Case(snapshot.roll.now.proxy, books, [Measure.at(books.firm, taxed=False)])
        relief = snapshot.corrections[GROUP] * (self._var(case) - snapshot.by_proxy[GROUP])
        return Found(scr + relief, "The SCR plus the proxy's tax relief. Overlays have no relief.")

    def _var(self, case: Case) -> float:
        """On every simulation."""
        simulations = self.snapshot.simulations
        ranks = weights_of(self.snapshot.estimator, LEVEL, simulations.count)
        return screened_scrs([case], simulations.stored.load(), [ranks])[0][0]

    def _reported(self) -> Iterator[tuple[str, Found]]:
        firm, headlines = self.snapshot.firm, self.snapshot.headlines
        scr, basis = headlines[self.node].scr or 0.0, headlines[self.node].basis
        yield "scr", Found(scr, f"The run's headline: {basis}.")
        yield "before_tax", self._before_tax(scr)
        added = f"the add-on of {amount(self.add_on or 0)} in the study's [templates]"
        source = f"The SCR plus {added}." if self.add_on else "The SCR: the study has no add-on."
        yield "with_add_on", Found(scr + (self.add_on or 0.0), source)
        fenced = [name for name in firm.nodes(self.node)[1:] if firm.entities[name].ring_fenced]
        within = {node for name in fenced for node in firm.nodes(name)[1:]}
        if not fenced:
            none = Found(None, "There is no ring-fenced fund within it.")
            yield from ((name, none) for name in ("fencing", "remaining", "fenced"))
            return
        outermost = [name for name in fenced if name not in within]
        inside = "Ring fences apply in each simulation, so their effect is in the other rows."
        yield "fencing", Found(None, inside)
        total = sum(headlines[name].scr or 0.0 for name in outermost)
        yield "fenced", Found(total, f"The SCRs of {listed(outermost, 20)}, added up.")
        yield "remaining", self._without({*fenced, *within})

    def _without(self, nodes: set[str]) -> Found:
        snapshot, books = self.snapshot, self.snapshot.roll.books()
        barred = {out for node in nodes for out in books.firm.entities[node].outputs}
        under = books.firm.weights_under(self.node, books.weights)
        if not (weights := {name: own for name, own in under.items() if name not in barred}):
            return Found(0.0, "Every output is in a ring-fenced fund.")
        case = self._case(list(self.risks), weights, taxed=True)
        case = case._replace(books=Books.of(books.firm, weights, snapshot.roll.now.base))
        source = "By the proxy, after tax, without the ring-fenced funds' outputs."
        return Found(
            self._var(case) + self._overlay, source + " With overlays." * bool(self._overlay)
        )

    def _by_category(self, risk: str) -> dict[str, tuple[str, ...]]:
        sets: dict[str, tuple[str, ...]] = {}
        for name in [name for name, own in self.risks.items() if own == risk]:
            path = self.snapshot.drivers[name].category or name
            sets[path] = (*sets.get(path, ()), name)
        return sets

    @cached_property
    def _sample(self) -> pd.DataFrame:
        simulations = self.snapshot.simulations
        return evenly(simulations.stored.load(), simulations.count, _SAMPLE)

    def _case(self, drivers: Sequence[str], weights: Mapping[str, float], *, taxed: bool) -> Case:
        proxy, firm = self.snapshot.roll.now.proxy, self.snapshot.firm
        proxy = replace(proxy, functions={name: proxy.functions[name] for name in weights})
        books = Books.of(firm, weights, proxy.at_base())
        return Case(proxy.only(drivers), books, [Measure.at(firm, self.node, taxed=taxed)])

    def _alone(self, drivers: Sequence[str], *, whole: bool = False) -> Found:
        if not drivers:
            return Found(None, "The study has no driver for it.")
        snapshot, stresses = self.snapshot, self._sample[list(drivers)]
        weights = snapshot.firm.weights_under(self.node, snapshot.roll.now.proxy.weights)
        case, factor = self._case(drivers, weights, taxed=False), 1.0
        source = f"By the proxy, before tax, with only these stressed: {', '.join(drivers)}."
        if self.node == GROUP and (factor := self.corrections.get(frozenset(drivers), 1.0)) != 1:
            source += f" Multiplied by {factor:.4f}, to agree with the run's heavy results."
        if not whole:
            ranks = weights_of(snapshot.estimator, LEVEL, len(stresses))
            return Found(factor * screened_scrs([case], [stresses], [ranks])[0][0], source)
        own = case.books.own_losses(case.proxy.predict(stresses))
        losses = np.sort(factor * case.measures[0].of(own))
        value = estimate(losses, LEVEL, snapshot.estimator).value
        levels = (value if p == LEVEL else losses[-ordinal(p, len(losses))] for p in PERCENTILES)
        return Found(value, source, list(map(float, (losses.mean(), losses.std(), *levels))))


def _sum(parts: Mapping[str, Found]) -> Found:
    if not (known := {name: one.value for name, one in parts.items() if one.value is not None}):
        return Found(None, "The study has no driver for it.")
    return Found(sum(known.values()), f"The sum of: {'; '.join(known)}.")
