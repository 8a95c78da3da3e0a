"""Which days a monitor run covers, their figures, and what earlier runs made of them."""

import datetime
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from proxyflow.tasks.monitor import steps
from proxyflow.tasks.monitor.periods import Span
from proxyflow.tasks.monitor.steps import Dates, Events, Watch
from proxyflow.tasks.running import current_run
from proxyflow.tasks.store import DamagedError, Stored, Table, list_runs
from proxylib.errors import InputError
from proxylib.monitoring.daily import Anticipation, DailyEvent, Markets, Outlook
from proxylib.study import date_from, markets_of


class Past(NamedTuple):
    history: Table | None
    events: list[DailyEvent]
    alerted: list[str]


def last_monitoring() -> Past:
    """A run that was told not to act is no part of the history."""
    run = current_run()
    for record in list_runs(run.store)[0]:
        if (record.flow, record.study) != ("monitor", run.record.study):
            continue
        if record.is_finished and record.parameters["act"] and record.started < run.record.started:
            try:
                (history := record.stored(run.store, "history")).load()
                events = record.stored(run.store, "events", Events).load().events
                return Past(history, events, record.figures["alerted"])
            except DamagedError as error:
                run.warn(f"{error} The history is taken from before run {record.run_id}.")
    return Past(None, [], [])


def market_days(since: str | None, until: str | None) -> tuple[Markets, Dates]:
    run = current_run()
    run.report(headline=None, own_funds=None, scr=None, solvency_ratio=None)
    settings, folder = run.study.settings, run.study.path.parent
    markets = markets_of(settings, folder, date_from(until))
    run.keep_inputs(markets.files)
    run.warn(*markets.doubts)
    assert settings.date is not None
    first, last = max(date_from(since) or settings.date, settings.date), markets.days[-1].date()
    if first > last:
        raise InputError(f"There are no prices from {first}: the last are of {last}.")
    # So that a retry is not moved by prices that have come since.
    run.record.parameters["until"] = last.isoformat()
    age = (run.record.started.date() - last).days
    if until is None and age > markets.most_age_days and not settings.monitor.synthetic:
        run.warn(
            f"The last prices are of {last}, {age:,} days ago. Are the market files up to date?"
        )
    return markets, (first, last)


def history(markets: Markets, spans: Sequence[Span], shown: Dates, past: Past) -> Table:
    """An internal model's days are stored by the month, so that old ones are reused."""
    run, parts = current_run(), []
    settings = run.study.settings
    for run.round, span in enumerate(spans):
        levels = markets.levels.loc[span.days].loc[pd.Timestamp(shown[0]) :]
        names = pd.DatetimeIndex(levels.index).strftime(
            "days" if span.watch.gauge.is_quick else "days-%Y-%m"
        )
        for name, some in levels.groupby(names):
            parts.append(
                steps.daily_figures.named(str(name))(
                    span.watch, some, settings.monitored_drivers, settings.monitor.max_age_months
                )
            )
    run.round = 0
    carried = markets.carried.loc[pd.Timestamp(shown[0]) :].to_frame("carried_forward")
    today: datetime.date = run.record.started.date()
    source = "synthetic" if settings.monitor.synthetic else "market"
    return steps.whole_history(past.history, parts, carried, shown, today.isoformat(), source)


def outlook(markets: Markets, watch: Watch, stress: Mapping[str, float] | None) -> Stored[Outlook]:
    settings = current_run().study.settings
    typed = [Anticipation(name="As typed", stress=dict(stress))] if stress else []
    anticipations = [*typed, *settings.monitor.anticipations]
    try:
        settings.monitor.model_copy(update={"anticipations": typed}).check(
            settings.monitored_drivers, {}
        )
    except ValueError as error:
        raise InputError(f"--stress: {str(error).partition(': ')[2]}") from None
    return steps.outlook(
        watch, markets.levels.loc[markets.days[-1:]], settings.monitored_drivers, anticipations
    )
