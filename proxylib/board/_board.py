"""All that is on the board's page."""

import datetime
from typing import Literal

from proxylib.board._distances import Distance
from proxylib.board._sensitivities import Outlook
from proxylib.board._settings import DashboardSettings
from proxylib.change import Analysis
from proxylib.exhibits import Result
from proxylib.headline import Headline
from proxylib.scenarios import Driver


class Point(Result):
    """Of the ratio's history."""

    date: datetime.date
    ratio: float
    kind: Literal["calibration", "roll-forward", "monitored day"]


class Share(Result):
    """A risk's part of the SCR."""

    name: str
    amount: float
    share: float


class Light(Result):
    """The answer to a question about the proxy."""

    question: str
    status: Literal["pass", "warn", "fail"]
    answer: str
    detail: str


class Board(Result):
    study: str
    run_id: str
    # That of the figures, and that on which the page was made.
    date: datetime.date
    made: datetime.date
    # How the figures came about, as a phrase.
    origin: str
    headline: Headline
    entities: dict[str, Headline]
    # Ratios by name, highest first.
    appetite: dict[str, float]
    history: list[Point]
    risks: list[Share]
    risks_note: str
    change: Analysis | None
    outlook: Outlook
    triggers: list[Distance]
    lights: list[Light]
    warnings: list[str]
    # The drivers of no known risk, which the usual sensitivities leave out.
    unrecognised: list[str]
    drivers: dict[str, Driver]
    levels: dict[str, float]
    words: DashboardSettings

    def alarms(self) -> list[str]:
        """What must not be left to a table further down."""
        short = [
            f"{self.words.label(name)} does not cover its SCR. "
            f"Its ratio is {one.solvency_ratio:.0%}."
            for name, one in self.entities.items()
            if one.solvency_ratio is not None and one.solvency_ratio < 1
        ]
        breached = (one for one in self.triggers if one.status == "breached")
        return [*short, *(f"The trigger “{one.name}” is breached. {one.text}" for one in breached)]

    def verdict(self) -> Light:
        """On the ratio against the appetite."""
        ratio, question = self.headline.solvency_ratio, "Are we within our appetite?"
        question = "Is the group as a whole within its appetite?" if self.entities else question
        if ratio is None:
            detail = "The SCR is not positive, so there is no ratio."
            return Light(question=question, status="fail", answer="Not known", detail=detail)
        crossed = [pair for pair in self.appetite.items() if ratio < pair[1]]
        name, limit = crossed[-1] if crossed else next(iter(self.appetite.items()))
        points = f"{100 * abs(ratio - limit):,.0f}"
        what = "the level at which own funds just cover the SCR" if name == "SCR" else f"“{name}”"
        detail = (
            f"The ratio is {'less than 1' if points == '0' else points} "
            f"point{'s' * (points not in ('0', '1'))} {'below' if crossed else 'above'} "
            f"{what}, {limit:,.0%}."
        )
        if crossed:
            status: Literal["warn", "fail"] = "fail" if ratio < 1 else "warn"
            return Light(question=question, status=status, answer="No", detail=detail)
        if list(self.appetite) == ["SCR"]:
            whose = "the group's" if self.entities else "the"
            question, detail = (
                f"Is {whose} SCR covered?",
                f"{detail} No risk appetite has been set.",
            )
        return Light(question=question, status="pass", answer="Yes", detail=detail)
