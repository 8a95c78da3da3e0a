"""The days, divided among the calibrations that serve them."""

import datetime
from typing import NamedTuple

import pandas as pd

from proxyflow.tasks.monitor.calibrators import Calibrator
from proxyflow.tasks.monitor.outcome import Watch
from proxyflow.tasks.running import Run
from proxylib.monitoring.daily import DailyEvent, Markets, period_events


class Span(NamedTuple):
    watch: Watch
    days: pd.DatetimeIndex
    events: list[DailyEvent]


def calibrated_spans(
    run: Run, markets: Markets, calibrator: Calibrator, *, recalibrate: bool
) -> list[Span]:
    """The day of a new calibration has its events from the old one, and figures from the new."""
    settings, drivers, spans = run.study.settings, run.study.settings.watched.drivers, list[Span]()
    bases = {name: driver.base for name, driver in drivers.items() if driver.base is not None}
    watch = calibrator.at(settings.watched.date, bases)
    while watch:
        period, following = watch.period, None
        days = markets.days[markets.days >= pd.Timestamp(period.date)]
        moves = period.moves(markets.levels.loc[days], drivers)
        events = period_events(period, moves, settings.monitor, settings.triggers)
        due = [e.date for e in events if e.action == "recalibrate" and e.date > period.date]
        known = calibrator.after(period.date) or datetime.date.max
        for date in sorted({min([known, *due[: int(recalibrate)]]), known}):
            if following is None and date <= markets.days[-1].date():
                levels = markets.levels.loc[[pd.Timestamp(date)]].to_numpy()[0].tolist()
                with run.at_round(len(spans) + 1):
                    following = calibrator.at(
                        date, bases | dict(zip(markets.levels.columns, levels, strict=True))
                    )
        if following:
            date = following.period.date
            days, events = days[days < pd.Timestamp(date)], [e for e in events if e.date <= date]
            text = f"The proxies are recalibrated at the markets of {date}, on the same business."
            if date in settings.chosen_rules.changes() and (
                settings.follows_rules or settings.formula
            ):
                text = f"The rules change. {text}"
            events.append(
                DailyEvent(
                    date=date, kind="recalibration", name="calibration", breached=False, text=text
                )
            )
        spans.append(Span(watch, days, events))
        watch = following
    return spans
