"""The study file. docs/study.md describes every key."""

import datetime
import re
from typing import Self

from pydantic import Field, field_validator, model_validator

from proxylib.capital import CapitalSettings
from proxylib.errors import suggest
from proxylib.files import STANDARD_ERROR
from proxylib.heavy import OWN_FUNDS, HeavyModelSettings
from proxylib.limits import MAX_DRIVERS, MAX_SCENARIOS
from proxylib.monitoring import AlertSettings, MarketSeries, RollForwardSettings, Trigger
from proxylib.monitoring.daily import Indicator, MonitorSettings
from proxylib.monitoring.standard_formula import StandardFormula
from proxylib.projection import ProjectionSettings
from proxylib.review import ReviewSettings
from proxylib.scenarios import ID_NAME, Dependence, Driver
from proxylib.scenarios.esg import EsgSettings
from proxylib.settings import Count, Number, Settings
from proxylib.study._fit_section import FitSection
from proxylib.study._given import ResultsSection, SimulationsFile
from proxylib.validation import ValidationSettings


class ClusterSettings(Settings):
    """Where heavy batches run. It has no bearing on any result."""

    scheduler: str | None = None
    workers: Count | None = Field(None, ge=1, le=1024)
    wait_seconds: Number = Field(600, gt=0)


class StudyFile(Settings):
    name: str = Field(min_length=1, max_length=200)
    seed: Count = Field(1, ge=0)
    date: datetime.date | None = None
    drivers: dict[str, Driver] = Field(default_factory=dict, max_length=MAX_DRIVERS)
    dependence: Dependence = Dependence()
    simulations: SimulationsFile | None = None
    esg: EsgSettings | None = None
    heavy_model: HeavyModelSettings | None = None
    heavy_models: dict[str, HeavyModelSettings] | None = Field(None, min_length=1)
    results: ResultsSection | None = None
    outputs: dict[str, Number] | None = Field(None, min_length=1)
    fit: FitSection = FitSection()
    validation: ValidationSettings = ValidationSettings()
    capital: CapitalSettings = CapitalSettings()
    cluster: ClusterSettings = ClusterSettings()
    market: dict[str, MarketSeries] = Field(default_factory=dict)
    roll_forward: RollForwardSettings = RollForwardSettings()
    triggers: list[Trigger] = Field(default_factory=list)
    alerts: AlertSettings = AlertSettings()
    indicators: dict[str, Indicator] = Field(default_factory=dict)
    monitor: MonitorSettings = MonitorSettings()
    standard_formula: StandardFormula | None = None
    projection: ProjectionSettings | None = None
    review: ReviewSettings = ReviewSettings()

    @field_validator("outputs", mode="before")
    @classmethod
    def _dotted(cls, outputs: object) -> object:
        """TOML reads `annuities.bel = -1` as a table within a table."""
        if not isinstance(outputs, dict):
            return outputs
        flat: dict[str, object] = {}
        for name, value in outputs.items():
            inner = value if isinstance(value, dict) else {"": value}
            flat |= {f"{name}.{column}" if column else name: w for column, w in inner.items()}
        return flat

    @field_validator("outputs")
    @classmethod
    def _some_weight(cls, outputs: dict[str, float]) -> dict[str, float]:
        if not any(outputs.values()):
            raise ValueError("every weight is 0, so own funds would be too.")
        return outputs

    @model_validator(mode="after")
    def _one_source_of_results(self) -> Self:
        if not self.drivers:
            if self.projection and self.model_fields_set <= {
                "name",
                "seed",
                "date",
                "projection",
                "fit",
                "cluster",
            }:
                return self
            raise ValueError("drivers is missing.")
        if (
            sum(part is not None for part in (self.heavy_model, self.heavy_models, self.results))
            != 1
        ):
            raise ValueError(
                "give exactly one of [heavy_model], [heavy_models.NAME] and [results]."
            )
        if self.esg and self.results:
            raise ValueError("esg: the files of [results] have been valued already.")
        if not self.esg and any(model.takes_paths for model in self.models.values()):
            raise ValueError("the heavy model takes inner paths, so the study needs an [esg].")
        if self.results and (keys := self.fit.design_keys()):
            raise ValueError(f"fit.{keys[0]}: the files of [results] settle the scenarios.")
        for name in self.heavy_models or ():
            if not re.fullmatch(r"\w{1,40}", name):
                raise ValueError(f'heavy_models: "{name}" should be letters, digits and _ alone.')
            mine = [output for output in self.outputs or () if output.partition(".")[0] == name]
            if not mine or (name in mine and len(mine) > 1):
                raise ValueError(
                    f"outputs: give heavy model {name} a weight, either as {name} = 1 if it has "
                    f"one column of results, or as {name}.COLUMN = 1 for each."
                )
        for output in self.weights if self.heavy_models else ():
            if (model := output.partition(".")[0]) not in self.models:
                hint = suggest(model, self.models)
                raise ValueError(f'outputs.{output}: there is no heavy model "{model}". {hint}')
        return self

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        seen = {ID_NAME: "the column of ids"}
        for section, names in (("drivers", self.drivers), ("outputs", self.weights)):
            for name in names:
                folded = name.strip().casefold()
                if not folded or folded.endswith(STANDARD_ERROR):
                    raise ValueError(f'{section}: "{name}" cannot be a name.')
                if folded in seen:
                    raise ValueError(f"{section}.{name}: the name is taken by {seen[folded]}.")
                seen[folded] = f"{section}.{name}"
        return self

    @model_validator(mode="after")
    def _one_source_of_simulations(self) -> Self:
        lacking = [name for name, driver in self.drivers.items() if driver.distribution is None]
        if self.simulations:
            if (
                "dependence" in self.model_fields_set
                or "simulations" in self.capital.model_fields_set
            ):
                raise ValueError(
                    "simulations: the file settles their dependence and their number, so leave "
                    "out [dependence] and capital.simulations."
                )
        elif lacking and not (
            (self.results or self.standard_formula) and len(lacking) == len(self.drivers)
        ):
            raise ValueError(f"drivers.{lacking[0]}.distribution is missing.")
        self.dependence.check(list(self.drivers))
        return self

    @model_validator(mode="after")
    def _known_names(self) -> Self:
        self.review.check(self.drivers, self.weights)
        drivers: list[tuple[str, str | None]] = [(f"market.{name}", name) for name in self.market]
        outputs: list[tuple[str, str | None]] = [
            (f"roll_forward.scalars.{n}", n) for n in self.roll_forward.scalars
        ]
        for number, trigger in enumerate(self.triggers, start=1):
            drivers.append((f"triggers[{number}].driver", trigger.driver))
            outputs.append((f"triggers[{number}].output", trigger.output))
            if trigger.name in [earlier.name for earlier in self.triggers[: number - 1]]:
                raise ValueError(f'triggers[{number}].name: "{trigger.name}" is taken.')
        for kind, known, named in (
            ("driver", self.drivers, drivers),
            ("output", self.weights, outputs),
        ):
            for key, name in named:
                if name is not None and name not in known:
                    raise ValueError(f'{key}: there is no {kind} "{name}". {suggest(name, known)}')
        for key, name in drivers:
            if name is not None and self.drivers[name].base is None:
                raise ValueError(f"{key}: {name} needs a base, from which its move is measured.")
        for number, trigger in enumerate(self.triggers, start=1):
            is_relative = trigger.driver and self.drivers[trigger.driver].stress == "relative"
            if (is_relative or trigger.measure == "volume") and (trigger.below or 0) <= -1:
                raise ValueError(f"triggers[{number}].below: a fall of 20% is -0.20.")
        return self

    @model_validator(mode="after")
    def _can_be_monitored(self) -> Self:
        for name in self.monitor.asset_mix.keys() & {*self.drivers, *self.weights}:
            raise ValueError(f"monitor.asset_mix.{name}: the name is taken.")
        self.monitor.check(self.monitored_drivers, self.indicators)
        if self.standard_formula:
            if self.results:
                raise ValueError("standard_formula: its shocks need a heavy model, not [results].")
            formula = self.standard_formula
            if (
                runs := (formula.scenarios or self.fit.scenarios) * (len(formula.shocks) + 1)
            ) > MAX_SCENARIOS:
                raise ValueError(
                    f"standard_formula.scenarios: under every shock they come to {runs:,}, and the "
                    f"most is {MAX_SCENARIOS:,}."
                )
            formula.check(self.monitored_drivers, self.weights)
        elif keys := self.monitor.model_fields_set & {"zone", "asset_mix", "probability"}:
            raise ValueError(f"monitor.{min(keys)} is only for a study with a [standard_formula].")
        return self

    @property
    def monitored_drivers(self) -> dict[str, Driver]:
        return self.drivers | self.monitor.asset_mix

    @property
    def is_monitored(self) -> bool:
        return bool(self.model_fields_set & {"indicators", "monitor", "standard_formula"})

    @property
    def weights(self) -> dict[str, float]:
        return self.outputs or {OWN_FUNDS: 1.0}

    @property
    def models(self) -> dict[str, HeavyModelSettings]:
        """By name; a study's only model has none."""
        return {"": self.heavy_model} if self.heavy_model else self.heavy_models or {}

    def columns_of(self, model: str) -> list[str] | None:
        """The columns that [outputs] takes from a model; None for its only one."""
        if not model:
            return list(self.outputs) if self.outputs else None
        parts = (output.partition(".") for output in self.weights)
        return [column for name, _, column in parts if name == model and column] or None

    @property
    def has_distributions(self) -> bool:
        return all(driver.distribution for driver in self.drivers.values())
