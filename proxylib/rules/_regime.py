"""One set of rules: a table of figures, and the formulae that take them."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from proxylib.arrays import FloatArray
from proxylib.rules._correlations import Rows
from proxylib.settings import Count, Number, Settings

Name = Literal["2015", "2027", "uk"]


def decimal(low: float, high: float) -> AfterValidator:
    """The check of a figure that is often typed in percent."""

    def checked(value: float) -> float:
        if not low <= value <= high:
            hints = [
                f" Write decimals: {value:g}{unit} is {value / size:g}."
                for unit, size in (("%", 100), (" basis points", 10_000))
                if low <= value / size <= high
            ]
            raise ValueError(f"{value:g} should be from {low:g} to {high:g}." + "".join(hints[:1]))
        return value

    return AfterValidator(checked)


Share = Annotated[Number, decimal(0, 1)]
Signed = Annotated[Number, decimal(-1, 1)]
Rate = Annotated[Number, decimal(-0.1, 0.3)]
Alpha = Annotated[Number, decimal(0.01, 1)]
Term = Annotated[float, Field(gt=0, le=200)]


class Extrapolation(Settings):
    method: Literal["smith-wilson", "forwards"]
    least_alpha: Alpha
    tolerance: Number = Field(gt=0, le=0.01)
    # These two are of `forwards`.
    alpha: Alpha = 0.11
    phase_in: list[Alpha] = Field(default_factory=list)


class Interest(Settings):
    terms: list[Term]
    up: list[Share]
    down: list[Share]
    least_rise: Rate
    # If so the rest apply, in place of `least_rise`.
    before_extrapolation: bool = False
    up_shift: list[Rate] = Field(default_factory=list)
    down_shift: list[Rate] = Field(default_factory=list)
    ultimate_shift: Rate = 0.0
    floor: dict[Term, Rate] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_for_each_term(self) -> Self:
        for key in ("up", "down", *["up_shift", "down_shift"] * self.before_extrapolation):
            if len(getattr(self, key)) != len(self.terms):
                raise ValueError(f"{key} needs a figure for each of the {len(self.terms)} terms.")
        if any(one >= other for one, other in pairwise(self.terms)):
            raise ValueError("terms should rise.")
        return self

    def shocked(self, rates: FloatArray, terms: Any, directions: Any) -> FloatArray:
        """Annual zero rates: up for 1, down for -1, and as they are for 0. Before any floor."""
        up, down = (np.interp(terms, self.terms, sizes) for sizes in (self.up, self.down))
        if self.before_extrapolation:
            risen = rates * (1 + up) + np.interp(terms, self.terms, self.up_shift)
            fallen = rates * (1 - down) - np.interp(terms, self.terms, self.down_shift)
        else:
            risen = rates + np.maximum(up * np.abs(rates), self.least_rise)
            fallen = rates - down * np.maximum(rates, 0)
        return np.where(directions == 0, rates, np.where(directions > 0, risen, fallen))

    def floored(self, rates: FloatArray, terms: Any, directions: Any) -> FloatArray:
        if not self.floor:
            return rates
        at, floors = zip(*sorted(self.floor.items()), strict=True)
        return np.where(directions < 0, np.maximum(rates, np.interp(terms, at, floors)), rates)


class Spread(Settings):
    bands: list[Number]
    steps: dict[str, list[tuple[Share, Share]]]

    @model_validator(mode="after")
    def _one_for_each_band(self) -> Self:
        for step in [step for step, row in self.steps.items() if len(row) != len(self.bands)]:
            raise ValueError(f"steps.{step} needs a pair for each of the {len(self.bands)} bands.")
        return self

    def fall(self, step: str, duration: float) -> float:
        """In a bond's value."""
        duration = max(duration, 1)
        band = int(np.searchsorted(self.bands, duration)) - 1
        start, slope = self.steps[step][band]
        return min(start + slope * (duration - self.bands[band]), 1.0)


class Shocks(Settings):
    sizes: dict[str, Signed]
    absolute: list[str]
    spread: Spread


class Symmetric(Settings):
    share: Share
    growth: Share
    months: Count = Field(ge=1, le=240)
    limit: Annotated[Number, decimal(0.001, 0.3)]

    def adjustment(self, index: FloatArray, mean: FloatArray) -> FloatArray:
        """What is added to the fall in equities."""
        return np.clip(self.share * (index / mean - 1 - self.growth), -self.limit, self.limit)


class CostOfCapital(Settings):
    cost: Annotated[Number, decimal(0, 0.5)]
    decay: Share
    floor: Share

    def margin(self, scrs: FloatArray, prices: FloatArray) -> FloatArray:
        """The last axis is the year, from 0. `prices` are of 1 paid at each year's end."""
        weights = np.maximum(self.decay ** np.arange(scrs.shape[-1]), self.floor)
        return np.asarray(self.cost * (weights * scrs * prices).sum(axis=-1))


class OperationalFactors(Settings):
    premiums: Share
    growth: Number = Field(ge=1, le=10)
    provisions: Share
    cap: Share
    unit_linked_expenses: Share


class McrFactors(Settings):
    corridor: tuple[Share, Share]
    tier_two: Share
    guaranteed: Signed
    discretionary: Signed
    unit_linked: Signed
    other: Signed
    capital_at_risk: Signed


class Regime(Settings):
    title: str
    curve: Extrapolation
    interest: Interest
    shocks: Shocks
    symmetric_adjustment: Symmetric
    correlation: Rows
    risk_margin: CostOfCapital
    operational: OperationalFactors
    mcr: McrFactors

    def with_parts_of(self, other: "Regime", *parts: str) -> "Regime":
        return self.model_copy(update={part: getattr(other, part) for part in parts})
