"""The study's [standard_formula]."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from itertools import product
from typing import Annotated, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from proxylib.domain import Domain
from proxylib.errors import suggest
from proxylib.firm import GROUP, CapitalItems, Firm
from proxylib.fitting import check_fit
from proxylib.limits import MAX_SCENARIOS
from proxylib.monitoring.standard_formula._mapping import (
    EQUITIES,
    Risk,
    Targets,
    check_mapping,
    pushes,
)
from proxylib.rules import (
    CURVE_SHOCK,
    NAMES,
    Choice,
    Direction,
    Module,
    Rows,
    as_published,
    decimal,
    matrices,
)
from proxylib.scenarios import Design, DesignSettings, Driver
from proxylib.scenarios.esg import FEWEST_FOR_ERROR, INNER_SEED, PathCount
from proxylib.settings import Count, Number, Settings
from proxylib.validation import Plan

# They are added on, with no diversification.
ADDED = ("intangible", "operational")
# The symmetric adjustment, as a column of the transitions. No heavy model is given it.
ADJUSTMENT = "symmetric_adjustment"
_MOST_SHOCKS, _MOST_ADJUSTED = 80, 0.13
_ONE_SHEET = {"tier_one", "subordinated_debt", "management_fees", "new_business_recovery"}
_ONE_SHEET |= {"capital_items", "limit_adjustment", "limit_tiers"}
# An amount, or the name of a column of the heavy model's results.
Figure = Annotated[Number, Field(ge=0)] | str


def part_of(shock: str) -> str:
    """A part's charge is the worst of its shocks, such as `lapse_up` and `lapse_mass`."""
    return alternatives_of(shock).partition(":")[0]


def alternatives_of(shock: str) -> str:
    """Within a part these add up, as `currency:usd` and `currency:jpy` do."""
    return re.sub(r"_(up|down|mass)$", "", shock)


class Frozen(Settings):
    """A charge that is not recalculated. It may move in step with a driver's level or an output."""

    amount: Number = Field(ge=0)
    volume: str | None = None
    # What is left of it once discretionary benefits have been cut.
    net: Number | None = Field(None, ge=0)

    @model_validator(mode="before")
    @classmethod
    def _an_amount_alone(cls, given: object) -> object:
        return given if isinstance(given, dict | Frozen) else {"amount": given}


class Operational(Settings):
    """Article 204. The first three leave out unit-linked business."""

    premiums: Figure = 0.0
    previous_premiums: Figure | None = None
    provisions: Figure = 0.0
    unit_linked_expenses: Figure = 0.0


class Mcr(Settings):
    """Article 251: best estimates net of reinsurance. `with_profits` has the discretionary too."""

    with_profits: Figure = 0.0
    unit_linked: Figure = 0.0
    other: Figure = 0.0
    capital_at_risk: Figure = 0.0
    # The absolute floor, in the study's unit.
    floor: Number = Field(0.0, ge=0)


class Index(Settings):
    """The driver that stands for the equity index. Its series gives the mean, unless typed."""

    driver: str
    mean: Number | None = Field(None, gt=0)


class Given(Settings):
    """What is known of the firm, or of one entity's own business, beside its shocked results."""

    frozen: dict[str, Frozen] = Field(default_factory=dict)
    discretionary_benefits: Figure | None = None
    operational: Operational | None = None
    mcr: Mcr | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.operational and "operational" in self.frozen:
            raise ValueError("operational is both calculated and frozen.")
        for name, frozen in self.frozen.items():
            if frozen.net is not None and self.discretionary_benefits is None:
                raise ValueError(f"frozen.{name}.net needs discretionary_benefits, which limit it.")
        return self

    @property
    def columns(self) -> list[str]:
        given = [self.discretionary_benefits, *dict(self.operational or ()).values()]
        return [one for one in (*given, *dict(self.mcr or ()).values()) if isinstance(one, str)]


class StandardFormula(Given):
    # [rules] says the same, for the whole study.
    rules: Annotated[Choice, BeforeValidator(str)] = "by-date"
    mapping: dict[Risk, Targets] = Field(default_factory=dict)
    # For each shock of the study's own, the stress to each driver and the value of each switch.
    shocks: dict[str, dict[str, Number]] = Field(default_factory=dict, max_length=50)
    switches: list[str] = Field(default_factory=list)
    correlation: Rows = Field(default_factory=dict)
    symmetric_adjustment: Index | None = None
    # The same key, where it is typed as a number.
    fixed_adjustment: Number | None = None
    entities: dict[str, Given] = Field(default_factory=dict)

    # With a tax rate the firm is one balance sheet, whatever its [entities].
    tax_rate: Annotated[Number, decimal(0, 0.99)] | None = None
    tier_one: Number | None = None
    subordinated_debt: Number = Field(0.0, ge=0)
    management_fees: Number = Field(0.0, ge=0)
    new_business_recovery: Number = Field(0.0, ge=0)
    capital_items: CapitalItems = CapitalItems()
    limit_adjustment: bool = True
    limit_tiers: bool = True

    # Whether a calibration has it too. If not said, it has, unless that is new to a stored study.
    in_calibration: bool | None = None
    scenarios: Count | None = Field(None, ge=1, le=MAX_SCENARIOS)
    validation_inner: PathCount | None = Field(None, ge=FEWEST_FOR_ERROR)
    tolerance: Number = Field(0.02, gt=0, le=1)

    @model_validator(mode="before")
    @classmethod
    def _a_typed_adjustment(cls, given: object) -> object:
        if isinstance(given, dict) and not isinstance(given.get(ADJUSTMENT, {}), dict | Index):
            if (
                not isinstance(typed := given[ADJUSTMENT], int | float)
                or abs(typed) > _MOST_ADJUSTED
            ):
                raise ValueError(
                    f"{ADJUSTMENT} is a table that names the index, or a decimal within "
                    f"±{_MOST_ADJUSTED}: 3.5% is 0.035."
                )
            return {**given, ADJUSTMENT: None, "fixed_adjustment": given[ADJUSTMENT]}
        return given

    @model_validator(mode="after")
    def _some_shocks(self) -> Self:
        if not (self.shocks or self.mapping):
            raise ValueError("give a mapping of the law's shocks to drivers, or shocks.")
        for name in sorted(self.shocks.keys() & pushes(self.mapping).keys()):
            raise ValueError(f"{name} is both in shocks and in mapping.")
        if len(self.names) > _MOST_SHOCKS:
            raise ValueError(f"there are {len(self.names)} shocks. The most is {_MOST_SHOCKS}.")
        is_adjusted = self.symmetric_adjustment or self.fixed_adjustment is not None
        if is_adjusted and not self.mapping.keys() & set(EQUITIES):
            raise ValueError(f"{ADJUSTMENT} is added to the law's shock: map equity_1 or equity_2.")
        if self.tax_rate is not None and self.tier_one is None:
            raise ValueError("tier_one is missing.")
        return self

    @model_validator(mode="after")
    def _each_charge_has_one_place(self) -> Self:
        for rules, direction in product(NAMES, get_args(Direction)):
            modules = matrices(direction, as_published(rules).correlation, self.correlation)
        parts = Counter([*ADDED, *(name for matrix in modules.values() for name in matrix.index)])
        for name in [name for name, count in parts.items() if count > 1]:
            raise ValueError(f'correlation: "{name}" is a part of two modules.')
        given = [("shocks", name) for name in self.names]
        given += [("frozen", name) for one in self.given.values() for name in one.frozen]
        charged = {part_of(name) for _, name in given}
        for key, name in given:
            if part_of(name) not in parts:
                raise ValueError(
                    f"{key}.{name}: no matrix has a row for it. {suggest(name, parts)} For a "
                    "module of your own, add its row under correlation."
                )
            if key == "frozen" and name in self.names:
                raise ValueError(f"{name} is both shocked and frozen.")
            if name == "interest":
                raise ValueError(f"{key}.interest: write interest_up or interest_down.")
        inside = {module: set(matrix.index) for module, matrix in modules.items()}
        inside["market"] |= inside["equity"]
        for module in sorted(charged & set(get_args(Module))):
            for part in sorted(charged & inside[module]):
                raise ValueError(f"{module} has a charge, and so has its part {part}. Keep one.")
        return self

    @property
    def names(self) -> list[str]:
        """Of every shock."""
        return [*self.shocks, *pushes(self.mapping)]

    @property
    def given(self) -> dict[str, Given]:
        """By node."""
        return {GROUP: self, **self.entities}

    @property
    def moves_curve(self) -> bool:
        return any(CURVE_SHOCK in self.stressed_by(name) for name in self.names)

    def stressed_by(self, shock: str) -> list[str]:
        """The drivers and switches."""
        return list(self.shocks.get(shock) or (one.column for one in pushes(self.mapping)[shock]))

    def extras(self, outputs: Collection[str]) -> list[str]:
        """The heavy model's columns that it takes beside the outputs."""
        every = (name for one in self.given.values() for name in one.columns)
        return [name for name in dict.fromkeys(every) if name not in outputs]

    def firm(self, own: Firm) -> Firm:
        return own if self.tax_rate is None else Firm()

    def check_firm(self, firm: Firm) -> None:
        entities = self.firm(firm).entities
        for name in sorted(self.entities.keys() - entities.keys()):
            hint = suggest(name, entities) if entities else "With tax_rate, the firm is one sheet."
            raise ValueError(f'standard_formula.entities: there is no "{name}". {hint}')
        for key in sorted(self.model_fields_set & _ONE_SHEET) if entities else ():
            raise ValueError(
                f"standard_formula.{key} is for one balance sheet, with a tax_rate. Each entity "
                "has its own tax and capital_items."
            )

    def check(
        self, drivers: Mapping[str, Driver], outputs: Collection[str], scenarios: int
    ) -> None:
        """`scenarios` is the count of [fit], which serves unless this section has its own."""
        if (runs := (self.scenarios or scenarios) * (len(self.names) + 1)) > MAX_SCENARIOS:
            raise ValueError(
                f"standard_formula.scenarios: under every shock they come to {runs:,}, and the "
                f"most is {MAX_SCENARIOS:,}."
            )
        for name in {*self.switches, CURVE_SHOCK, INNER_SEED, ADJUSTMENT} & {*drivers, *outputs}:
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
        check_mapping(self.mapping, drivers, self.switches)
        if index := self.symmetric_adjustment:
            key, based = f"standard_formula.{ADJUSTMENT}", [n for n in drivers if drivers[n].base]
            if index.driver not in based:
                hint = suggest(index.driver, based)
                raise ValueError(f'{key}: "{index.driver}" is no driver with a base. {hint}')
            if index.mean and not 0.2 < index.mean / (drivers[index.driver].base or 1) < 5:
                raise ValueError(f"{key}.mean is a level, in the unit of {index.driver}'s base.")
        volumes = [*outputs, *(name for name, driver in drivers.items() if driver.base)]
        for name, frozen in (pair for one in self.given.values() for pair in one.frozen.items()):
            if frozen.volume is not None and frozen.volume not in volumes:
                raise ValueError(
                    f'standard_formula.frozen.{name}.volume: "{frozen.volume}" is neither '
                    f"an output nor a driver with a base. {suggest(frozen.volume, volumes)}"
                )

    def plan(
        self,
        own: Plan,
        zone: Domain,
        drivers: Mapping[str, Driver],
        outputs: list[str],
        limit: float,
    ) -> Plan:
        """The transitions and the method, from the study's `own`, once seen to be feasible.

        A symmetric adjustment that moves is one more variable, from -`limit` to `limit`.
        """
        if self.symmetric_adjustment:
            zone = Domain((*zone.drivers, ADJUSTMENT), (*zone.low, -limit), (*zone.high, limit))
            drivers = {**drivers, ADJUSTMENT: Driver(domain=(-limit, limit))}
        count = self.scenarios or own.design.settings.scenarios
        # A loss may have either sign, and given terms are of the study's own domain.
        method = own.method.model_copy(update={"link": "identity", "terms": None})
        check_fit(method, count, zone.drivers, outputs)
        design = Design(DesignSettings(scenarios=count), zone, drivers, own.design.seed)
        return Plan(None, method, design)

    @property
    def fixed_funds(self) -> float:
        """The part of the net asset value that is not value in force."""
        return (self.tier_one or 0.0) + self.subordinated_debt - self.management_fees
