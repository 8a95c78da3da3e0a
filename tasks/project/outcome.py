"""What a projection found."""

from typing import Any, NamedTuple

from pydantic import ConfigDict

from proxyflow.tasks.outcome import ForReport, Outcome, Rows
from proxyflow.tasks.store import Stored, Table
from proxylib import report
from proxylib.exhibits import Result, amount, share
from proxylib.projection import Advice, ProjectionSettings, YearCheck


class Evidence(NamedTuple):
    settings: ProjectionSettings
    checks: list[Stored[YearCheck]]
    advice: Stored[Advice]
    stochastic: Table
    stressed: Table | None


class YearErrors(Result):
    """A year's check, less its scenarios."""

    model_config = ConfigDict(extra="allow")

    year: int
    relative_rmse: float


class Bias(Result):
    plain: float
    corrected: float


class Projected(Outcome):
    statistic: str
    value: float
    reserve: float
    reserve_standard_error: float
    years: list[YearErrors]
    bias: dict[str, Bias]
    best_inner: int | None
    # A row for each stress path and year, with the product's own state among its columns.
    stresses: list[dict[str, Any]]
    product: str
    evidence: ForReport[Evidence] = None

    def rows(self) -> Rows:
        yield f"{self.statistic} reserve", amount(self.reserve)
        if errors := [year.relative_rmse for year in self.years]:
            yield "RMSE", f"at most {share(max(errors))} of the mean value"

    def report(self, study: str) -> report.Document:
        assert self.evidence
        settings, checks, advice, stochastic, stressed = self.evidence
        return report.projection_report(
            study,
            settings,
            [check.load() for check in checks],
            advice.load(),
            start_error=self.reserve_standard_error,
            stochastic=stochastic.load(),
            stressed=stressed.load() if stressed else None,
            findings=self.findings,
        )
