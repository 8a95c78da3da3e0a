"""What a review found."""

from typing import NamedTuple

from pydantic import Field

from proxyflow.tasks.calibrate.outcome import Firmwide
from proxyflow.tasks.outcome import ForReport, Judged, Perhaps, Rows, tally
from proxyflow.tasks.store import Stored
from proxylib import report
from proxylib.capital import Capital
from proxylib.review import Part


class Entry(NamedTuple):
    """A part of the review; or, if it did not run, the reason."""

    name: str
    title: str
    part: Stored[Part] | str

    def loaded(self) -> Part | str:
        return self.part if isinstance(self.part, str) else self.part.load()


class Evidence(NamedTuple):
    capital: Capital | None
    entries: list[Entry]


class Reviewed(Firmwide):
    # The calibration's id.
    reviewed: Perhaps[str] = None
    parts: dict[str, Judged] = Field(default_factory=dict)
    synthetic: Perhaps[bool] = None
    evidence: ForReport[Evidence] = None

    def rows(self) -> Rows:
        yield from super().rows()
        if self.parts:
            yield "Parts", tally(self.parts)

    def report(self, study: str) -> report.Document:
        assert self.evidence
        capital, entries = self.evidence
        parts = [(e.name.rstrip("-0123456789"), e.title, e.loaded()) for e in entries]
        return self.with_firm(
            report.review_report(
                study, capital, self.headline, parts, synthetic=bool(self.synthetic)
            )
        )
