"""What a store and the studies' files say of whether all is well."""

import datetime
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from proxyflow.tasks.briefing.snapshots import day_of
from proxyflow.tasks.store import RunRecord, Store, has_ended
from proxylib.exhibits import Result
from proxylib.headline import Headline
from proxylib.monitoring.daily import Feed, MonitorSettings
from proxylib.study import StudyFile

_UNATTENDED = ("roll-forward", "monitor")


class StudyHealth(Result):
    calibration: str | None
    calibrated: datetime.date | None
    age_days: int | None
    # Of the newest roll-forward or monitor run: the day of its markets, and what it found.
    markets: datetime.date | None
    headline: Headline | None
    findings: list[str]
    feeds: list[Feed]
    # Runs that are recorded as going, though their process has gone.
    stuck: list[str]
    problems: list[str]


def health_of(
    store: Store, records: Sequence[RunRecord], study: tuple[StudyFile, Path] | None
) -> StudyHealth:
    """`records` are one study's, newest first. `study` has its settings and its folder."""
    today, settings = datetime.date.today(), study[0] if study else None
    current = next((r for r in records if r.flow == "calibrate" and r.is_accepted(store)), None)
    acting = [r for r in records if r.flow in _UNATTENDED and r.parameters.get("act")]
    latest = next((one for one in acting if one.is_finished), None)
    feeds = study[0].watched.feeds(study[1], today) if study else []
    going = [r for r in records if r.status == "running" and has_ended(r.attempts[-1].process)]
    stuck = [one for one in going if not _is_overtaken(one, records)]

    def problems() -> Iterator[str]:
        months = (settings.monitor if settings else MonitorSettings()).max_age_months
        if current and pd.Timestamp(day_of(current)) + pd.DateOffset(months=months) < pd.Timestamp(
            today
        ):
            yield f"Its calibration, of {day_of(current)}, is over {months} months old."
        if (
            settings
            and settings.drivers
            and not (current or settings.proxy or settings.standard_formula)
        ):
            yield "It has no calibration that has passed or been signed off."
        yield from (feed.problem for feed in feeds if feed.problem)
        for one in stuck:
            yield f"Run {one.run_id} was killed. To go on: proxyflow retry {one.run_id}"
        for one in [r for r in acting if r.status == "failed" and not _is_overtaken(r, acting)][:1]:
            yield f"Its latest {one.flow} run, {one.run_id}, failed. {one.attempts[-1].error}"

    return StudyHealth(
        calibration=current.run_id if current else None,
        calibrated=day_of(current) if current else None,
        age_days=(today - day_of(current)).days if current else None,
        markets=day_of(latest) if latest else None,
        headline=latest.headline if latest else None,
        findings=latest.findings if latest else [],
        feeds=feeds,
        stuck=[one.run_id for one in stuck],
        problems=list(problems()),
    )


def _is_overtaken(record: RunRecord, others: Sequence[RunRecord]) -> bool:
    return any(
        r.flow == record.flow and r.is_finished and r.started > record.started for r in others
    )
