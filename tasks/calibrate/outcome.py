"""What a calibration found."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import pandas as pd
from pydantic import Field

from proxyflow.tasks.esg.outcome import InnerPaths
from proxyflow.tasks.outcome import ForReport, Perhaps, Rows, Solvency, Tested
from proxyflow.tasks.store import Blocks, Runs, Stored, Table
from proxylib import report
from proxylib.budget import Belief, Frame, Spending, Survey
from proxylib.capital import Allocation, Capital, Category, Correlations, Exact, Margin, Standing
from proxylib.exhibits import Result, amount
from proxylib.firm import Books, Firm
from proxylib.fitting import Proxy
from proxylib.headline import Estimate
from proxylib.monitoring.standard_formula import Assessment
from proxylib.replication import Nested, Portfolios
from proxylib.scenarios import Extremes, Repair
from proxylib.validation import Previous, Probes, Removal, Round, Validation


class Probed(NamedTuple):
    probes: Stored[Probes]
    runs: Runs


class Replicated(NamedTuple):
    nested: Nested
    portfolios: Stored[Portfolios]


class HeavyRuns(NamedTuple):
    validation: Runs
    # An imported proxy has none.
    fitting: Runs | None = None
    base: Runs | None = None
    axis: Runs | None = None
    standalone: Runs | None = None
    tail: Runs | None = None
    probed: Probed | None = None
    replicated: Replicated | None = None

    @property
    def checks(self) -> list[Runs]:
        """Accurate runs that set no bound on the proxy's error."""
        return [some for some in (self.base, self.axis, self.probed and self.probed.runs) if some]

    @property
    def accurate(self) -> list[Runs]:
        """The best for stand-alone capital first."""
        return list(filter(None, [self.standalone, *self.checks, self.validation, self.tail]))

    @property
    def fitted(self) -> pd.DataFrame:
        """The stresses that the proxy has seen."""
        return (self.fitting or self.validation).scenarios.load()[: None if self.fitting else 0]


class Fitting(NamedTuple):
    """The runs that a budget fitted, and what was known after each round of them."""

    frame: Frame
    runs: Runs
    surveys: tuple[Stored[Survey], ...]

    def belief(self) -> Belief:
        return Belief(self.frame, self.surveys[-1].load().kernels, self.runs.load())


class Simulated(NamedTuple):
    """Real-world simulations, a proxy's loss in each, and the capital that those give."""

    simulations: Stored[Blocks]
    losses: Table
    capital: Stored[Capital]


@dataclass(frozen=True)
class Trial:
    """One round of the feedback loop."""

    runs: HeavyRuns
    inner: InnerPaths | None
    proxy: Stored[Proxy]
    books: Books
    simulated: Simulated | None
    tests: Stored[Validation]
    fitting: Fitting | None = None

    @property
    def heavy_books(self) -> Books:
        """As they open by the heavy model, whatever `capital.base` says."""
        assert self.runs.base is not None
        base, books = self.runs.base.results.load(), self.books
        return Books.of(books.firm, books.weights, {n: base[n].iloc[0] for n in books.weights})


class Evidence(NamedTuple):
    trial: Trial
    previous: Previous | None
    removals: Sequence[Removal]
    correlations: Stored[Correlations] | None
    repairs: Sequence[Repair]
    # Inner paths for each scenario, by the name of a set.
    paths: dict[str, int]


class Form(Result):
    method: str
    terms: int


class Firmwide(Solvency):
    """With the tree of entities, at whose root is `group`, and the tree of categories."""

    group: Perhaps[Standing] = None
    entities: dict[str, Standing] = Field(default_factory=dict)
    categories: dict[str, Category] = Field(default_factory=dict)
    risk_margin: Perhaps[Margin] = None

    @property
    def by_proxy(self) -> tuple[float | None, float | None]:
        group = self.group
        return (group.scr_by_proxy, group.scr_standard_error) if group else super().by_proxy

    def rows(self) -> Rows:
        yield from super().rows()
        if margin := self.risk_margin:
            taken = "taken off own funds" if margin.is_deducted else "not taken off own funds"
            yield "Risk margin", f"{amount(margin.total)}  ({taken})"
        for name, one in self.entities.items():
            ratio = "none" if one.solvency_ratio is None else f"{one.solvency_ratio:,.0%}"
            funds = amount(one.eligible_own_funds)
            yield f"  {name}", f"SCR {amount(one.scr)}, own funds {funds}, ratio {ratio}"

    def with_firm(self, document: report.Document) -> report.Document:
        document = report.with_margin(document, self.risk_margin)
        return report.with_firm(document, self.group, self.entities, self.categories)


class Begun(Firmwide):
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
    firm: Perhaps[Firm] = None
    # The digest of the study's [proxy].
    imported: Perhaps[str] = None
    # Where the rules set the heavy models' curve, their digest under one and the same regime.
    models_but_for_rules: Perhaps[str] = None


class Calibrated(Begun):
    own_funds: float
    base: dict[str, float]
    scr_understatement: Perhaps[float] = None
    scr_adjustment: Perhaps[float] = None
    adjusted_scr: Perhaps[float] = None
    # With a budget: where the proxy's error leaves the headline SCR, 95 times in 100.
    scr_interval: Perhaps[tuple[float, float]] = None
    budget: Perhaps[Spending] = None
    proxy: Form
    validation: Tested
    rounds: list[Round]
    esg: Perhaps[Literal["pass", "fail"]] = None
    exact: Perhaps[Exact] = None
    allocation: Perhaps[Allocation] = None
    # By entity.
    estimates: Perhaps[dict[str, Estimate]] = None
    standard_formula: Perhaps[Assessment] = None
    evidence: ForReport[Evidence] = None

    def rows(self) -> Rows:
        yield from super().rows()
        if formula := self.standard_formula:
            yield "Standard Formula", formula.headline.sentence()
        if exact := self.exact:
            ends = " to ".join(amount(end) for end in exact.interval)
            found = "exact" if exact.status == "exact" else f"bounded, {ends}"
            yield "Search", f"{found}, from {exact.heavy_runs:,} heavy runs"
        if spent := self.budget:
            if not (exact and exact.status == "exact"):
                ends = " to ".join(amount(end, end / 10) for end in spent.interval)
                yield "Proxy's error", f"the SCR is from {ends}, at 95%"
            stored = f" and {spent.stored:,} stored ones" * bool(spent.stored)
            if spent.paths:
                parts = (
                    f"{count:,} {name.replace('_', ' ')}" for name, count in spent.paths.items()
                )
                yield "Inner paths", ", ".join(parts)
            runs = f"{spent.fitted:,} runs{stored}; {spent.held_out:,} held out"
            yield "Proxy", f"Gaussian processes on {runs}"
        else:
            yield "Proxy", f"{self.proxy.terms:,} terms, by {self.proxy.method}"
        yield from self.validation.rows(self.by_proxy[0])

    def report(self, study: str) -> report.Document:
        assert self.evidence and self.headline
        trial, previous, removals, correlations, repairs, paths = self.evidence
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
        if capital and self.budget:
            is_exact = bool(self.exact and self.exact.status == "exact")
            document = report.with_budget(document, self.budget, capital, tests, is_exact=is_exact)
        if capital and self.allocation and correlations:
            document = report.with_capital_detail(document, capital, self.allocation, self.exact)
            document = report.with_risks(document, self.drivers or {}, correlations.load(), repairs)
        if inner := trial.inner:
            places = proxy.domain.base().set_axis(["Base"])
            if (probed := trial.runs.probed) and "smoothed" in probed.probes.load().roles:
                smoothed = probed.probes.load().by_role(probed.runs.scenarios.load())["smoothed"]
                places = pd.concat([places, smoothed.set_axis(["Smoothed biting"])])
            parts = []
            if replicated := trial.runs.replicated:
                parts = [report.portfolio_section(replicated.portfolios.load())]
            elif trial.runs.fitting and not (self.budget and self.budget.paths):
                parts = [report.intervals_section(proxy, trial.runs.fitting.load(), places)]
            document = report.with_inner_paths(document, inner.load(), paths, parts)
        if self.standard_formula:
            alone = {path: one.standalone for path, one in self.categories.items()}
            alone = alone or (self.allocation.standalone if self.allocation else {})
            entities = {name: (one.scr, one.solvency_ratio) for name, one in self.entities.items()}
            document = report.with_formula(
                document, self.standard_formula, self.headline, alone, entities
            )
        return self.with_firm(document)
