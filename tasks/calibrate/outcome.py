"""What a calibration found."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import pandas as pd
from pydantic import Field

from proxyflow.tasks.outcome import ForReport, Perhaps, Rows, Solvency, Tested
from proxyflow.tasks.store import Blocks, Runs, Stored, Table
from proxylib import report
from proxylib.capital import Allocation, Capital, Correlations, Exact
from proxylib.exhibits import Result, amount
from proxylib.fitting import Proxy
from proxylib.scenarios import Extremes
from proxylib.scenarios.esg import EsgChecks, EsgSettings
from proxylib.validation import Previous, Probes, Removal, Round, Validation


class Probed(NamedTuple):
    probes: Stored[Probes]
    runs: Runs


class HeavyRuns(NamedTuple):
    fitting: Runs
    validation: Runs
    base: Runs | None = None
    axis: Runs | None = None
    standalone: Runs | None = None
    tail: Runs | None = None
    probed: Probed | None = None

    @property
    def checks(self) -> list[Runs]:
        """Accurate runs that set no bound on the proxy's error."""
        return [some for some in (self.base, self.axis, self.probed and self.probed.runs) if some]


class Simulated(NamedTuple):
    """Real-world simulations, a proxy's loss in each, and the capital that those give."""

    simulations: Stored[Blocks]
    losses: Table
    capital: Stored[Capital]


class InnerPaths(NamedTuple):
    settings: EsgSettings
    checks: Stored[EsgChecks]


@dataclass(frozen=True)
class Trial:
    """One round of the feedback loop."""

    runs: HeavyRuns
    inner: InnerPaths | None
    proxy: Stored[Proxy]
    own_funds: float
    simulated: Simulated | None
    tests: Stored[Validation]


class Evidence(NamedTuple):
    trial: Trial
    previous: Previous | None
    removals: Sequence[Removal]
    correlations: Stored[Correlations] | None


class Form(Result):
    method: str
    terms: int


class Begun(Solvency):
    """What is known before any heavy run: where the calibration stands, and on what."""

    date: datetime.date
    levels: dict[str, float]
    bases: dict[str, float] = Field(default_factory=dict)
    stresses: dict[str, Literal["absolute", "relative"]]
    weights: Perhaps[dict[str, float]] = None
    # Digests: of the heavy models, and of each event that the study had declared.
    models: str
    events: list[str]
    started_by: str | None
    drivers: Perhaps[dict[str, Extremes]] = None


class Calibrated(Begun):
    own_funds: float
    base: dict[str, float]
    scr_understatement: Perhaps[float] = None
    scr_adjustment: Perhaps[float] = None
    adjusted_scr: Perhaps[float] = None
    proxy: Form
    validation: Tested
    rounds: list[Round]
    esg: Perhaps[Literal["pass", "fail"]] = None
    exact: Perhaps[Exact] = None
    allocation: Perhaps[Allocation] = None
    evidence: ForReport[Evidence] = None

    def rows(self) -> Rows:
        yield from super().rows()
        if exact := self.exact:
            ends = " to ".join(amount(end) for end in exact.interval)
            found = "exact" if exact.status == "exact" else f"bounded, {ends}"
            yield "Search", f"{found}, from {exact.heavy_runs:,} heavy runs"
        yield "Proxy", f"{self.proxy.terms:,} terms, by {self.proxy.method}"
        yield from self.validation.rows(self.scr)

    def report(self, study: str) -> report.Document:
        assert self.evidence and self.headline
        trial, previous, removals, correlations = self.evidence
        proxy, tests = trial.proxy.load(), trial.tests.load()
        capital = trial.simulated.capital.load() if trial.simulated else None
        if self.exact and self.exact.status == "exact":
            tests = tests.model_copy(update={"adjustment": None})
        document = report.calibration_report(
            study,
            proxy,
            tests,
            capital,
            self.headline,
            previous=previous,
            rounds=self.rounds,
            removals=removals,
        )
        if capital and self.allocation and correlations:
            document = report.with_capital_detail(document, capital, self.allocation, self.exact)
            document = report.with_risks(document, self.drivers or {}, correlations.load())
        if inner := trial.inner:
            places = proxy.domain.base().set_axis(["Base"])
            if probed := trial.runs.probed:
                smoothed = probed.probes.load().by_role(probed.runs.scenarios.load())["smoothed"]
                places = pd.concat([places, smoothed.set_axis(["Smoothed biting"])])
            fitted = trial.runs.fitting.load()
            document = report.with_inner_paths(
                document, inner.settings, inner.checks.load(), proxy, fitted, places
            )
        return document
