"""The Standard Formula as a study has it: its settings, with its rules, firm and run-off."""

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.errors import InputError, listed, suggest
from proxylib.firm import Firm, MarginSettings
from proxylib.monitoring.standard_formula._aggregation import Tree
from proxylib.monitoring.standard_formula._mapping import EQUITIES, mapping_doubts
from proxylib.monitoring.standard_formula._settings import (
    ADDED,
    ADJUSTMENT,
    StandardFormula,
    part_of,
)
from proxylib.rules import CURVE_SHOCK, Liquid, Regime, Rules
from proxylib.scenarios import Driver

# Article 38: those whose risks a firm that took over the business could not hedge.
_UNHEDGED = ("life", "health", "non_life", "operational")


@dataclass(frozen=True, eq=False)
class Formula:
    settings: StandardFormula
    rules: Rules
    drivers: Mapping[str, Driver]
    weights: Mapping[str, float]
    firm: Firm
    margin: MarginSettings | None = None
    liquid: Liquid | None = None
    carriers: pd.DataFrame | None = None
    # The equity index's `mean`, by day.
    means: pd.DataFrame | None = None
    # In place of the rules of each day.
    regime: Regime | None = None

    def on(self, date: datetime.date) -> Regime:
        return self.regime or self.rules.on(date)

    def tree(self, regime: Regime) -> Tree:
        return Tree(regime.correlation, self.settings.correlation)

    @property
    def parts(self) -> list[str]:
        """Those that have a charge."""
        settings = self.settings
        frozen = [name for one in settings.given.values() for name in one.frozen]
        frozen += ["operational"] * any(one.operational for one in settings.given.values())
        return list(dict.fromkeys(map(part_of, [*settings.names, *frozen])))

    @property
    def carried(self) -> dict[str, str]:
        """The carrier of each part that is in the risk margin."""
        modules = self.margin.modules if self.margin else {}
        holders = self.tree(self.on(datetime.date.min)).within(list(modules))
        return {part: modules[holders[part]] for part in self.parts if part in holders}

    @property
    def needs_history(self) -> bool:
        return bool((index := self.settings.symmetric_adjustment) and index.mean is None)

    def check(self) -> None:
        tree = self.tree(self.on(datetime.date.min))
        known = [*tree.upwards("bscr")[:-1], *ADDED]
        for name in self.margin.modules if self.margin else ():
            if name not in known:
                raise ValueError(f'risk_margin.modules: "{name}" is none. {suggest(name, known)}')
            if name in ("market", "interest"):
                raise ValueError(f"risk_margin.modules.{name}: Article 38 leaves out interest.")

    def index_means(self, levels: pd.DataFrame, since: datetime.date) -> pd.DataFrame:
        """Over the weekdays of the months up to each day (Article 172), from `levels` by day."""
        index = self.settings.symmetric_adjustment
        assert index
        months = self.on(since).symmetric_adjustment.months
        days, first = pd.DatetimeIndex(levels.index), pd.Timestamp(since)
        series = levels[index.driver][days.day_of_week < 5].dropna()
        if series.index[0] > first - pd.DateOffset(months=months) + pd.Timedelta(days=7):
            raise InputError(
                f"standard_formula.{ADJUSTMENT}: the series of {index.driver} starts on "
                f"{series.index[0]:%Y-%m-%d}, and its mean needs the {months} months to {since}. "
                "Give a longer one, or the mean."
            )
        days, totals = days[days >= first], np.r_[0, series.to_numpy().cumsum()]
        start, end = (
            series.index.searchsorted(ends, "right")
            for ends in (days - pd.DateOffset(months=months), days)
        )
        return pd.DataFrame({"mean": (totals[end] - totals[start]) / (end - start)}, days)

    def mean_on(self, dates: pd.DatetimeIndex) -> FloatArray:
        index = self.settings.symmetric_adjustment
        assert index
        if index.mean:
            return np.full(len(dates), index.mean)
        assert self.means is not None
        return self.means["mean"].reindex(dates, method="nearest").to_numpy()

    def adjustment(
        self, stresses: pd.DataFrame, dates: pd.DatetimeIndex, regime: Regime
    ) -> FloatArray:
        """The symmetric adjustment, after these stresses from the study's base."""
        rule = regime.symmetric_adjustment
        if (index := self.settings.symmetric_adjustment) is None:
            typed = self.settings.fixed_adjustment or 0.0
            return np.full(len(dates), np.clip(typed, -rule.limit, rule.limit))
        driver, stress = self.drivers[index.driver], stresses[index.driver].to_numpy()
        base = driver.base or 0.0
        level = base * (1 + stress) if driver.stress == "relative" else base + stress
        return rule.adjustment(level, self.mean_on(dates))

    def by_regime(self, dates: pd.DatetimeIndex) -> Iterator[tuple[Regime, np.ndarray]]:
        """With the positions of its dates."""
        starts = [datetime.date.min, *([] if self.regime else self.rules.changes())]
        places = pd.DatetimeIndex(starts[1:]).searchsorted(dates, "right")
        for place in np.unique(places):
            yield self.on(starts[place]), np.flatnonzero(places == place)

    def doubts(self, regime: Regime) -> Iterator[str]:
        settings, tree = self.settings, self.tree(regime)
        yield from mapping_doubts(settings.mapping)
        is_adjusted = settings.symmetric_adjustment or settings.fixed_adjustment is not None
        if settings.mapping.keys() & set(EQUITIES) and not is_adjusted:
            yield f"The equity shocks have no {ADJUSTMENT}, which the law adds to them."
        own = [
            name
            for name, stresses in settings.shocks.items()
            if part_of(name) == "interest" and CURVE_SHOCK not in stresses
        ]
        if own and regime.interest.before_extrapolation:
            yield (
                f"The study gives the size of {listed(own)} itself, so {regime.title} do not "
                "change it. For the law's shocks, use standard_formula.mapping.interest."
            )
        if self.margin and self.margin.modules:
            unhedged = tree.within(_UNHEDGED)
            if lacking := [p for p in self.parts if p in unhedged and p not in self.carried]:
                yield f"The Standard Formula's risk margin has no carrier for {listed(lacking)}."
        elif self.margin:
            yield "The Standard Formula has no risk margin: give risk_margin.modules."
