"""What the ESG's tests found."""

from typing import Literal, NamedTuple

from proxyflow.tasks.outcome import ForReport, Outcome, Perhaps, Rows, counted
from proxyflow.tasks.store import Stored
from proxylib import report
from proxylib.files import TrialContents
from proxylib.scenarios.esg import EquityFit, Esg, EsgChecks, EsgFit, RatesFit


class InnerPaths(NamedTuple):
    esg: Esg
    fit: Stored[EsgFit]
    checks: Stored[EsgChecks]

    def load(self) -> report.EsgEvidence:
        return report.EsgEvidence(self.esg, self.fit.load(), self.checks.load())


class EsgTested(Outcome):
    rates: RatesFit
    equity: EquityFit
    checks: dict[str, Literal["pass", "fail"]]
    scenarios: Perhaps[TrialContents] = None
    evidence: ForReport[InnerPaths] = None

    def rows(self) -> Rows:
        if own := self.scenarios:
            yield (
                "File",
                f"{own.trials:,} trials of {own.steps:,} steps, in {len(own.names)} series",
            )
        else:
            yield "Rates", report.rates_in_words(self.rates)
            yield "Equity", report.equity_in_words(self.equity)
        yield "Checks", counted(self.checks.values())

    def report(self, study: str) -> report.Document:
        assert self.evidence
        return report.esg_report(study, self.evidence.load())
