"""The law's shocks, as stresses to a study's own drivers and switches."""

from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from proxylib.arrays import FloatArray
from proxylib.errors import suggest
from proxylib.rules import CURVE_SHOCK, Regime, Term, as_published
from proxylib.scenarios import Driver
from proxylib.settings import Number, Settings

Risk = Literal[
    "interest",
    "equity_1",
    "equity_2",
    "property",
    "spread",
    "currency",
    "mortality",
    "longevity",
    "disability",
    "disability_first_year",
    "disability_recovery",
    "expense",
    "expense_inflation",
    "revision",
    "lapse",
    "lapse_mass",
    "catastrophe",
]
EQUITIES = ("equity_1", "equity_2")
# The law applies each of these at once with another.
_WITH = {
    "expense_inflation": "expense",
    "disability_first_year": "disability",
    "disability_recovery": "disability",
}
_WAYS = {"up": 1, "down": -1}


class Target(Settings):
    # -1 for a driver that rises when the law's quantity falls.
    times: Number = 1.0
    # Of the rate that a driver stands for.
    term: Term | None = None
    # Of the bonds that it stands for.
    step: Annotated[
        Literal["0", "1", "2", "3", "4", "5", "6", "unrated"] | None, BeforeValidator(str)
    ] = None
    duration: Number | None = Field(None, gt=0, le=200)

    @model_validator(mode="before")
    @classmethod
    def _a_multiple_alone(cls, given: object | Self) -> object:
        return given if isinstance(given, dict | Target) else {"times": given}


def _by_name(given: object) -> object:
    names = [given] if isinstance(given, str) else given
    return {str(name): {} for name in names} if isinstance(names, list) else given


Targets = Annotated[dict[str, Target], BeforeValidator(_by_name), Field(min_length=1)]


class Push(NamedTuple):
    """What one of the law's shocks does to one column of the scenarios."""

    risk: str
    way: str
    column: str
    target: Target

    def size(self, regime: Regime) -> float:
        if self.risk == "spread":
            return -regime.shocks.spread.fall(str(self.target.step), self.target.duration or 0)
        if self.risk == "lapse":
            return regime.shocks.sizes[f"lapse_{self.way}"]
        return regime.shocks.sizes[self.risk] * _WAYS.get(self.way, 1)

    def applied(
        self, stress: FloatArray, driver: Driver | None, regime: Regime, adjustment: FloatArray
    ) -> FloatArray:
        """The column's new stresses. A switch has no `driver`, and is given the law's figure."""
        times, base = self.target.times, (driver and driver.base) or 0.0
        is_relative = bool(driver and driver.stress == "relative")
        level = base * (1 + stress) if is_relative else base + stress
        if self.risk == "interest":
            if driver is None:
                return stress + times * _WAYS[self.way]
            rule, at = regime.interest, (self.target.term, np.array(_WAYS[self.way]))
            move = rule.floored(rule.shocked(level, *at), *at) - level
            return stress + times * move / (base if is_relative else 1)
        size = self.size(regime) - adjustment * (self.risk in EQUITIES)
        if driver is None:
            return stress + times * size
        if self.risk in regime.shocks.absolute:
            return stress + times * size / (base if is_relative else 1)
        if is_relative:
            return stress + times * size * (1 + stress)
        if self.risk == "spread":  # the widening that takes so much off a bond of that duration
            return stress - times * np.log1p(np.maximum(size, -0.999)) / (self.target.duration or 1)
        return stress + times * size * level


def pushes(mapping: Mapping[Risk, Targets]) -> dict[str, list[Push]]:
    """By shock. Each currency is shocked alone (Article 188)."""
    found: dict[str, list[Push]] = {}
    for risk, targets in mapping.items():
        for column, target in targets.items():
            part = f"{risk}:{column}" if risk == "currency" else _WITH.get(risk, risk)
            for way in _WAYS if risk in ("interest", "lapse", "currency") else [""]:
                name = f"{part}_{way}" if way else part
                found.setdefault(name, []).append(Push(risk, way, column, target))
    return found


def check_mapping(
    mapping: Mapping[Risk, Targets], drivers: Mapping[str, Driver], switches: Collection[str]
) -> None:
    known, absolute = [*drivers, *switches, CURVE_SHOCK], as_published("2015").shocks.absolute
    for risk, targets in mapping.items():
        for name, target in targets.items():
            key, driver = f"standard_formula.mapping.{risk}", drivers.get(name)
            if name not in known:
                raise ValueError(
                    f'{key}: "{name}" is neither a driver nor in switches. {suggest(name, known)}'
                )
            if name == CURVE_SHOCK and (risk != "interest" or target.times != 1):
                raise ValueError(f'{key}: {name} is only for interest = "{name}".')
            needed = {"spread": {"step", "duration"}, "interest": {"term"} if driver else set()}
            if (given := target.model_fields_set - {"times"}) != needed.get(risk, set()):
                if lacking := sorted(needed.get(risk, set()) - given):
                    raise ValueError(f"{key}.{name} needs {' and '.join(lacking)}.")
                raise ValueError(f"{key}.{name}: {min(given)} is not for this shock.")
            if driver is None or driver.base is not None or risk == "spread":
                continue
            if risk == "interest" or (driver.stress == "relative") == (risk in absolute):
                raise ValueError(
                    f"{key}: {name} needs a base, to turn the law's shock into its kind of stress."
                )


def mapping_doubts(mapping: Mapping[Risk, Targets]) -> Iterator[str]:
    for one, other in [*_WITH.items(), ("lapse_mass", "lapse")]:
        if (one in mapping) != (other in mapping):
            has, lacks = (one, other) if one in mapping else (other, one)
            yield f"standard_formula.mapping has {has} but not {lacks}, which the law shocks too."
