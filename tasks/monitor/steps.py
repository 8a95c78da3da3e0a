"""The steps of the monitor."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from proxyflow.tasks.monitor.outcome import Dates, Events, Watch
from proxyflow.tasks.running import step
from proxyflow.tasks.store import Blocks, Runs, Stored, Table
from proxylib import fitting, scenarios
from proxylib.fitting import Proxy
from proxylib.monitoring import Move, Trigger, daily
from proxylib.monitoring import standard_formula as by_formula
from proxylib.monitoring.standard_formula import Comparison, Formula, FormulaGauge
from proxylib.rules import Regime

Drivers = Mapping[str, scenarios.Driver]


@step("extremes")
def extremes(simulations: Stored[Blocks], count: int, level: float) -> pd.DataFrame:
    """Each driver's lower and upper stress at the SCR's level."""
    sample = scenarios.evenly(simulations.load(), count, 1_000_000)
    return sample.quantile([1 - level, level]).reset_index(drop=True)


def for_shocks(formula: Formula) -> Formula:
    """Without what changes each day, so that no day's prices cause a new fit."""
    return replace(formula, means=None, carriers=None, margin=None)


@step("shocked")
def under_shocks(moves: Table, position: Move, formula: Formula, regime: Regime) -> pd.DataFrame:
    """What the heavy model values: each transition, alone and under each shock."""
    return by_formula.shocked(position.composed(moves.load()), formula, regime)


@step("fit")
def fit_formula(
    moves: Table,
    runs: Runs,
    design: scenarios.Design,
    method: fitting.FitSettings,
    formula: Formula,
) -> Proxy:
    """Proxies of central own funds, and of the loss under each shock."""
    results = by_formula.by_transition(runs.results.load(), formula).iloc[:, :-1]
    # The days are valued by the thousand, and the checks of a stored study follow from its proxies.
    method = fitting.without_processes(method, len(results))
    return fitting.fit(moves.load(), results, method, domain=design.domain, weights=formula.weights)


@step("steps")
def worst_case_steps(
    gauge: FormulaGauge, date: datetime.date, fitted: Stored[Proxy]
) -> pd.DataFrame:
    """Ten steps from the base to the worst case."""
    return scenarios.numbered(by_formula.worst_case_steps(gauge, date), scenarios.VALIDATION_IDS)


@step("validate")
def against_full(
    gauge: FormulaGauge,
    moves: Table,
    runs: Runs,
    dates: Sequence[datetime.date],
    labels: Sequence[str],
) -> Comparison:
    """The proxies against full calculations."""
    full = by_formula.by_transition(runs.results.load(), gauge.formula)
    return by_formula.compare(gauge, moves.load(), pd.DatetimeIndex(list(dates)), full, labels)


@step("days")
def daily_figures(watch: Watch, levels: pd.DataFrame, drivers: Drivers, age: int) -> pd.DataFrame:
    """Own funds, the SCR and the ratio on each day."""
    return daily.daily_figures(watch.gauge, watch.period, levels, drivers, age)


@step("history")
def whole_history(
    previous: Table | None,
    parts: Sequence[Table],
    carried: pd.DataFrame,
    shown: Dates,
    stamp: str,
    source: str,
) -> pd.DataFrame:
    """Every day that has been monitored, and what has been restated."""
    fresh = pd.concat(part.load() for part in parts).join(carried).assign(prices=source)
    return daily.merged(
        previous.load() if previous else None,
        fresh,
        pd.Timestamp(shown[0]),
        pd.Timestamp(shown[1]),
        stamp,
    )


@step("outlook")
def outlook(
    watch: Watch,
    levels: pd.DataFrame,
    drivers: Drivers,
    anticipations: Sequence[daily.Anticipation],
) -> daily.Outlook:
    """The move in the ratio by driver, its sensitivities, and the anticipations."""
    return daily.outlook(watch.gauge, watch.period, levels, drivers, anticipations)


@step("events")
def all_events(
    others: Sequence[daily.DailyEvent],
    history: Table,
    date: datetime.date,
    settings: daily.MonitorSettings,
    triggers: Sequence[Trigger],
) -> Events:
    """Each day on which a breach begins or ends."""
    days = history.load().loc[pd.Timestamp(date) :]
    crossings = [*daily.appetite_events(days, settings), *daily.ratio_events(days, triggers)]
    return Events(events=sorted([*others, *crossings], key=lambda event: event.date))
