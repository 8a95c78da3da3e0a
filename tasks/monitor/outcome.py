"""What the monitor found."""

import datetime
from typing import NamedTuple

import pandas as pd
from pydantic import Field

from proxyflow.tasks.outcome import ForReport, Rows, Solvency
from proxyflow.tasks.store import Stored, Table
from proxylib import report
from proxylib.exhibits import Result
from proxylib.monitoring import Gauge
from proxylib.monitoring.daily import Case, DailyEvent, MonitorSettings, Outlook, Period
from proxylib.monitoring.standard_formula import Comparison

Dates = tuple[datetime.date, datetime.date]


class Watch(NamedTuple):
    """A calibration in use."""

    period: Period
    gauge: Gauge
    source: Stored[object]
    validation: Stored[Comparison] | None = None


class Events(Result):
    events: list[DailyEvent]


class Evidence(NamedTuple):
    settings: MonitorSettings
    history: Table
    shown: Dates
    watches: list[Watch]
    events: Stored[Events]
    outlook: Stored[Outlook]
    tested: list[Stored[Comparison]]

    @property
    def days(self) -> pd.DataFrame:
        return self.history.load().loc[pd.Timestamp(self.shown[0]) : pd.Timestamp(self.shown[1])]


class Figures(Result):
    own_funds: float | None
    scr: float | None
    solvency_ratio: float | None


class Restated(Result):
    date: datetime.date
    cause: str


class Told(DailyEvent):
    new: bool


class Gap(Result):
    """A day's ratio by the proxies, and by a full calculation."""

    date: str
    proxy: float
    full: float


class Monitored(Solvency):
    # On the last day, if it is inside the zone. Own funds are the eligible ones.
    entities: dict[str, Figures] = Field(default_factory=dict)
    date: datetime.date
    day_status: str
    extrapolated: Figures | None
    synthetic: bool
    days: int
    new_days: int
    days_outside: int
    restated: list[Restated]
    calibrations: list[Period]
    events: list[Told]
    anticipations: list[Case]
    back_test: list[Gap]
    evidence: ForReport[Evidence] = None

    @property
    def by_proxy(self) -> tuple[float | None, float | None]:
        return (None, None) if self.entities else super().by_proxy

    def rows(self) -> Rows:
        yield from super().rows()
        for name, one in self.entities.items():
            yield (
                f"  {name}",
                "none" if one.solvency_ratio is None else f"{one.solvency_ratio:,.0%}",
            )
        yield "On", f"{self.date}, {self.day_status}" + "; synthetic prices" * self.synthetic
        if self.extrapolated:
            yield "Extrapolated ratio", f"{self.extrapolated.solvency_ratio or float('nan'):,.0%}"
        counts = self.days, self.new_days, len(self.restated), self.days_outside
        yield "Days", "{:,}: {:,} new, {:,} restated, {:,} outside the zone".format(*counts)
        for case in self.anticipations:
            yield (
                case.name,
                f"{case.ratio:,.0%}" + ", extrapolated: OUTSIDE ZONE" * bool(case.outside),
            )
        if gaps := [abs(day.proxy - day.full) for day in self.back_test]:
            yield "Back-test", f"at most {100 * max(gaps):.2f} points out, on {len(gaps)} days"

    def report(self, study: str) -> report.Document:
        evidence = self.evidence
        assert evidence
        return report.monitor_report(
            study,
            evidence.settings,
            evidence.days,
            [(w.period, w.validation.load() if w.validation else None) for w in evidence.watches],
            events=[event for event in self.events if event.date >= evidence.shown[0]],
            outlook=evidence.outlook.load(),
            tested=[one.load() for one in evidence.tested],
            findings=self.findings,
        )
