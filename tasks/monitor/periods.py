"""The days, divided among the calibrations that serve them."""

import datetime
from collections.abc import Mapping
from typing import NamedTuple, Protocol

import pandas as pd

from proxyflow.tasks.monitor.steps import Watch
from proxyflow.tasks.running import current_run
from proxylib.monitoring.daily import DailyEvent, Markets, period_events


class Calibrator(Protocol):
    def at(self, date: datetime.date, levels: Mapping[str, float]) -> Watch | None:
        """The calibration of that date, made now if need be; None if there is none to use."""

    def after(self, date: datetime.date) -> datetime.date | None:
        """The date of the next calibration that exists already."""


class Span(NamedTuple):
    watch: Watch
    days: pd.DatetimeIndex
    events: list[DailyEvent]


def calibrated_spans(markets: Markets, calibrator: Calibrator, *, recalibrate: bool) -> list[Span]:
    """The day of a new calibration has its events from the old one, and figures from the new."""
    run, spans = current_run(), list[Span]()
    settings, drivers = run.study.settings, run.study.settings.monitored_drivers
    bases = {name: driver.base for name, driver in drivers.items() if driver.base is not None}
    assert settings.date is not None
    watch = calibrator.at(settings.date, bases)
    while watch:
        period, following = watch.period, None
        days = markets.days[markets.days >= pd.Timestamp(period.date)]
        moves = period.moves(markets.levels.loc[days], drivers)
        events = period_events(period, moves, settings.monitor, settings.triggers)
        due = [e.date for e in events if e.action == "recalibrate" and e.date > period.date]
        known = calibrator.after(period.date) or datetime.date.max
        run.round += 1
        for date in sorted({min([known, *due[: int(recalibrate)]]), known}):
            if following is None and date <= markets.days[-1].date():
                levels = markets.levels.loc[[pd.Timestamp(date)]].to_numpy()[0].tolist()
                following = calibrator.at(
                    date, bases | dict(zip(markets.levels.columns, levels, strict=True))
                )
        if following:
            date = following.period.date
            days, events = days[days < pd.Timestamp(date)], [e for e in events if e.date <= date]
            text = f"The proxies are recalibrated at the markets of {date}, on the same business."
            events.append(
                DailyEvent(
                    date=date, kind="recalibration", name="calibration", breached=False, text=text
                )
            )
        spans.append(Span(watch, days, events))
        watch = following
    run.round = 0
    return spans
