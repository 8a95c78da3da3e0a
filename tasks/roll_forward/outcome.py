"""What a roll-forward found."""

import datetime
from typing import NamedTuple

from pydantic import Field

from proxyflow.tasks.calibrate.outcome import Firmwide
from proxyflow.tasks.outcome import ForReport, Perhaps, Rows, Tested, counted
from proxyflow.tasks.store import Stored
from proxylib import report
from proxylib.capital import Capital
from proxylib.exhibits import Result
from proxylib.monitoring import BackTest, Change, Position, Reading, Readings


class Evidence(NamedTuple):
    today: Position
    capital: Stored[Capital]
    change: Stored[Change]
    readings: Stored[Readings]
    tested: Stored[BackTest] | None
    tolerance: float


class Errors(Result):
    """The heavy model's figures less the rolled ones."""

    own_funds_error: float
    scr_error: float
    true_up: float


class Rolled(Firmwide):
    date: datetime.date
    # None for an imported proxy that no run has accepted.
    calibration: str | None
    levels: dict[str, float]
    moves: dict[str, float]
    # These come once the triggers have been read.
    scr_adjustment: Perhaps[float] = None
    adjusted_scr: Perhaps[float] = None
    triggers: list[Reading] = Field(default_factory=list)
    back_test: Perhaps[Errors] = None
    validation: Perhaps[Tested] = None
    evidence: ForReport[Evidence] = None

    def rows(self) -> Rows:
        yield from super().rows()
        yield from self.validation.rows(self.by_proxy[0]) if self.validation else ()
        yield "Rolled from", self.calibration or "the imported proxy"
        yield "Triggers", counted(trigger.status for trigger in self.triggers)

    def report(self, study: str) -> report.Document:
        assert self.evidence and self.headline
        today, capital, change, readings, tested, tolerance = self.evidence
        document = report.roll_forward_report(
            study,
            today,
            capital.load(),
            change.load(),
            readings.load(),
            tested.load() if tested else None,
            headline=self.headline,
            findings=self.findings,
            tolerance=tolerance,
        )
        return self.with_firm(document)
