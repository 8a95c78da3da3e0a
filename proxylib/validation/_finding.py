"""The one shape that every test's result has."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from proxylib.exhibits import Chart, Result, Table
from proxylib.validation._evidence import Subject

Status = Literal["pass", "warn", "fail", "skipped"]


def worst(statuses: Iterable[Status]) -> Status:
    order: list[Status] = ["skipped", "pass", "warn", "fail"]
    return max(statuses, key=order.index, default="skipped")


class Finding(Result):
    """One test on one output. `statistic` and `tolerance` are shares of the yardstick."""

    status: Status
    verdict: str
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


class Accuracy(Result):
    rmse: float
    mae: float
    largest_error: float
    yardstick: float
    yardstick_name: str


class Validation(Result):
    status: Status
    scenarios: int
    accuracy: dict[str, Accuracy]  # own funds first, where the weights are known
    tests: dict[str, Outcome]

    @property
    def headline(self) -> Accuracy:
        return next(iter(self.accuracy.values()))

    def named(self, status: Status) -> list[str]:
        return [name for name, outcome in self.tests.items() if outcome.status == status]
