"""Calibrating the Standard Formula's proxies, and checking them by full calculations."""

import datetime
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from proxyflow.tasks.calibration import fitting_scenarios, keep_table
from proxyflow.tasks.monitor import steps
from proxyflow.tasks.monitor.periods import Span
from proxyflow.tasks.monitor.steps import Dates, Watch
from proxyflow.tasks.running import Runs, current_run, value_scenarios
from proxyflow.tasks.store import Stored, Table
from proxylib.errors import InputError
from proxylib.monitoring import Move
from proxylib.monitoring.daily import Markets, Period, probable_zone
from proxylib.monitoring.standard_formula import Comparison, FormulaGauge
from proxylib.scenarios import PROBE_IDS, numbered


class FormulaCalibrator:
    """Its steps are the monitor run's own, so each later run finds them in the store."""

    def __init__(self, markets: Markets) -> None:
        self._markets = markets
        self._volumes: dict[str, float] = {}

    def after(self, date: datetime.date) -> None:
        return None

    def at(self, date: datetime.date, levels: Mapping[str, float]) -> Watch:
        study = current_run().study
        settings, drivers = study.settings.standard_formula, study.settings.monitored_drivers
        assert settings is not None
        zone = probable_zone(self._markets, drivers, study.settings.monitor, date)
        period = Period(date=date, levels=dict(levels), zone=zone)
        plan, position = study.formula_plan(zone), period.position(drivers)

        moves = fitting_scenarios.named("transitions")(plan.design, ())
        runs = _valued("fitting", moves, position)
        proxy = steps.fit_formula(
            moves, runs, plan.design, plan.method, settings, study.settings.weights
        )
        if not self._volumes:
            base = proxy.load().predict(zone.base())
            self._volumes = {name: float(base[name].iloc[0]) for name in study.settings.weights}
        gauge = FormulaGauge(proxy.load(), settings, drivers, position, self._volumes)

        ladder = steps.worst_case_steps(gauge, date, proxy)
        labels = ["the base", *(f"step {number}" for number in range(1, len(ladder.load())))]
        runs = _valued("validation", ladder, position, settings.validation_inner)
        validation = steps.against_full(gauge, ladder, runs, [date] * len(labels), labels)
        period = period.model_copy(update={"is_validated": not validation.load().failures})
        return Watch(period, gauge, proxy, validation)


def back_tested(
    markets: Markets, spans: Sequence[Span], shown: Dates, count: int
) -> list[Stored[Comparison]]:
    """Full calculations on `count` days inside the zone, evenly spaced."""
    run, tested = current_run(), []
    if not count:
        return []
    if (settings := run.study.settings.standard_formula) is None:
        raise InputError("--back-test is for the Standard Formula. Use roll-forward --back-test.")
    inside = []
    for span in spans:
        levels = markets.levels.loc[span.days].loc[pd.Timestamp(shown[0]) :]
        moves = span.watch.period.moves(levels, run.study.settings.monitored_drivers)
        inside.append(moves[~span.watch.period.outside(moves).any(axis=1)])
    days = pd.concat(inside).index
    chosen = days[np.linspace(len(days) - 1, 0, min(count, len(days)), endpoint=False).astype(int)]
    for run.round, (span, moves) in enumerate(zip(spans, inside, strict=True)):
        if len(moves := moves[moves.index.isin(chosen)]):
            gauge, dates = span.watch.gauge, [day.date() for day in moves.index]
            assert isinstance(gauge, FormulaGauge)
            table = keep_table.named("back-test-transitions")(numbered(moves, PROBE_IDS))
            runs = _valued("back-test", table, gauge.position, settings.validation_inner)
            tested.append(
                steps.against_full.named("back-test")(
                    gauge, table, runs, dates, list(map(str, dates))
                )
            )
    run.round = 0
    return tested


def _valued(name: str, moves: Table, position: Move, paths: int | None = None) -> Runs:
    settings = current_run().study.settings
    assert settings.standard_formula is not None
    scenarios = steps.under_shocks.named(f"{name}-scenarios")(
        moves, position, settings.standard_formula, settings.monitored_drivers
    )
    return value_scenarios({name: scenarios}, {name: paths} if paths else None)[0]
