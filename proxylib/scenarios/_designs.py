"""Scenarios to fit a proxy on, and others to validate it on (IFoA, section 5.4)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator
from scipy.stats import qmc

from proxylib.arrays import IntArray
from proxylib.domain import Domain
from proxylib.errors import InputError, suggest
from proxylib.limits import MAX_SCENARIOS
from proxylib.scenarios._driver import Driver
from proxylib.scenarios._expert import at_percentiles, evenly_spaced, expert
from proxylib.scenarios._ids import FITTING_IDS, ROUND_IDS, VALIDATION_IDS, numbered
from proxylib.scenarios._interpolation import Nodes, at_nodes, at_peaks
from proxylib.scenarios._lattice import Lattice, attainable
from proxylib.settings import Count, Number, Settings
from proxylib.streams import stream

_ONLY_FOR = {
    "scenarios": ("sobol", "random"),
    "percentiles": ("expert",),
    "steps": ("expert",),
    "pairs": ("expert",),
    "points": ("sobol", "random", "expert"),
    "nodes": ("interpolation",),
}


class DesignSettings(Settings):
    design: Literal["sobol", "random", "expert", "interpolation"] = "sobol"
    scenarios: Count = Field(2048, ge=1, le=MAX_SCENARIOS)
    percentiles: list[Annotated[Number, Field(gt=0, lt=1)]] | None = Field(None, min_length=1)
    steps: Count = Field(3, ge=1, le=100)
    pairs: list[tuple[str, str]] | None = None
    points: list[dict[str, Number]] = Field(default_factory=list)
    nodes: Nodes = "legendre"

    @model_validator(mode="after")
    def _for_this_design(self) -> Self:
        for key, designs in _ONLY_FOR.items():
            if key in self.model_fields_set and self.design not in designs:
                raise ValueError(f"{key} is only for the design {' or '.join(designs)}.")
        if self.percentiles and "steps" in self.model_fields_set:
            raise ValueError("give percentiles or steps, not both.")
        return self


@dataclass(frozen=True, eq=False)
class Design:
    """All that settles a study's scenarios. Only interpolation has `terms`."""

    settings: DesignSettings
    domain: Domain
    drivers: Mapping[str, Driver]
    seed: int
    terms: IntArray | None = None
    lattice: Lattice | None = None

    def fitting(self) -> pd.DataFrame:
        """The user's own points come first, so that more scenarios leave every id as it was."""
        designed = attainable(_DESIGNS[self.settings.design](self), self.lattice)
        scenarios = pd.concat([self._own(), designed]).drop_duplicates()
        if len(scenarios) > MAX_SCENARIOS:
            raise InputError(f"{len(scenarios):,} scenarios are over the most, {MAX_SCENARIOS:,}.")
        return numbered(scenarios, FITTING_IDS)

    def validation(self, count: int, round_: int = 0) -> pd.DataFrame:
        """Scenarios across the domain; fresh ones in each round of the feedback loop."""
        generator = stream(self.seed, "validation", round_)
        if self.terms is None:
            scenarios = random(self.domain, count, generator)
        else:
            peaks = at_peaks(self.terms, self.settings.nodes, count, generator)
            scenarios = self.domain.unscale(peaks)
        return numbered(attainable(scenarios, self.lattice), VALIDATION_IDS + round_ * ROUND_IDS)

    def _own(self) -> pd.DataFrame:
        drivers, points = list(self.domain.drivers), self.settings.points
        for name in {name for point in points for name in point} - set(drivers):
            raise InputError(f'points: there is no driver "{name}". {suggest(name, drivers)}')
        own = pd.DataFrame(points, columns=drivers, dtype=float).fillna(0.0)
        for row in np.flatnonzero(self.domain.outside(own)):
            raise InputError(f"points[{row + 1}] lies outside the domain. Widen that domain.")
        return own


def sobol(domain: Domain, count: int, generator: np.random.Generator) -> pd.DataFrame:
    """A scrambled Sobol sequence. A larger `count` extends a smaller one."""
    sequence = qmc.Sobol(len(domain.drivers), rng=generator)
    return domain.unscale(2 * sequence.random_base2((count - 1).bit_length())[:count] - 1)


def random(domain: Domain, count: int, generator: np.random.Generator) -> pd.DataFrame:
    """Independent uniform draws, as the statistical tests assume of validation scenarios."""
    return domain.unscale(generator.uniform(-1, 1, (count, len(domain.drivers))))


def _expert(design: Design) -> pd.DataFrame:
    settings, domain = design.settings, design.domain
    if settings.percentiles:
        return expert(at_percentiles(domain, design.drivers, settings.percentiles), settings.pairs)
    return expert(evenly_spaced(domain, settings.steps), settings.pairs)


def _interpolation(design: Design) -> pd.DataFrame:
    assert design.terms is not None
    scenarios = design.domain.unscale(at_nodes(design.terms, design.settings.nodes))
    for name, values in (design.lattice or {}).items():
        powers = design.terms[:, design.domain.drivers.index(name)]
        nodes = np.take(
            values, np.linspace(0, len(values) - 1, powers.max() + 1).round().astype(int)
        )
        scenarios[name] = nodes[np.argsort(np.abs(nodes), kind="stable")][powers]
    return scenarios


_DESIGNS: dict[str, Callable[[Design], pd.DataFrame]] = {
    "sobol": lambda d: sobol(d.domain, d.settings.scenarios, stream(d.seed, "fitting")),
    "random": lambda d: random(d.domain, d.settings.scenarios, stream(d.seed, "fitting")),
    "expert": _expert,
    "interpolation": _interpolation,
}
