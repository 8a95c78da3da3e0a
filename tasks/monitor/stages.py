"""The monitor's stages: each picks what its steps and heavy runs are given."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxyflow.tasks.monitor import steps
from proxyflow.tasks.monitor.calibrators import under_shocks
from proxyflow.tasks.monitor.inputs import NOT_THE_FORMULA
from proxyflow.tasks.monitor.outcome import Dates, Events, Watch
from proxyflow.tasks.monitor.periods import Span
from proxyflow.tasks.outcome import SetOff
from proxyflow.tasks.running import Run, keep_table
from proxyflow.tasks.store import DamagedError, Stored, Table
from proxylib.errors import InputError
from proxylib.monitoring import date_from
from proxylib.monitoring.daily import Anticipation, DailyEvent, Markets, Outlook
from proxylib.monitoring.standard_formula import Comparison, FormulaGauge
from proxylib.scenarios import PROBE_IDS, numbered


class Past(NamedTuple):
    history: Table | None
    events: list[DailyEvent]
    alerted: list[str]


def last_monitoring(run: Run) -> Past:
    """A run that was told not to act is no part of the history."""
    for record in run.others("monitor"):
        if record.is_finished and record.parameters["act"] and record.started < run.started:
            try:
                (history := record.stored(run.store, "history")).load()
                events = record.stored(run.store, "events", Events).load().events
                return Past(history, events, record.outcome(SetOff).alerted or [])
            except DamagedError as error:
                run.warn(f"{error} The history is taken from before run {record.run_id}.")
    return Past(None, [], [])


def market_days(run: Run, since: str | None, until: str | None) -> tuple[Markets, Dates]:
    watched = run.study.settings.watched
    markets = watched.markets(run.study.path.parent, date_from(until))
    run.keep_inputs(markets.files)
    run.warn(*markets.doubts)
    first, last = max(date_from(since) or watched.date, watched.date), markets.days[-1].date()
    if first > last:
        raise InputError(f"There are no prices from {first}: the last are of {last}.")
    run.pin(until=last.isoformat())
    age = (run.started.date() - last).days
    if until is None and age > markets.most_age_days and not watched.settings.synthetic:
        run.warn(
            f"The last prices are of {last}, {age:,} days ago. Are the market files up to date?"
        )
    return markets, (first, last)


def history(run: Run, markets: Markets, spans: Sequence[Span], shown: Dates, past: Past) -> Table:
    """An internal model's days are stored by the month, so that old ones are reused."""
    watched, parts = run.study.settings.watched, []
    for number, (watch, days, _) in enumerate(spans):
        levels = markets.levels.loc[days].loc[pd.Timestamp(shown[0]) :]
        names = pd.DatetimeIndex(levels.index).strftime(
            "days" if watch.gauge.is_quick else "days-%Y-%m"
        )
        with run.at_round(number):
            for name, some in levels.groupby(names):
                figures = steps.daily_figures.named(str(name))
                parts.append(figures(watch, some, watched.drivers, watched.settings.max_age_months))
    carried = markets.carried.loc[pd.Timestamp(shown[0]) :].to_frame("carried_forward")
    today, source = (
        run.started.date().isoformat(),
        "synthetic" if watched.settings.synthetic else "market",
    )
    return steps.whole_history(past.history, parts, carried, shown, today, source)


def back_tested(
    run: Run, markets: Markets, spans: Sequence[Span], shown: Dates, count: int
) -> Iterator[Stored[Comparison]]:
    """Full calculations on `count` days inside the zone, evenly spaced."""
    if (settings := run.study.settings.standard_formula) is None:
        raise InputError(NOT_THE_FORMULA)
    inside = []
    for watch, days, _ in spans:
        levels = markets.levels.loc[days].loc[pd.Timestamp(shown[0]) :]
        moves = watch.period.moves(levels, run.study.settings.watched.drivers)
        inside.append(moves[~watch.period.outside(moves).any(axis=1)])
    every = pd.concat(inside).index
    chosen = every[
        np.linspace(len(every) - 1, 0, min(count, len(every)), endpoint=False).astype(int)
    ]
    for number, (span, moves) in enumerate(zip(spans, inside, strict=True)):
        if len(moves := moves[moves.index.isin(chosen)]):
            gauge, dates = span.watch.gauge, [day.date() for day in moves.index]
            assert isinstance(gauge, FormulaGauge)
            with run.at_round(number):
                table = keep_table.named("back-test-transitions")(
                    numbered(gauge.adjusted(moves, pd.DatetimeIndex(moves.index)), PROBE_IDS)
                )
                where = gauge.formula, gauge.position, span.watch.period.date
                runs = under_shocks(run, "back-test", table, where, settings.validation_inner)
                compare = steps.against_full.named("back-test")
                tested = compare(gauge, table, runs, dates, list(map(str, dates)))
            yield tested


def outlook(
    run: Run, markets: Markets, watch: Watch, stress: Mapping[str, float] | None
) -> Stored[Outlook]:
    watched = run.study.settings.watched
    typed = [Anticipation(name="As typed", stress=dict(stress))] if stress else []
    try:
        watched.settings.model_copy(update={"anticipations": typed}).check(watched.drivers, {})
    except ValueError as error:
        raise InputError(f"--stress: {str(error).partition(': ')[2]}") from None
    today = markets.levels.loc[markets.days[-1:]]
    return steps.outlook(watch, today, watched.drivers, [*typed, *watched.settings.anticipations])


def events(
    run: Run, spans: Sequence[Span], history: Table, shown: Dates, past: Past
) -> Stored[Events]:
    watched, others = run.study.settings.watched, [event for span in spans for event in span.events]
    others += [event for event in past.events if event.date > shown[1] and event.kind != "appetite"]
    is_one_sheet = watched.is_formula and not run.study.formula.firm.entities
    triggers = [t for t in run.study.settings.triggers if not (t.entity and is_one_sheet)]
    return steps.all_events(others, history, watched.date, watched.settings, triggers)
