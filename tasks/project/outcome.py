"""What a projection found."""

from typing import Any, NamedTuple

from pydantic import ConfigDict, Field

from proxyflow.tasks.outcome import ForReport, Outcome, Perhaps, Rows
from proxyflow.tasks.store import Stored, Table
from proxylib import report
from proxylib.exhibits import Result, amount, share
from proxylib.projection import Advice, CapitalPlan, ProjectionSettings, YearCheck
from proxylib.report import Document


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
    """Those of a reserve are there if the study has a [projection]; the last two, a plan."""

    statistic: Perhaps[str] = None
    value: Perhaps[float] = None
    reserve: Perhaps[float] = None
    reserve_standard_error: Perhaps[float] = None
    years: list[YearErrors] = Field(default_factory=list)
    bias: dict[str, Bias] = Field(default_factory=dict)
    best_inner: int | None = None
    # A row for each stress path and year, with the product's own state among its columns.
    stresses: list[dict[str, Any]] = Field(default_factory=list)
    product: Perhaps[str] = None
    calibration: Perhaps[str] = None
    capital_plan: Perhaps[CapitalPlan] = None
    evidence: ForReport[Evidence] = None

    def rows(self) -> Rows:
        for name, years in self.capital_plan.paths.items() if self.capital_plan else ():
            ratios = (one.solvency_ratio for one in years)
            yield name, "  ".join("none" if ratio is None else f"{ratio:4,.0%}" for ratio in ratios)
        if self.capital_plan:
            yield "", f"are the ratios from year 0 ({self.capital_plan.basis})"
        if self.reserve is not None:
            yield f"{self.statistic} reserve", amount(self.reserve)
        if errors := [year.relative_rmse for year in self.years]:
            yield "RMSE", f"at most {share(max(errors))} of the mean value"

    def report(self, study: str) -> report.Document:
        if self.capital_plan is None:
            return self._of_reserve(study)
        document = report.capital_plan_report(study, self.capital_plan, self.findings)
        if self.evidence:
            sections = [*document.sections, *self._of_reserve(study).sections]
            return document.model_copy(update={"sections": sections})
        return document

    def _of_reserve(self, study: str) -> Document:
        assert self.evidence and self.reserve_standard_error is not None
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
