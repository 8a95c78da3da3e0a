"""A study that has been read, with all that it names."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from proxylib.digests import digest
from proxylib.domain import Domain
from proxylib.errors import InputError
from proxylib.files import cut_short
from proxylib.fitting import FitSettings, Proxy, form_terms
from proxylib.heavy import GivenRuns, Valuer
from proxylib.monitoring import Market
from proxylib.projection import Product
from proxylib.scenarios import Design, Extremes, extremes_of
from proxylib.scenarios.esg import Esg
from proxylib.study._schema import StudyFile
from proxylib.validation import Plan

_LACKING = {
    "drivers": "has only a [projection]. Use `proxyflow project`.",
    "projection": "has no [projection]. `proxyflow init bond-guarantee` shows one.",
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

    def require(self, section: str) -> None:
        if not getattr(self.settings, section):
            raise InputError(f"{self.path.name} {_LACKING[section]}")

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

    @property
    def market(self) -> Market:
        return Market(self.settings.market, self.path.parent, self.settings.drivers, self.domain)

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

    def valuers_for(self, scenarios: str, paths: int | None = None) -> list[Valuer]:
        """For the set of this name, with its number of inner paths unless another is given."""
        if not (self.esg and self.settings.esg):
            return list(self.valuers)
        count = paths or self.settings.esg.paths_for(scenarios)
        simulated = scenarios.startswith(("probe", "exact", "back-test", "reverse", "standalone"))
        return [valuer.with_paths(self.esg, count, simulated=simulated) for valuer in self.valuers]

    def doubts(self) -> Iterator[str]:
        settings, drivers = self.settings, self.settings.drivers
        yield from (f"{name}: {doubt}." for name in drivers for doubt in drivers[name].doubts())
        yield from (one.doubt for one in self.extremes.values() if one.doubt)
        for _, files in settings.results.sets() if settings.results else ():
            yield from cut_short(self.path.parent / files.results, files)
        simulated = settings.has_distributions and not settings.simulations
        if simulated and len(drivers) > 1 and "dependence" not in settings.model_fields_set:
            yield "The study has no [dependence], so the drivers are independent."
        for model in settings.models.values():
            yield from model.doubts(has_esg=bool(settings.esg))
