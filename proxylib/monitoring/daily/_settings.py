"""The study's [indicators] and [monitor]."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from proxylib.errors import suggest
from proxylib.monitoring._settings import MarketSeries
from proxylib.scenarios import Driver
from proxylib.settings import Count, Number, Settings


class Part(MarketSeries):
    weight: Number = 1.0
    # Their mean is the series, as with the terms of a curve.
    columns: list[str] | None = Field(None, min_length=1)

    @model_validator(mode="after")
    def _one_choice(self) -> Self:
        if self.columns and (self.column or self.country):
            raise ValueError("give columns, or else a column or a country.")
        return self


Indicator = Annotated[
    list[Part],
    BeforeValidator(lambda given: [given] if isinstance(given, dict) else given),
    Field(min_length=1),
]


class Anticipation(Settings):
    """A move from the last day's markets."""

    name: str = Field(min_length=1, max_length=200)
    stress: dict[str, Number] = Field(min_length=1)


class MonitorSettings(Settings):
    period_days: Count = Field(91, ge=1, le=366)
    probability: Number = Field(0.99, ge=0.5, le=1)
    history_years: Count = Field(20, ge=1, le=200)
    zone: dict[str, tuple[Number, Number]] = Field(default_factory=dict)
    # Drivers of the monitor alone: they are decisions, and so have no distribution.
    asset_mix: dict[str, Driver] = Field(default_factory=dict)
    # Ratios, by name.
    appetite: dict[str, Annotated[Number, Field(gt=0)]] = Field(default_factory=dict)
    max_age_months: Count = Field(6, ge=1, le=1200)
    recalibrate_on: list[Literal["zone", "age"]] = Field(default_factory=list)
    anticipations: list[Anticipation] = Field(default_factory=list, max_length=200)
    cron: str = Field("0 6 * * *", pattern=r"^\S+( \S+){4}$")
    synthetic: bool = False

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        for name, (low, high) in self.zone.items():
            if not low <= 0 <= high > low:
                raise ValueError(
                    f"zone.{name} is in moves, so it runs from low to high and holds 0."
                )
        for name in [name for name, ratio in self.appetite.items() if ratio > 10]:
            raise ValueError(f"appetite.{name}: a ratio of 150% is 1.5.")
        for name in [name for name, driver in self.asset_mix.items() if not driver.domain]:
            raise ValueError(f"asset_mix.{name}.domain is missing.")
        return self

    @property
    def limits(self) -> dict[str, float]:
        """The appetite, with the SCR itself, highest first."""
        limits = self.appetite if 1 in self.appetite.values() else {**self.appetite, "SCR": 1.0}
        return dict(sorted(limits.items(), key=lambda pair: -pair[1]))

    def check(self, drivers: Mapping[str, Driver], indicators: Mapping[str, list[Part]]) -> None:
        named = [(f"monitor.zone.{name}", name) for name in self.zone]
        named += [(f"indicators.{name}", name) for name in indicators]
        for number, one in enumerate(self.anticipations, start=1):
            named += [(f"monitor.anticipations[{number}]", name) for name in one.stress]
        for key, name in named:
            if name not in drivers:
                raise ValueError(f'{key}: there is no driver "{name}". {suggest(name, drivers)}')
        for name, parts in indicators.items():
            if drivers[name].base is None:
                raise ValueError(f"indicators.{name}: the driver needs a base.")
            total = sum(part.weight for part in parts)
            if drivers[name].stress == "relative" and abs(total - 1) > 1e-6:
                raise ValueError(
                    f"indicators.{name}: a basket's weights add up to 1, not {total:g}."
                )
        falls = [(name, ends[0]) for name, ends in self.zone.items()]
        falls += [pair for one in self.anticipations for pair in one.stress.items()]
        for name, stress in falls:
            if drivers[name].stress == "relative" and stress <= -1:
                raise ValueError(
                    f"monitor: {name} cannot fall by 100% or more. A fall of 20% is -0.20."
                )
