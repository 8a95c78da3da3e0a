"""The one shape that every test's result has."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field

from proxylib.exhibits import Chart, Result, Table
from proxylib.firm import GROUP
from proxylib.validation._evidence import Subject, entity_label

Status = Literal["pass", "warn", "fail", "skipped"]


def worst(statuses: Iterable[Status]) -> Status:
    order: list[Status] = ["skipped", "pass", "warn", "fail"]
    return max(statuses, key=order.index, default="skipped")


class Finding(Result):
    """One test on one output. `statistic` and `tolerance` are shares of the yardstick."""

    status: Status
    verdict: str
    # In a few words, where the statistic was found.
    where: str = ""
    statistic: float | None = None
    tolerance: float | None = None
    p_value: float | None = None
    figures: dict[str, float] = Field(default_factory=dict)
    tables: list[Table] = Field(default_factory=list)
    charts: list[Chart] = Field(default_factory=list)


@dataclass(frozen=True)
class Check:
    title: str
    tested: str
    statistic: str
    action: str
    source: str
    run: Callable[[Subject], Finding]


class Outcome(Result):
    """One test on every output."""

    title: str
    tested: str
    statistic: str
    action: str
    source: str
    status: Status
    findings: dict[str, Finding]

    def telling(self) -> tuple[str, Finding]:
        """The first finding that has the test's status, and its output."""
        return next(item for item in self.findings.items() if item[1].status == self.status)


class Accuracy(Result):
    rmse: float
    mae: float
    largest_error: float
    yardstick: float
    yardstick_name: str


class Validation(Result):
    status: Status
    scenarios: int
    accuracy: dict[str, Accuracy]  # own funds first, or else the worst output
    tests: dict[str, Outcome]
    # What the study's rule adds to the SCR for the proxy's error; None if that was not measured.
    adjustment: float | None = None
    entity_adjustments: dict[str, float | None] = Field(default_factory=dict)

    def around(self, node: str) -> Finding:
        """What was found around the SCR of the group, or of an entity."""
        findings = self.tests["scr_misestimation"].findings
        return findings[entity_label(node)] if node else next(iter(findings.values()))

    @property
    def headline(self) -> Accuracy:
        return next(iter(self.accuracy.values()))

    @property
    def understatement(self) -> float:
        """Of the loss around the SCR, where that was measured."""
        return self.around(GROUP).figures["understatement"]

    def summary(self) -> dict[str, Any]:
        """For scripts. A test's figures are those of the finding that gave it its status."""
        brief = {"status", "verdict", "where", "statistic", "tolerance", "p_value", "figures"}
        return {
            "status": self.status,
            "scenarios": self.scenarios,
            **self.headline.model_dump(),
            "outputs": {name: accuracy.model_dump() for name, accuracy in self.accuracy.items()},
            "tests": {
                name: outcome.telling()[1].model_dump(include=brief)
                | {"outputs": {n: f.model_dump(include=brief) for n, f in outcome.findings.items()}}
                for name, outcome in self.tests.items()
            },
        }

    def failures(self) -> list[str]:
        failed = {name: self.tests[name].telling() for name in self.named("fail")}
        return [f"{name} fails for {output}. {f.verdict}" for name, (output, f) in failed.items()]

    def named(self, status: Status) -> list[str]:
        return [name for name, outcome in self.tests.items() if outcome.status == status]
