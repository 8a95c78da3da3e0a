"""The study's [standard_formula]."""

import datetime
import re
from collections import Counter
from collections.abc import Collection, Mapping
from itertools import product
from typing import Literal, Self, get_args

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from proxylib.arrays import BoolArray
from proxylib.domain import Domain
from proxylib.errors import suggest
from proxylib.fitting import check_fit
from proxylib.limits import MAX_SCENARIOS
from proxylib.monitoring.standard_formula._correlations import (
    Direction,
    Module,
    Rows,
    Rules,
    matrices,
)
from proxylib.scenarios import Design, DesignSettings, Driver
from proxylib.scenarios.esg import CURVE_SHOCK, FEWEST_FOR_ERROR, INNER_SEED, PathCount
from proxylib.settings import Count, Number, Settings
from proxylib.validation import Plan

NEW_RULES = datetime.date(2027, 1, 30)
# They are added on, with no diversification.
ADDED = ("intangible", "operational")


def part_of(shock: str) -> str:
    """A part's charge is the worst of its shocks, such as `lapse_up` and `lapse_mass`."""
    return re.sub(r"_(up|down|mass)$", "", shock)


class Frozen(Settings):
    """A charge that is not recalculated. It may move in step with a driver's level or an output."""

    amount: Number = Field(ge=0)
    volume: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _an_amount_alone(cls, given: object) -> object:
        return given if isinstance(given, dict | Frozen) else {"amount": given}


class StandardFormula(Settings):
    rules: Literal["by-date", "2015", "2027"] = "by-date"
    # For each shock, the stress to each driver and the value of each switch.
    shocks: dict[str, dict[str, Number]] = Field(min_length=1, max_length=50)
    switches: list[str] = Field(default_factory=list)
    frozen: dict[str, Frozen] = Field(default_factory=dict)
    correlation: Rows = Field(default_factory=dict)

    tax_rate: Number = Field(ge=0, lt=1)
    tier_one: Number
    subordinated_debt: Number = Field(0.0, ge=0)
    management_fees: Number = Field(0.0, ge=0)
    new_business_recovery: Number = Field(0.0, ge=0)
    limit_adjustment: bool = True

    scenarios: Count | None = Field(None, ge=1, le=MAX_SCENARIOS)
    validation_inner: PathCount | None = Field(None, ge=FEWEST_FOR_ERROR)
    tolerance: Number = Field(0.02, gt=0, le=1)

    @model_validator(mode="after")
    def _each_charge_has_one_place(self) -> Self:
        for rules, direction in product(get_args(Rules), get_args(Direction)):
            modules = matrices(rules, direction, self.correlation)
        parts = Counter([*ADDED, *(name for matrix in modules.values() for name in matrix.index)])
        for name in [name for name, count in parts.items() if count > 1]:
            raise ValueError(f'correlation: "{name}" is a part of two modules.')
        given = [("shocks", name) for name in self.shocks] + [("frozen", n) for n in self.frozen]
        charged = {part_of(name) for _, name in given}
        for key, name in given:
            if part_of(name) not in parts:
                raise ValueError(
                    f"{key}.{name}: no matrix has a row for it. {suggest(name, parts)} For a "
                    "module of your own, add its row under correlation."
                )
            if key == "frozen" and name in self.shocks:
                raise ValueError(f"{name} is both shocked and frozen.")
            if name == "interest":
                raise ValueError(f"{key}.interest: write interest_up or interest_down.")
        inside = {module: set(matrix.index) for module, matrix in modules.items()}
        inside["market"] |= inside["equity"]
        for module in sorted(charged & set(get_args(Module))):
            for part in sorted(charged & inside[module]):
                raise ValueError(f"{module} has a charge, and so has its part {part}. Keep one.")
        return self

    def check(
        self, drivers: Mapping[str, Driver], outputs: Collection[str], scenarios: int
    ) -> None:
        """`scenarios` is the count of [fit], which serves unless this section has its own."""
        if (runs := (self.scenarios or scenarios) * (len(self.shocks) + 1)) > MAX_SCENARIOS:
            raise ValueError(
                f"standard_formula.scenarios: under every shock they come to {runs:,}, and the "
                f"most is {MAX_SCENARIOS:,}."
            )
        for name in {*self.switches, CURVE_SHOCK, INNER_SEED} & {*drivers, *outputs}:
            raise ValueError(f'standard_formula: the name "{name}" is a switch\'s.')
        known = [*drivers, *self.switches, CURVE_SHOCK]
        for shock, stresses in self.shocks.items():
            key = f"standard_formula.shocks.{shock}"
            if not any(stresses.values()):
                raise ValueError(f"{key} changes nothing.")
            for name, stress in stresses.items():
                if name not in known:
                    raise ValueError(
                        f'{key}: "{name}" is neither a driver nor in switches. '
                        + suggest(name, known)
                    )
                if name in drivers and drivers[name].stress == "relative" and stress <= -1:
                    raise ValueError(f"{key}.{name}: a fall of 39% is -0.39.")
                if name == CURVE_SHOCK and stress not in (-1, 1):
                    raise ValueError(f"{key}.{name} is 1 for up, or -1 for down.")
        volumes = [*outputs, *(name for name, driver in drivers.items() if driver.base)]
        for name, frozen in self.frozen.items():
            if frozen.volume is not None and frozen.volume not in volumes:
                raise ValueError(
                    f'standard_formula.frozen.{name}.volume: "{frozen.volume}" is neither '
                    f"an output nor a driver with a base. {suggest(frozen.volume, volumes)}"
                )

    def plan(
        self, own: Plan, zone: Domain, drivers: Mapping[str, Driver], outputs: list[str]
    ) -> Plan:
        """The transitions and the method, from the study's `own`, once seen to be feasible."""
        count = self.scenarios or own.design.settings.scenarios
        # A loss may have either sign, and given terms are of the study's own domain.
        method = own.method.model_copy(update={"link": "identity", "terms": None})
        check_fit(method, count, zone.drivers, outputs)
        design = Design(DesignSettings(scenarios=count), zone, drivers, own.design.seed)
        return Plan(None, method, design)

    def is_new(self, dates: pd.DatetimeIndex) -> BoolArray:
        """Whether the matrices of 2027 hold on each date."""
        if self.rules == "by-date":
            return np.asarray(dates >= pd.Timestamp(NEW_RULES))
        return np.full(len(dates), self.rules == "2027")

    @property
    def fixed_funds(self) -> float:
        """The part of the net asset value that is not value in force."""
        return self.tier_one + self.subordinated_debt - self.management_fees
