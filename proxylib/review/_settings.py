"""The study's [review]."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from proxylib.errors import suggest
from proxylib.files import ReadOptions, read_triangle
from proxylib.heavy import HeavyModelSettings
from proxylib.scenarios import CopulaKind, Driver
from proxylib.settings import Count, Number, Settings

Probability = Annotated[Number, Field(gt=0, lt=1)]


class HistoryFile(ReadOptions):
    file: str
    drivers: list[str] | None = Field(None, min_length=1)


class TriangleFile(ReadOptions):
    file: str
    column: str | None = None
    cumulative: bool | None = None

    def read(self, folder: Path) -> pd.DataFrame:
        return read_triangle(
            folder / self.file, self, column=self.column, cumulative=self.cumulative
        )


class Belief(Settings):
    """The chance that one driver is extreme, given that the other is."""

    probability: Probability
    sd: Number = Field(0.15, gt=0)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.sd**2 >= self.probability * (1 - self.probability):
            raise ValueError(
                f"a probability of {self.probability:g} cannot have so large an sd as {self.sd:g}."
            )
        return self


class Elicitation(Settings):
    members: tuple[str, str]
    copula: CopulaKind
    df: Number | None = Field(None, ge=1, le=1000)
    tail: Literal["upper", "lower"]
    # Extreme is beyond this probability.
    extreme: Number = Field(0.01, ge=0.001, le=0.5)
    prior: Belief | None = None
    experts: list[Belief] = Field(min_length=1)

    @model_validator(mode="after")
    def _attainable(self) -> Self:
        if (self.copula == "t") != (self.df is not None):
            raise ValueError("df is for the copula t, which needs it.")
        if self.members[0] == self.members[1]:
            raise ValueError("members are two different drivers.")
        return self

    @property
    def beliefs(self) -> list[Belief]:
        return [*filter(None, [self.prior]), *self.experts]


class BackTestSettings(ReadOptions):
    """A series, for our generators to forecast; or else a file of the user's own forecasts."""

    name: str = Field(min_length=1, max_length=200)
    series: str | None = None
    forecasts: str | None = None
    column: str | None = None
    unit: Literal["level", "percent", "bp"] = "level"
    moves: Literal["relative", "absolute"] | None = None
    driver: str | None = None
    # In observations: how far ahead, how often, and how many come before the first forecast.
    horizon: Count = Field(1, ge=1, le=1000)
    every: Count = Field(1, ge=1)
    in_sample: Count | None = Field(None, ge=50)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.series is None) == (self.forecasts is None):
            raise ValueError("give either a series or forecasts.")
        if self.forecasts and (
            keys := self.model_fields_set & {"column", "unit", "moves", "driver", "in_sample"}
        ):
            raise ValueError(f"{min(keys)} is only for a series.")
        if self.series and (self.moves is None) == (self.driver is None):
            raise ValueError(
                'give either the series\' driver, or its moves: "relative" or "absolute".'
            )
        return self


class NamedScenario(Settings):
    name: str = Field(min_length=1, max_length=200)
    stress: dict[str, Number] = Field(min_length=1)
    # How rare the firm takes it to be.
    once_in_years: Number | None = Field(None, gt=1)


class ActualPeriod(Settings):
    name: str = Field(min_length=1, max_length=200)
    stress: dict[str, Number]
    # In own funds, and in any of the outputs.
    change: Number
    outputs: dict[str, Number] = Field(default_factory=dict)


class ReviewSettings(Settings):
    significance: Probability = 0.01
    synthetic: bool = False
    history: HistoryFile | None = None
    dependence: dict[str, Elicitation] = Field(default_factory=dict)
    back_tests: list[BackTestSettings] = Field(default_factory=list, max_length=100)
    seeds: Count = Field(8, ge=2, le=100)
    precision: Probability = 0.01
    triangle: TriangleFile | None = None
    estimator: HeavyModelSettings | None = None
    scenarios: list[NamedScenario] = Field(default_factory=list, max_length=1000)
    periods: list[ActualPeriod] = Field(default_factory=list, max_length=100)
    unexplained: Number = Field(0.1, gt=0)
    ratio_limits: list[Annotated[Number, Field(gt=0, le=10)]] = Field([1.0], max_length=10)
    expected_profit: Number = 0.0

    @model_validator(mode="after")
    def _a_python_estimator(self) -> Self:
        if self.estimator and (not self.estimator.python or self.estimator.paths):
            raise ValueError('estimator: give a function, like python = "method.py:capital".')
        return self

    def check(self, drivers: Mapping[str, Driver], outputs: Collection[str]) -> None:
        named = [
            ("history.drivers", name)
            for name in (self.history.drivers or () if self.history else ())
        ]
        named += [
            (f"dependence.{key}", name)
            for key, one in self.dependence.items()
            for name in one.members
        ]
        named += [("back_tests", test.driver) for test in self.back_tests if test.driver]
        cases: list[NamedScenario | ActualPeriod] = [*self.scenarios, *self.periods]
        named += [(f'"{case.name}"', name) for case in cases for name in case.stress]
        for key, name in named:
            if name not in drivers:
                raise ValueError(
                    f'review, {key}: there is no driver "{name}". {suggest(name, drivers)}'
                )
        for case in cases:
            for name, stress in case.stress.items():
                if drivers[name].stress == "relative" and stress <= -1:
                    raise ValueError(f'review, "{case.name}", {name}: a fall of 20% is -0.20.')
        for name in {name for period in self.periods for name in period.outputs} - set(outputs):
            raise ValueError(
                f'review.periods: there is no output "{name}". {suggest(name, outputs)}'
            )
