"""The change between two monitored days, of which one at least is by the Standard Formula."""

import datetime
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.change._analysis import ByNode, Cause, as_array
from proxylib.digests import digest
from proxylib.domain import Domain
from proxylib.firm import GROUP
from proxylib.headline import Headline
from proxylib.monitoring import Move, on_date, ratio_of
from proxylib.monitoring.daily import Period
from proxylib.monitoring.standard_formula import Formula, FormulaGauge
from proxylib.scenarios import Driver


@dataclass(frozen=True, eq=False)
class FormulaSnapshot:
    run_id: str
    date: datetime.date
    gauge: FormulaGauge
    period: Period
    levels: Mapping[str, float]
    # The drivers that are decisions, and not markets.
    asset_mix: Collection[str]
    headlines: Mapping[str, Headline]
    model: str

    @property
    def drivers(self) -> Mapping[str, Driver]:
        return self.gauge.formula.drivers

    @property
    def move(self) -> Move:
        """Since its calibration."""
        return Move.between(self.drivers, self.period.levels, self.levels)

    @property
    def domain(self) -> Domain:
        """The further moves that stay in the zone."""
        return self.move.rolled(replace(self.gauge.proxy, domain=self.period.zone)).domain

    def ratios_after(self, moves: pd.DataFrame) -> FloatArray:
        every = moves.reindex(columns=list(self.period.zone.drivers), fill_value=0.0)
        return ratio_of(on_date(self.gauge, self.move.composed(every), self.date))

    def at(self, levels: Mapping[str, float], date: datetime.date) -> ByNode:
        moves = self.period.moves(
            pd.DataFrame([{**self.levels, **levels}]), self.gauge.formula.drivers
        )
        found = on_date(self.gauge, moves, date).iloc[0]
        return {GROUP: as_array(found["own_funds"], found["scr"])}


def formula_path(
    first: FormulaSnapshot, second: FormulaSnapshot
) -> Iterator[tuple[Cause, str, ByNode]]:
    """The figures after each step. The proxies are of each shock, so are replaced all at once."""
    levels: dict[str, float] = {}
    moved = [n for n, level in second.levels.items() if first.levels.get(n, level) != level]
    for name in sorted(moved, key=lambda name: name in first.asset_mix):
        levels[name] = second.levels[name]
        yield (
            "business" if name in first.asset_mix else "markets",
            name,
            first.at(levels, first.date),
        )
    old, new = first.gauge.formula, second.gauge.formula
    if old.means is not None and new.means is not None:
        means = new.means.set_axis([pd.Timestamp(first.date)])
        first = replace(first, gauge=replace(first.gauge, formula=replace(old, means=means)))
        yield "markets", "the equity index's mean", first.at(levels, first.date)
    closing = second.at({}, second.date)
    is_refitted = (
        first.gauge.proxy.domain != second.gauge.proxy.domain or first.period != second.period
    )
    if old.on(first.date) != new.on(second.date) and (is_refitted or first.model != second.model):
        yield "method", "the rules in force on the day, and a new fit for them", closing
        return
    yield "method", "the rules in force on the day", first.at(levels, second.date)
    is_same = digest(_terms(old)) == digest(_terms(new))
    if first.model != second.model:
        yield (
            "business",
            "the heavy model" + ", and the formula's settings" * (not is_same),
            closing,
        )
    elif is_same:
        yield "proxy_error", "a new fit", closing
    else:
        yield "method", "the formula's settings", closing


def _terms(formula: Formula) -> Formula:
    return replace(formula, means=None, drivers={})
