"""What an aggregation found."""

import datetime
from collections.abc import Sequence
from typing import NamedTuple

from proxyflow.tasks.calibrate.outcome import Firmwide
from proxyflow.tasks.outcome import ForReport, Rows
from proxyflow.tasks.store import Stored
from proxylib import report
from proxylib.capital import Allocation, Capital, Correlations
from proxylib.exhibits import share
from proxylib.monitoring import Calibration
from proxylib.scenarios import Extremes, Repair


class Evidence(NamedTuple):
    calibration: Calibration
    capital: Stored[Capital]
    correlations: Stored[Correlations]
    repairs: Sequence[Repair]
    # Whether the calibration stands only by that.
    is_signed_off: bool


class Aggregated(Firmwide):
    # None for an imported proxy that no run has accepted.
    calibration: str | None
    date: datetime.date
    levels: dict[str, float]
    # Shares of the losses as large as the SCR: outside the proxy's domain, and beyond where it was
    # validated.
    tail_outside: float
    tail_unvalidated: float
    drivers: dict[str, Extremes]
    allocation: Allocation
    evidence: ForReport[Evidence] = None

    def rows(self) -> Rows:
        yield from super().rows()
        yield "Proxy", self.calibration or "imported"
        yield "Tail", f"{share(self.tail_unvalidated)} lies beyond where the proxy was validated"

    def report(self, study: str) -> report.Document:
        assert self.evidence and self.headline
        calibration, capital, correlations, repairs, signed = self.evidence
        document = report.aggregation_report(
            study, calibration, capital.load(), self.headline, is_signed_off=signed
        )
        document = report.with_capital_detail(document, capital.load(), self.allocation, None)
        return self.with_firm(
            report.with_risks(document, self.drivers, correlations.load(), repairs)
        )
