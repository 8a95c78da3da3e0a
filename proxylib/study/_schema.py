"""The study file's sections, and what must hold between them. docs/study.md has every key."""

import datetime
from typing import Self

from pydantic import Field, model_validator

from proxylib import heavy, monitoring
from proxylib.board import DashboardSettings
from proxylib.capital import CapitalSettings
from proxylib.change import ModelChangeSettings
from proxylib.errors import suggest
from proxylib.files import STANDARD_ERROR, NamedFile
from proxylib.filing import TemplateSettings
from proxylib.firm import CarrierSettings, Entity, Firm, MarginSettings
from proxylib.fitting.section import FitSection
from proxylib.heavy import ClusterSettings, HeavyModelSettings, ResultsSection, Weights
from proxylib.limits import MAX_DRIVERS, MAX_ENTITIES
from proxylib.monitoring import AlertSettings, MarketSeries, RollForwardSettings, Trigger
from proxylib.monitoring.daily import Indicator, MonitorSettings, Watched
from proxylib.monitoring.standard_formula import Formula, StandardFormula
from proxylib.projection import PlanSettings, ProjectionSettings
from proxylib.review import ReviewSettings
from proxylib.rules import CurveSettings, Rules
from proxylib.scenarios import ID_NAME, Dependence, Driver
from proxylib.scenarios.esg import EsgSettings
from proxylib.settings import Count, Settings
from proxylib.validation import ValidationSettings

_WITHOUT_DRIVERS = {"name", "seed", "date", "projection", "fit", "cluster"}
_ESG_ALONE = {"name", "seed", "date", "esg", "curve", "rules"}


class StudyFile(Settings):
    name: str = Field(min_length=1, max_length=200)
    seed: Count = Field(1, ge=0)
    date: datetime.date | None = None
    drivers: dict[str, Driver] = Field(default_factory=dict, max_length=MAX_DRIVERS)
    driver_table: NamedFile | None = None
    dependence: Dependence = Dependence()
    simulations: NamedFile | None = None
    esg: EsgSettings | None = None
    heavy_model: HeavyModelSettings | None = None
    heavy_models: dict[str, HeavyModelSettings] | None = Field(None, min_length=1)
    results: ResultsSection | None = None
    outputs: Weights | None = None
    entities: dict[str, Entity] = Field(default_factory=dict, max_length=MAX_ENTITIES)
    proxy: NamedFile | None = None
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
    rules: Rules = Rules()
    curve: CurveSettings | None = None
    carriers: CarrierSettings | None = None
    risk_margin: MarginSettings | None = None
    capital_plan: PlanSettings | None = None
    projection: ProjectionSettings | None = None
    review: ReviewSettings = ReviewSettings()
    model_change: ModelChangeSettings = ModelChangeSettings()
    templates: TemplateSettings = TemplateSettings()
    dashboard: DashboardSettings = DashboardSettings()

    @model_validator(mode="after")
    def _one_source_of_results(self) -> Self:
        if not self.drivers:
            if self.projection and self.model_fields_set <= _WITHOUT_DRIVERS:
                return self
            if self.esg and self.model_fields_set <= _ESG_ALONE:
                return self
            raise ValueError("drivers is missing.")
        sources = sum(map(bool, (self.heavy_model, self.heavy_models, self.results)))
        if sources > 1 or not (sources or self.proxy or (self.esg and not self.standard_formula)):
            raise ValueError(
                "give exactly one of [heavy_model], [heavy_models.NAME] and [results]; or a "
                "[proxy], which needs none."
            )
        if self.results and not (self.results.fitting or self.proxy):
            raise ValueError("results.fitting is missing.")
        if self.standard_formula and self.results:
            raise ValueError("standard_formula: its shocks need a heavy model, not [results].")
        if self.esg and self.results:
            raise ValueError("esg: the files of [results] have been valued already.")
        if not self.esg and any(model.takes_paths for model in self.models.values()):
            raise ValueError("the heavy model takes inner paths, so the study needs an [esg].")
        if self.results and (keys := self.fit.design_keys()):
            raise ValueError(f"fit.{keys[0]}: the files of [results] settle the scenarios.")
        heavy.check_models(self.heavy_models or {}, self.outputs or {})
        return self

    @model_validator(mode="after")
    def _a_proxy_as_it_stands(self) -> Self:
        barred = {
            "fit": "fit" in self.model_fields_set,
            "validation.on_failure": self.validation.on_failure,
            "standard_formula": self.standard_formula,
        }
        for key in [key for key, given in barred.items() if given and self.proxy]:
            raise ValueError(f"{key}: a [proxy] is taken as it stands, so leave one of them out.")
        for trigger in self.triggers if self.proxy else ():
            if trigger.measure in ("age", "event") and not self.date:
                raise ValueError(f'date is missing: "{trigger.name}" counts from the proxy\'s.')
        return self

    @model_validator(mode="after")
    def _a_budget_can_be_spent(self) -> Self:
        barred = {
            "it is spent on a heavy model, and the study has none": not self.models,
            "it is spent on the SCR, so each driver needs a distribution": not (
                self.simulations or self.has_distributions
            ),
            "its rounds take the place of validation.on_failure": self.validation.on_failure,
            "it covers stand-alone capital, so leave out capital.standalone_runs": (
                self.capital.standalone_runs
            ),
        }
        for reason in [reason for reason, holds in barred.items() if holds and self.fit.budget]:
            raise ValueError(f"fit.budget: {reason}.")
        return self

    @model_validator(mode="after")
    def _paths_that_can_be_priced(self) -> Self:
        esg, takes = self.esg, any(model.takes_paths for model in self.models.values())
        asking = {
            'fit.method = "replicating-portfolio"': self.fit.method == "replicating-portfolio",
            "controls": any(model.controls for model in self.models.values()),
            "fit.paths": self.fit.paths,
        }
        for key in [key for key, asks in asking.items() if asks]:
            if not (esg and takes):
                raise ValueError(f"{key} is for a heavy model that takes the paths of an [esg].")
            if key != "fit.paths" and esg.measure != "risk-neutral":
                raise ValueError(f"{key} rests on prices, so it needs risk-neutral paths.")
            if key != "controls" and esg.scenarios:
                raise ValueError(f"{key} needs our own paths, not those of a file.")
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
            if self.capital.sampling != "random":
                raise ValueError(
                    "simulations: the file has them all, so leave out capital.sampling."
                )
        elif lacking and not (
            (self.results or self.standard_formula) and len(lacking) == len(self.drivers)
        ):
            raise ValueError(f"drivers.{lacking[0]}.distribution is missing.")
        self.dependence.check(list(self.drivers))
        for name in [name for name in self.capital.aim if name not in self.drivers]:
            raise ValueError(f'capital.aim: "{name}" is no driver. {suggest(name, self.drivers)}')
        return self

    @model_validator(mode="after")
    def _one_regime_and_one_curve(self) -> Self:
        formula, in_esg = self.standard_formula, self.esg and self.esg.curve
        if formula and len({formula.rules, self.rules.regime} - {"by-date"}) > 1:
            raise ValueError("standard_formula.rules and rules.regime differ. Keep the second.")
        if self.esg and bool(in_esg) == bool(self.curve):
            raise ValueError(
                "give [curve] or esg.curve, not both." if in_esg else "esg.curve is missing."
            )
        for name in self.curve.shapes if self.curve else ():
            if name not in self.drivers:
                hint = suggest(name, self.drivers)
                raise ValueError(f'curve.shapes: there is no driver "{name}". {hint}')
            if self.drivers[name].stress == "relative":
                raise ValueError(f"curve.shapes.{name}: it is added to rates, so must be absolute.")
        takes_curve = any(model.curve for model in self.models.values())
        for key, wanted in {
            "heavy_model.curve": takes_curve,
            "risk_margin": self.risk_margin,
        }.items():
            if wanted and not (self.curve or in_esg):
                raise ValueError(f"{key}: the study needs a [curve].")
        if self.risk_margin:
            if not self.carriers:
                raise ValueError("risk_margin: the study needs [carriers], to run its risks off.")
            self.risk_margin.by_carrier(self.drivers, self.firm)
            if self.risk_margin.modules and not formula:
                raise ValueError("risk_margin.modules are for a [standard_formula]. Give risks.")
        if self.carriers and self.carriers.from_model and not self.models:
            raise ValueError("carriers.from_model: the study has no heavy model.")
        return self

    @model_validator(mode="after")
    def _each_section_in_its_study(self) -> Self:
        drivers, outputs = self.drivers, self.weights
        self.firm.check(outputs)
        monitoring.check_entities(self.triggers, self.entities)
        self.review.check(drivers, outputs)
        self.templates.check(drivers, self.firm)
        self.dashboard.check(drivers, [*outputs, *self.entities, *self.firm.drivers_by_category()])
        monitoring.check_rolling(self.roll_forward, self.market, self.triggers, drivers, outputs)
        self.watched.check({*drivers, *outputs})
        if self.standard_formula:
            self.standard_formula.check(self.watched.drivers, outputs, self.fit.scenarios)
            self.standard_formula.check_firm(self.firm)
        if formula := self.formula:
            formula.check()
        if self.capital_plan:
            self.capital_plan.check(drivers, outputs, self.firm)
        return self

    @property
    def chosen_rules(self) -> Rules:
        own = self.standard_formula.rules if self.standard_formula else "by-date"
        return self.rules if own == "by-date" else self.rules.model_copy(update={"regime": own})

    @property
    def follows_rules(self) -> bool:
        """Whether the regime sets the internal model's curve. If not, esg.curve is as it says."""
        return bool(self.model_fields_set & {"rules", "curve", "risk_margin"})

    @property
    def formula(self) -> Formula | None:
        """Without what its files give."""
        if (own := self.standard_formula) is None:
            return None
        drivers, firm = self.watched.drivers, own.firm(self.firm)
        return Formula(own, self.chosen_rules, drivers, self.weights, firm, self.risk_margin)

    @property
    def extras(self) -> list[str]:
        """The heavy model's columns that the study takes beside the outputs."""
        formula = self.standard_formula.extras(self.weights) if self.standard_formula else []
        return [*formula, *(self.carriers.columns if self.carriers else ())]

    @property
    def projects(self) -> bool:
        return bool(self.projection or self.capital_plan)

    @property
    def watched(self) -> Watched:
        drivers, is_formula = self.drivers | self.monitor.asset_mix, bool(self.standard_formula)
        return Watched(self.date, drivers, self.indicators, self.market, self.monitor, is_formula)

    @property
    def firm(self) -> Firm:
        return Firm.of(self.entities, {name: d.category for name, d in self.drivers.items()})

    @property
    def weights(self) -> dict[str, float]:
        return self.outputs or {heavy.OWN_FUNDS: 1.0}

    @property
    def models(self) -> dict[str, HeavyModelSettings]:
        """By name; a study's only model has none."""
        return {"": self.heavy_model} if self.heavy_model else self.heavy_models or {}

    @property
    def is_stratified(self) -> bool:
        """Whether the simulations' standard error can be told from their batches.

        In a tree the batches share each group's draws, so would hide the error in those.
        """
        return self.capital.sampling == "sobol" and not self.dependence.groups

    @property
    def has_distributions(self) -> bool:
        return all(driver.distribution for driver in self.drivers.values())
