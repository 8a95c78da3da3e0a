"""What the comparison found."""

from typing import NamedTuple

from proxyflow.tasks.outcome import ForReport, Outcome, Rows
from proxyflow.tasks.store import Stored
from proxylib import report
from proxylib.exhibits import amount
from proxylib.validation import Split


class Evidence(NamedTuple):
    splits: list[Stored[Split]]
    # Outer and inner counts: LSMC's, then curve fitting's.
    sizes: list[tuple[int, int]]


class Compared(Outcome):
    splits: list[Split]
    evidence: ForReport[Evidence] = None

    def rows(self) -> Rows:
        for split in self.splits:
            lsmc, curve = map(amount, split.rmse)
            text, own = f"RMSE {lsmc} by LSMC, {curve} by curve fitting", split.portfolio_rmse
            yield (
                ", ".join(split.drivers),
                text + ("" if own is None else f", {amount(own)} by replication"),
            )

    def report(self, study: str) -> report.Document:
        assert self.evidence
        return report.nesting_report(study, self.splits, self.evidence.sizes)
