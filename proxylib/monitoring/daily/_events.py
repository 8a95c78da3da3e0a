"""The days on which something begins or ends."""

import datetime
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from proxylib.exhibits import Result
from proxylib.monitoring._gauge import entity_column
from proxylib.monitoring._settings import Trigger
from proxylib.monitoring._triggers import is_breached
from proxylib.monitoring.daily._history import either
from proxylib.monitoring.daily._period import Period
from proxylib.monitoring.daily._settings import MonitorSettings

Kind = Literal["appetite", "zone", "age", "trigger", "recalibration"]


class DailyEvent(Result):
    date: datetime.date
    kind: Kind
    name: str
    # False for the end of a breach, and for a recalibration.
    breached: bool
    action: Literal["alert", "recalibrate"] = "alert"
    text: str

    @property
    def key(self) -> str:
        return f"{self.date} {self.kind} {self.name} {self.breached}"


def period_events(
    period: Period, moves: pd.DataFrame, settings: MonitorSettings, triggers: Sequence[Trigger]
) -> list[DailyEvent]:
    """All that the markets and the calendar settle, in order of date."""
    events, days = [], pd.DatetimeIndex(moves.index)

    def add(kind: Kind, name: str, row: int, breached: bool, text: str, action: bool) -> None:
        events.append(
            DailyEvent(
                date=days[row].date(),
                kind=kind,
                name=name,
                breached=breached,
                text=text,
                action="recalibrate" if breached and action else "alert",
            )
        )

    zone, outside = period.zone, period.outside(moves)
    for name, low, high in zip(zone.drivers, zone.low, zone.high, strict=True):
        for row, breached in _changes(outside[name]):
            verb = "leaves" if breached else "is back in"
            text = (
                f"{name} {verb} its zone, {low:.4g} to {high:.4g}: its move is "
                f"{moves[name].iloc[row]:.4g}."
            )
            add("zone", name, row, breached, text, "zone" in settings.recalibrate_on)
    for row, _ in _changes(days > period.expiry(settings.max_age_months)):
        text = f"The calibration of {period.date} is over {settings.max_age_months} months old."
        add("age", "calibration", row, True, text, "age" in settings.recalibrate_on)
    for trigger in [trigger for trigger in triggers if trigger.measure in ("move", "age")]:
        readings = np.asarray(
            moves[trigger.driver] if trigger.driver else (days - pd.Timestamp(period.date)).days
        )
        of = f"the move in {trigger.driver}" if trigger.driver else "the calibration's age in days"
        for row, breached in _changes(is_breached(trigger, readings)):
            state = "is breached" if breached else "is no longer breached"
            text = f'Trigger "{trigger.name}" {state}: {of} is {readings[row]:.4g}.'
            add("trigger", trigger.name, row, breached, text, trigger.action == "recalibrate")
    return sorted(events, key=lambda event: event.date)


def appetite_events(history: pd.DataFrame, settings: MonitorSettings) -> Iterator[DailyEvent]:
    """An extrapolated ratio counts, and says so: a crash is no time for silence."""
    ratios = either(history, "ratio").dropna()
    for name, limit in settings.limits.items():
        for row, breached in _changes(ratios < limit):
            day, verb = ratios.index[row], "falls below" if breached else "is back above"
            mark = ", extrapolated outside the zone" * bool(pd.isna(history["ratio"][day]))
            text = f"The ratio {verb} {limit:.0%} ({name}): it is {ratios.iloc[row]:.1%}{mark}."
            yield DailyEvent(
                date=day.date(), kind="appetite", name=name, breached=breached, text=text
            )


def ratio_events(history: pd.DataFrame, triggers: Sequence[Trigger]) -> Iterator[DailyEvent]:
    """Of the triggers that watch the group's ratio, or an entity's."""
    for trigger in [trigger for trigger in triggers if trigger.measure == "ratio"]:
        column = entity_column(trigger.entity, "ratio") if trigger.entity else "ratio"
        ratios = either(history, column).dropna()
        for row, breached in _changes(is_breached(trigger, np.asarray(ratios, np.float64))):
            day, state = ratios.index[row], "is breached" if breached else "is no longer breached"
            mark = ", extrapolated outside the zone" * bool(pd.isna(history[column][day]))
            text = (
                f'Trigger "{trigger.name}" {state}: the ratio of {trigger.entity or "the group"} '
                f"is {ratios.iloc[row]:.1%}{mark}."
            )
            name = f"trigger {trigger.name}"
            yield DailyEvent(
                date=day.date(), kind="appetite", name=name, breached=breached, text=text
            )


def _changes(states: object) -> Iterator[tuple[int, bool]]:
    flags = np.asarray(states, bool)
    for row in np.flatnonzero(np.diff(flags, prepend=False)):
        yield int(row), bool(flags[row])
