"""A study that has been read, with all that it names."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from proxylib.digests import digest
from proxylib.domain import Domain
from proxylib.errors import InputError
from proxylib.files import cut_short
from proxylib.fitting import (
    FitSettings,
    Proxy,
    check_fit,
    form_terms,
    require_distinct_drivers,
)
from proxylib.heavy import Valuer
from proxylib.limits import MAX_TERMS
from proxylib.monitoring import Price, checked_levels, priced
from proxylib.scenarios import Design, DesignSettings, Extremes, extremes_of
from proxylib.scenarios.esg import Esg
from proxylib.study._given import GivenRuns
from proxylib.study._plans import Plan, plans
from proxylib.study._product import Product
from proxylib.study._schema import StudyFile
from proxylib.validation import without_removed


@dataclass(frozen=True, eq=False)
class Study:
    path: Path
    settings: StudyFile
    domain: Domain
    valuers: Sequence[Valuer]
    # Heavy results and simulations that the study brings as files.
    given: Mapping[str, GivenRuns]
    simulations: pd.DataFrame | None
    form: Proxy | None
    previous: Proxy | None
    esg: Esg | None
    # The checksum of the study and of each file that it names, by path from its folder.
    files: Mapping[str, str]
    product: Product | None = None

    def require_product(self) -> Product:
        if self.product is None:
            raise InputError(
                f"{self.path.name} has no [projection]. `proxyflow init bond-guarantee` shows one."
            )
        return self.product

    def require_drivers(self) -> None:
        if not self.settings.drivers:
            raise InputError(f"{self.path.name} has only a [projection]. Use `proxyflow project`.")

    @property
    def digest(self) -> str:
        return digest(sorted(self.files.items()))

    @property
    def method(self) -> FitSettings:
        return self.settings.fit.method_settings(self.settings.seed)

    @cached_property
    def design(self) -> Design:
        settings, drivers = self.settings, self.domain.drivers
        exact = settings.fit.design == "interpolation"
        terms = form_terms(self.method, drivers) if exact else None
        design = settings.fit.design_settings()
        return Design(design, self.domain, settings.drivers, settings.seed, terms)

    @cached_property
    def plans(self) -> list[Plan]:
        first, remedies = Plan(None, self.method, self.design), self.settings.validation.on_failure
        return list(plans(first, remedies, has_form=self.form is not None))

    @cached_property
    def extremes(self) -> dict[str, Extremes]:
        return extremes_of(self.settings.drivers, self.simulations)

    @property
    def base_levels(self) -> dict[str, float]:
        return {name: d.base for name, d in self.settings.drivers.items() if d.base is not None}

    @property
    def models_digest(self) -> str:
        """It changes whenever the heavy results could."""
        return digest([[valuer.model.identity for valuer in self.valuers], self.given, self.esg])

    @property
    def simulation_count(self) -> int:
        return (
            self.settings.capital.simulations if self.simulations is None else len(self.simulations)
        )

    def formula_plan(self, zone: Domain) -> Plan:
        """The transitions and the method for the Standard Formula, once seen to be feasible."""
        settings, formula = self.settings, self.settings.standard_formula
        assert formula is not None
        count = formula.scenarios or settings.fit.scenarios
        # A loss may have either sign, and given terms are of the study's own domain.
        method = self.method.model_copy(update={"link": "identity", "terms": None})
        check_fit(method, count, zone.drivers, list(settings.weights))
        design = Design(
            DesignSettings(scenarios=count), zone, settings.monitored_drivers, settings.seed
        )
        return Plan(None, method, design)

    def valuers_for(self, scenarios: str, paths: int | None = None) -> list[Valuer]:
        """For the set of this name, with its number of inner paths unless another is given."""
        if not (self.esg and self.settings.esg):
            return list(self.valuers)
        count = paths or self.settings.esg.paths_for(scenarios)
        simulated = scenarios.startswith(("probe", "exact", "back-test", "reverse", "standalone"))
        return [valuer.with_paths(self.esg, count, simulated=simulated) for valuer in self.valuers]

    def budget_splits(self, outer: int) -> dict[str, tuple[int, int]]:
        """Outer and inner counts: the study's, the same budget on `outer`, and the true value's."""
        esg, count = self.settings.esg, self.settings.fit.scenarios
        if not (esg and any(valuer.settings.takes_paths for valuer in self.valuers)):
            raise InputError("The study has no heavy model that takes the paths of an [esg].")
        if not 40 <= outer < count:
            raise InputError(
                f"--outer should be 40 or more, and under the study's {count:,} scenarios."
            )
        inner = 2 * (count * esg.inner // outer // 2)
        return {
            "lsmc": (count, esg.inner),
            "curve": (outer, inner),
            "truth": (100, 4 * max(inner, esg.validation_inner)),
        }

    def market_levels(
        self, given: Mapping[str, float], date: datetime.date | None
    ) -> tuple[dict[str, float], dict[str, Price]]:
        """The levels given, and those of the other market drivers on the date, or else today."""
        drivers = self.settings.drivers
        levels = checked_levels(given, drivers, self.domain)
        prices = priced(
            self.settings.market, self.path.parent, date or datetime.date.today(), given
        )
        for name, price in prices.items():
            try:
                levels |= checked_levels({name: price.level}, drivers, self.domain)
            except InputError as error:
                raise InputError(
                    f"{price.file}, {price.date}: {error} Is market.{name}.unit right?"
                ) from None
        return levels, prices

    def check_fit(self) -> None:
        drivers, outputs = self.domain.drivers, list(self.settings.weights)
        if self.settings.fit.design == "interpolation":  # before its terms are listed
            check_fit(self.method, MAX_TERMS + 1, drivers, outputs)
        fitting = self.given["fitting"].scenarios if self.given else self.design.fitting()
        fitting = without_removed(fitting, self.settings.validation.remove, "fitting")
        check_fit(self.method, len(fitting), drivers, outputs, self.form)
        require_distinct_drivers(fitting)

    def check_remedies(self) -> None:
        if self.given and self.settings.validation.on_failure:
            raise InputError("each round needs fresh validation scenarios, and so a heavy model.")
        for plan in self.plans[1:]:
            count = len(plan.design.fitting())
            check_fit(
                plan.method, count, self.domain.drivers, list(self.settings.weights), self.form
            )

    def check_removals(self) -> None:
        settings = self.settings.validation
        if not settings.remove:
            return
        known: dict[str, set[str]] = {"fitting": set(), "validation": set()}
        for round_, plan in enumerate(self.plans):
            if self.given:
                tables = [self.given[name].scenarios for name in known]
            else:
                fitting = plan.design.fitting()
                tables = [fitting, plan.design.validation(settings.count(len(fitting)), round_)]
            for ids, table in zip(known.values(), tables, strict=True):
                ids.update(table.index.astype(str))
        for removal in settings.remove:
            if str(removal.scenario) not in known[removal.set]:
                other = [name for name in known if str(removal.scenario) in known[name]]
                hint = f' For the {other[0]} scenario, add set = "{other[0]}".' if other else ""
                raise InputError(f"there is no {removal.set} scenario {removal.scenario}.{hint}")

    def basis_doubts(self) -> list[str]:
        """For figures that are taken from simulations."""
        return [
            "These are the internal model's figures, before tax. The study's [standard_formula] is "
            "used by `proxyflow monitor` alone."
        ] * bool(self.settings.standard_formula)

    def doubts(self) -> list[str]:
        settings, drivers = self.settings, self.settings.drivers
        doubts = [f"{name}: {doubt}." for name in drivers for doubt in drivers[name].doubts()]
        doubts += [one.doubt for one in self.extremes.values() if one.doubt]
        for _, files in settings.results.sets() if settings.results else ():
            doubts += cut_short(self.path.parent / files.results, files)
        simulated = settings.has_distributions and not settings.simulations
        if simulated and len(drivers) > 1 and "dependence" not in settings.model_fields_set:
            doubts.append("The study has no [dependence], so the drivers are independent.")
        for model in settings.models.values():
            if settings.esg and model.python and not model.paths:
                doubts.append(
                    f"{model.python} is not given the ESG's paths. For that, set paths = true."
                )
            if model.command and not model.model_fields_set & {"files", "version"}:
                doubts.append(
                    "A command's results are reused until its program, a file that it names or a "
                    "local module that one imports changes. List any other file that it reads in "
                    "`files`, or write `files = []`."
                )
        return doubts


def date_from(text: str | None) -> datetime.date | None:
    try:
        return datetime.date.fromisoformat(text) if text else None
    except ValueError:
        raise InputError(f'"{text}" is not a date like 2026-12-31.') from None
