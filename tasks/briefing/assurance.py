"""Whether the proxy behind the board's page is validated, signed off and fresh."""

import datetime
from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from proxyflow.tasks.calibrate.inputs import Kept
from proxyflow.tasks.store import RunRecord
from proxylib.board import Light
from proxylib.change import AnySnapshot, FormulaSnapshot
from proxylib.study import Study

# Figures older than this no longer say where markets are.
_STALE_DAYS = 31


def lights(
    study: Study,
    snapshot: AnySnapshot,
    kept: Kept | None,
    records: Sequence[RunRecord],
    calibrated: datetime.date,
    today: datetime.date,
) -> list[Light]:
    """`records` are all the study's finished runs."""
    light, age = partial(Light, question="Is it fresh?"), max(0, (today - calibrated).days)
    what = "calibration" if kept else "proxy"
    months, said = study.settings.monitor.max_age_months, f"The {what} is {_days(age)} old."
    doubts = list(_doubts(study, kept, records))
    if (stale := (today - snapshot.date).days) > _STALE_DAYS:
        doubts.append(f"The figures are for the markets of {_days(stale)} ago.")
    day = pd.Timedelta(days=1)
    if pd.Timestamp(today) > pd.Timestamp(calibrated) + day + pd.DateOffset(months=months) - day:
        said += f" The limit is {months} month{'s' * (months > 1)}."
        fresh = light(status="fail", answer="No", detail=" ".join([said, *doubts]))
    elif snapshot.domain.outside(snapshot.domain.base())[0]:
        fresh = light(status="fail", answer="No", detail="Markets have moved beyond its range.")
    elif doubts:
        fresh = light(status="warn", answer="Not wholly", detail=" ".join([said, *doubts]))
    else:
        fresh = light(status="pass", answer="Yes", detail=said)
    return [_validated(snapshot, kept), _signed(kept), fresh]


def _validated(snapshot: AnySnapshot, kept: Kept | None) -> Light:
    light = partial(Light, question="Is the proxy validated?")
    if isinstance(snapshot, FormulaSnapshot):
        if snapshot.period.is_validated:
            return light(status="pass", answer="Yes", detail="It agrees with full calculations.")
        return light(status="fail", answer="No", detail="It does not agree with full calculations.")
    if kept is None:
        detail = "It was imported, and has not passed a test against the full model."
        return light(status="fail", answer="No", detail=detail)
    statuses = [test.status for test in kept.found.validation.tests.values()]
    ran, failed = len(statuses) - statuses.count("skipped"), statuses.count("fail")
    if not kept.found.findings:
        detail = f"It passed all {ran} tests that were run against the full model."
        return light(status="pass", answer="Yes", detail=detail)
    detail = f"It failed {failed} of {ran} tests." if failed else "Its inner paths failed a test."
    if kept.is_accepted:
        detail += " The reasons for accepting that are in its sign-off."
        return light(status="warn", answer="With limitations", detail=detail)
    return light(status="fail", answer="No", detail=detail)


def _signed(kept: Kept | None) -> Light:
    light = partial(Light, question="Is it signed off?")
    if signed := kept and kept.record.sign_off(kept.store):
        detail = f"By {signed.by}, on {signed.at.day} {signed.at:%B %Y}."
        return light(status="pass", answer="Yes", detail=detail)
    detail = "No one has signed this calibration." if kept else "There is no calibration to sign."
    return light(status="warn", answer="No", detail=detail)


def _doubts(study: Study, kept: Kept | None, records: Sequence[RunRecord]) -> Iterator[str]:
    if kept is None:
        return
    newer = [r for r in records if r.flow == "calibrate" and r.started > kept.record.started]
    if any(record.is_accepted(kept.store) for record in newer):
        yield "There is a newer calibration, of an earlier date than these figures."
    elif newer:
        yield "A newer calibration failed validation, and is not signed off."
    elif not kept.is_of(study):
        yield "The firm's model has changed since."


def _days(count: int) -> str:
    return f"{count:,} day{'s' * (count != 1)}"
