"""A study that has been read, with all that it names."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from proxylib.budget import Allowance
from proxylib.digests import digest
from proxylib.domain import Domain
from proxylib.errors import InputError, listed, placed
from proxylib.files import cut_short
from proxylib.fitting import FitSettings, Imported, Proxy, form_terms
from proxylib.heavy import GivenRuns, Valuer
from proxylib.limits import MAX_ORDER
from proxylib.monitoring import Market, Price
from proxylib.monitoring.standard_formula import Formula
from proxylib.projection import Product
from proxylib.rules import Liquid, Regime
from proxylib.scenarios import Design, Extremes, Lattice, Repair, extremes_of, lattice_of
from proxylib.scenarios.esg import Esg, Trials, build_esg, calibrated
from proxylib.scenarios.esg import Market as Quotes
from proxylib.study._schema import StudyFile
from proxylib.validation import Plan

# A larger file of scenarios is known by its checksum, and not copied into a run's record.
_MOST_KEPT_BYTES = 100_000_000
_LACKING = {
    "drivers": "has no drivers. Use `proxyflow project` for a [projection], or `proxyflow esg`.",
    "esg": "has no [esg]. `proxyflow init with-profits` shows one.",
    "projection": "has no [projection]. `proxyflow init bond-guarantee` shows one.",
    "projects": "has no [projection] or [capital_plan]. The examples bond-guarantee and orsa have.",
}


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
    # The first fit, and one for each remedy.
    plans: Sequence[Plan] = ()
    imported: Imported | None = None
    repairs: Sequence[Repair] = ()
    # What was doubtful in its tables.
    remarks: Sequence[str] = ()
    allowance: Allowance | None = None
    liquid: Liquid | None = None
    # Those of a file.
    carriers: pd.DataFrame | None = None
    # The capital plan's, by name: each year's moves.
    stress_paths: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    # The `valuers` before any is given its curve.
    models: Sequence[Valuer] = ()
    # What the ESG's files hold.
    quotes: Quotes | None = None
    trials: Trials | None = None
    # Inner paths for each scenario, by the name of a set, where a budget has chosen them.
    inner: Mapping[str, int] = field(default_factory=dict)

    def under(self, regime: Regime) -> "Study":
        """With the curve that this regime makes, in its ESG and for models that take one."""
        if self.liquid is None:
            return self
        curve, own = self.liquid.under(regime), self.settings
        files = self.quotes, self.trials
        esg = build_esg(own.esg, own.drivers, curve, own.seed, *files) if own.esg else None
        return replace(self, esg=esg, valuers=[model.on_curve(curve) for model in self.models])

    def on(self, date: datetime.date) -> "Study":
        """As its internal model is calibrated on that date."""
        own = self.settings
        return self.under(own.chosen_rules.on(date)) if own.follows_rules else self

    @cached_property
    def generator(self) -> Esg | None:
        """The ESG, ready to give paths. That may take seconds, which most commands are spared."""
        with placed(self.path.name, "esg"):
            return self.esg and calibrated(self.esg)

    @property
    def kept_files(self) -> dict[str, str]:
        own = self.settings.esg and self.settings.esg.scenarios
        is_large = self.trials and Path(self.trials.path).stat().st_size > _MOST_KEPT_BYTES
        return {n: one for n, one in self.files.items() if not (own and is_large and n == own.file)}

    @property
    def takes_curve(self) -> bool:
        """Whether a change of curve reaches its heavy results."""
        return any(one.curve or one.takes_paths for one in self.settings.models.values())

    @property
    def formula(self) -> Formula:
        formula = self.settings.formula
        assert formula
        return replace(formula, liquid=self.liquid, carriers=self.carriers)

    def require(self, section: str) -> None:
        if not getattr(self.settings, section):
            raise InputError(f"{self.path.name} {_LACKING[section]}")

    @property
    def can_be_validated(self) -> bool:
        """Whether it has heavy results, or a way to get them."""
        return bool(self.valuers or self.given)

    @property
    def is_screened(self) -> bool:
        """An imported proxy may have any shape, and no run here need have valued it everywhere."""
        return self.settings.capital.screen and not self.imported

    @property
    def imported_digest(self) -> str | None:
        """It changes with the imported proxy's values, but not with the drivers' domains."""
        if (named := self.settings.proxy) is None:
            return None
        return digest([self.files[named.file], named.model_dump(exclude={"file"})])

    @property
    def digest(self) -> str:
        return digest(sorted(self.files.items()))

    @property
    def method(self) -> FitSettings:
        method = self.settings.fit.method_settings(self.settings.seed)
        if method.method == "ols" and self.lattice:  # the others see this in the scenarios
            most = {name: min(len(values) - 1, MAX_ORDER) for name, values in self.lattice.items()}
            method = method.model_copy(update={"max_orders": most | (method.max_orders or {})})
        return method

    @cached_property
    def lattice(self) -> Lattice:
        """A study that release 0.1 could read keeps its scenarios, unless it asks otherwise."""
        own = self.settings
        is_firm = bool(own.driver_table or own.proxy or own.entities or own.firm.categories)
        return lattice_of(own.drivers, self.domain, by_default=is_firm)

    @cached_property
    def design(self) -> Design:
        settings, drivers = self.settings, self.domain.drivers
        exact = settings.fit.design == "interpolation"
        terms = form_terms(self.method, drivers) if exact else None
        design = settings.fit.design_settings()
        return Design(design, self.domain, settings.drivers, settings.seed, terms, self.lattice)

    @property
    def market(self) -> Market:
        return Market(self.settings.market, self.path.parent, self.settings.drivers, self.domain)

    def levels_on(
        self, given: Mapping[str, float], day: datetime.date
    ) -> tuple[dict[str, float], dict[str, Price], list[str]]:
        """Those given, and the others' by indicator or market file; with any warning.

        Where levels are given, an indicator that does not reach the day gives its last level.
        """
        own, folder, doubts, indicated = self.settings, self.path.parent, [], dict[str, Price]()
        for name in [n for n in own.indicators if n in own.drivers and n not in given]:
            try:
                indicated[name] = own.watched.indicated(folder, name, day)
            except InputError as error:
                if not (given or own.market):
                    raise
                if own.date and day >= own.date:
                    indicated[name] = last = own.watched.indicated(folder, name, None)
                    if last.date > day:
                        raise
                    doubts.append(
                        f"{name} is taken at its last known level, of {last.date}. {error}"
                    )
                else:
                    doubts.append(f"{name} stays at its calibrated level. {error}")
        known = {name: price.level for name, price in indicated.items()}
        levels, prices = self.market.levels(known | dict(given), day)
        return levels, prices | indicated, doubts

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

    def paths_for(self, scenarios: str) -> int:
        """Inner paths for each scenario in the set of this name."""
        assert self.settings.esg and self.generator
        own = self.inner.get(scenarios) or self.settings.esg.paths_for(scenarios)
        return self.generator.available(own)

    def valuers_for(self, scenarios: str, paths: int | None = None) -> list[Valuer]:
        """For the set of this name, with its number of inner paths unless another is given."""
        if not (esg := self.generator):
            return list(self.valuers)
        count = esg.available(paths or self.paths_for(scenarios))
        simulated = scenarios.startswith(("probe", "exact", "back-test", "reverse", "standalone"))
        return [valuer.with_paths(esg, count, simulated=simulated) for valuer in self.valuers]

    def doubts(self) -> Iterator[str]:
        settings, drivers = self.settings, self.settings.drivers
        yield from (f"{name}: {doubt}." for name in drivers for doubt in drivers[name].doubts())
        yield from (one.doubt for one in self.extremes.values() if one.doubt)
        for _, files in settings.results.sets() if settings.results else ():
            yield from cut_short(self.path.parent / files.results, files)
        simulated = settings.has_distributions and not settings.simulations
        if simulated and len(drivers) > 1 and "dependence" not in settings.model_fields_set:
            yield "The study has no [dependence], so the drivers are independent."
        copulas = settings.dependence, *settings.dependence.groups.values()
        if settings.capital.aim and all(one.theta is not None for one in copulas):
            yield "An aim does next to nothing under a Clayton or Gumbel copula."
        for model in settings.models.values():
            yield from model.doubts(has_esg=bool(settings.esg))
        for name, driver in drivers.items() if self.valuers else ():
            is_discrete = driver.distribution and driver.distribution.is_discrete
            if is_discrete and driver.discrete is None and name not in self.lattice:
                yield (
                    f"{name} is discrete, but the heavy model is given stresses between its "
                    f"values. Set drivers.{name}.discrete to true, which changes the scenarios, "
                    "or to false."
                )
        if self.allowance and "scenarios" in settings.fit.model_fields_set:
            yield "The budget settles the calibration's scenarios, so fit.scenarios is not used."
        if self.allowance and (boxed := [n for n, one in drivers.items() if one.domain]):
            yield (
                "With a budget the heavy model is given simulations as they are drawn, even "
                f"outside the domain of {listed(boxed)}."
            )
        yield from self.remarks
        for repair in self.repairs:
            yield f"{repair.key} is repaired to be positive semi-definite. {repair.described()}"
        yield from self.imported.doubts if self.imported else ()
        yield from settings.firm.doubts()
        if self.liquid:
            regime = settings.chosen_rules.on(settings.date or datetime.date.today())
            yield from self.liquid.doubts(regime) if settings.follows_rules else ()
        if (margin := settings.risk_margin) and self.carriers is not None:
            yield from margin.doubts(self.carriers)
        if margin and margin.risks and self.liquid and not self.liquid.shapes:
            yield "The curve has no shapes, so the risk margin's discounting moves with no driver."
