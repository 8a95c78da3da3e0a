"""The study's [projection]."""

import re
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from proxylib.errors import suggest
from proxylib.files import ReadOptions
from proxylib.heavy import HeavyModelSettings
from proxylib.limits import MAX_DRIVERS, MAX_PROJECTED_PATHS, MAX_SCENARIOS
from proxylib.projection._statistics import Statistic
from proxylib.scenarios.real_world import FACTORS, OBSERVED, SHOCKS, RealWorld
from proxylib.settings import Count, Number, Settings

_TAKEN = (*FACTORS, *OBSERVED, *SHOCKS, "year", "value", "payout", "reserve", "scenario", "status")


def logged(variable: str) -> str:
    """The name within `log(name)`, or else the variable itself."""
    return re.sub(r"^log\((\w+)\)$", r"\1", variable)


class StressFile(ReadOptions):
    file: str


class ProjectionSettings(Settings):
    product: HeavyModelSettings
    years: Count = Field(ge=2, le=100)
    # The product's own state variables, as they start.
    state: dict[str, Number] = Field(min_length=1, max_length=MAX_DRIVERS)
    variables: list[str] = Field(min_length=1)
    assets: str | None = None
    economy: RealWorld = RealWorld()

    statistic: Literal["mean", "cte", "var"] = "cte"
    level: Number = Field(0.7, gt=0, lt=1)
    correct_bias: bool = True

    outer: Count = Field(1000, ge=4, le=MAX_SCENARIOS)
    inner: Count = Field(100, ge=1, le=MAX_PROJECTED_PATHS)
    widening: Number = Field(1.25, ge=1, le=3)
    random: Count = Field(50, ge=2, le=MAX_SCENARIOS)
    adverse: Count = Field(50, ge=1, le=MAX_SCENARIOS)
    validation_inner: Count = Field(5000, ge=200, le=MAX_PROJECTED_PATHS)
    start_inner: Count = Field(100_000, ge=200, le=MAX_PROJECTED_PATHS)
    tolerance: Number = Field(0.01, gt=0, le=1)

    paths: Count = Field(10_000, ge=100, le=MAX_SCENARIOS)
    focus_year: Count | None = Field(None, ge=1)
    worst: Count = Field(5, ge=1, le=100)
    stress_paths: StressFile | None = None

    @field_validator("product", mode="before")
    @classmethod
    def _a_module(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        if (
            not isinstance(module := given.get("python"), str)
            or re.search(r":\w+$", module)
            or "paths" in given
        ):
            raise ValueError(
                'give the file that has advance and payout, like python = "product.py".'
            )
        return {**given, "python": f"{module}:payout"}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in self.state:
            if name in _TAKEN or not re.fullmatch(r"\w+", name):
                raise ValueError(
                    f'state: "{name}" is taken, or is not letters, digits and _ alone.'
                )
        known = [*OBSERVED, *self.state]
        for name in [name for name in self.variables if logged(name) not in known]:
            raise ValueError(f'variables: there is no "{name}". {suggest(name, known)}')
        if self.assets is not None and self.assets not in self.state:
            raise ValueError(
                f'assets: there is no state "{self.assets}". {suggest(self.assets, self.state)}'
            )
        fewest = self.measure.fewest_paths
        for key, times in (("inner", 1), ("validation_inner", 20), ("start_inner", 20)):
            if getattr(self, key) < times * fewest:
                raise ValueError(
                    f"{key}: the {self.measure} needs at least {times * fewest:,} paths here."
                )
        if self.random + self.adverse > self.paths:
            raise ValueError(
                "random and adverse scenarios are taken from the paths, which are fewer."
            )
        if self.focus > self.years:
            raise ValueError(f"focus_year is past the last year, {self.years}.")
        return self

    @property
    def measure(self) -> Statistic:
        return Statistic(self.statistic, self.level)

    @property
    def focus(self) -> int:
        return self.focus_year or self.years // 2
