"""The log of changes to the model, judged by the firm's own thresholds."""

import datetime
from collections.abc import Iterable, Iterator
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from proxylib.change._analysis import CAUSES, Analysis, Cause, Effect
from proxylib.exhibits import Result
from proxylib.headline import Headline
from proxylib.settings import Number, Settings


def _a_share(share: float) -> float:
    if not 0 < share < 1:
        raise ValueError("it is a share of the SCR, between 0 and 1: 5% is 0.05.")
    return share


Threshold = Annotated[Number, AfterValidator(_a_share)]
Verdict = Literal["first", "minor", "major", "major, cumulatively", "not judged"]


class ModelChangeSettings(Settings):
    major: Threshold | None = None
    cumulative: Threshold | None = None
    # Those that are changes to the model.
    causes: list[Cause] = Field([cause for cause in CAUSES if cause != "markets"], min_length=1)


class Signed(Result):
    """A signed-off calibration."""

    run_id: str
    date: datetime.date
    by: str
    at: datetime.datetime
    comment: str
    headline: Headline
    # The study's keys and files that differ from those of the one before.
    changed: list[str]


class LogEntry(Signed):
    changes: list[Effect]
    # Shares of the SCR: this change, and all since the last major one.
    size: float | None
    cumulative: float | None
    verdict: Verdict
    warnings: list[str]


def change_log(
    history: Iterable[tuple[Signed, Analysis | None]], settings: ModelChangeSettings
) -> Iterator[LogEntry]:
    """Oldest first, each with its change from the one before. No cause offsets another."""
    so_far = 0.0
    for signed, analysis in history:
        size, verdict = None, "not judged" if analysis else "first"
        if analysis and analysis.opening.scr > 0:
            counted = (one for one in analysis.changes if one.cause in settings.causes)
            size = sum(abs(one.scr) for one in counted) / analysis.opening.scr
            so_far += size
            if settings.major and size >= settings.major:
                verdict = "major"
            elif settings.cumulative and so_far >= settings.cumulative:
                verdict = "major, cumulatively"
            elif settings.major or settings.cumulative:
                verdict = "minor"
        yield LogEntry.model_validate(
            {
                **dict(signed),
                "changes": analysis.changes if analysis else [],
                "size": size,
                "cumulative": None if size is None else so_far,
                "verdict": verdict,
                "warnings": analysis.warnings if analysis else [],
            }
        )
        so_far *= not verdict.startswith("major")
