"""How a proxy is to be fitted. docs/fitting.md describes each method."""

from math import log
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from proxylib.fitting._function import Link
from proxylib.fitting._terms import TermLimits
from proxylib.limits import MAX_DRIVERS, MAX_ORDER, MAX_TERMS
from proxylib.settings import Count, Number, Settings

Method = Literal[
    "auto",
    "ols",
    "stepwise",
    "adaptive",
    "exhaustive",
    "genetic",
    "lasso",
    "relaxed-lasso",
    "ridge",
    "elastic-net",
    "neural",
    "gaussian-process",
    "replicating-portfolio",
]
Order = Annotated[Count, Field(ge=1, le=MAX_ORDER)]

# IFoA, section 5.4.3.
SCENARIOS_A_TERM = 10
# A method's highest power and most drivers in a term, where they are not given.
_USUAL = {"auto": (6, 4), "adaptive": (6, 4), "ols": (2, 2), "exhaustive": (2, 2)}
_OTHERWISE = (4, 3)
_USUAL_MOST_TERMS = 300
_PENALISED = ("lasso", "relaxed-lasso", "elastic-net")
_NOT_POLYNOMIAL = ("neural", "gaussian-process", "replicating-portfolio")
_ONLY_FOR = {
    "screen": ("auto",),
    "remainder": ("replicating-portfolio",),
    "direction": ("stepwise",),
    "resample": ("stepwise",),
    "terms": ("ols",),
    "minor_drivers": ("ols",),
    "max_orders": ("ols",),
    "population": ("genetic",),
    "generations": ("genetic",),
    "mutation": ("genetic",),
    "elite": ("genetic",),
    "penalty": (*_PENALISED, "ridge"),
    "l1_ratio": ("elastic-net",),
}


class FitSettings(Settings):
    method: Method = "auto"
    max_order: Order | None = None
    max_degree: Count | None = Field(None, ge=1, le=4 * MAX_ORDER)
    max_interaction: Count | None = Field(None, ge=1, le=MAX_DRIVERS)
    max_terms: Count | None = Field(None, ge=1, le=MAX_TERMS)
    criterion: Literal["aic", "bic"] = "aic"
    weighting: Literal["auto", "none", "given", "fitted"] = "auto"
    link: Link | dict[str, Link] = "identity"
    polynomial_only: bool = False
    # Whether `auto` first seeks each output's own drivers, where there are many.
    screen: bool = Field(True, exclude_if=lambda screen: screen)
    # Whether a replicating portfolio's cash takes up what its instruments miss of the markets.
    remainder: bool = Field(True, exclude_if=lambda remainder: remainder)
    # Whether a log link takes results that noise has put below 0, as control variates do.
    below_zero: bool = Field(False, exclude_if=lambda allowed: not allowed)
    seed: Count = Field(1, ge=0)

    direction: Literal["forward", "backward", "both"] = "forward"
    resample: bool = False
    terms: list[str] | None = Field(None, min_length=1, max_length=MAX_TERMS)
    # The highest power of each of these drivers in a term of three drivers or more.
    minor_drivers: dict[str, Order] | None = None
    # And in any term. Unless given it is left out of digests, so that a stored product's stays.
    max_orders: dict[str, Order] | None = Field(None, exclude_if=lambda given: given is None)
    population: Count = Field(100, ge=4, le=10_000)
    generations: Count = Field(50, ge=1, le=100_000)
    mutation: Number = Field(0.05, gt=0, le=1)
    elite: Count = Field(5, ge=0)
    penalty: Number | None = Field(None, gt=0)
    l1_ratio: Number = Field(0.5, gt=0, le=1)

    @model_validator(mode="after")
    def _for_this_method(self) -> Self:
        for key, methods in _ONLY_FOR.items():
            if self.method not in methods and getattr(self, key) != _default(key):
                raise ValueError(f"{key} is only for the method {' or '.join(methods)}.")
        if self.resample and self.direction == "backward":
            raise ValueError('resample starts from the intercept, so it cannot go "backward".')
        if self.elite >= self.population:
            raise ValueError("elite must be smaller than population.")
        links = self.link.values() if isinstance(self.link, dict) else [self.link]
        if self.method in _NOT_POLYNOMIAL and (self.polynomial_only or "log" in links):
            raise ValueError(
                f"the method {self.method} takes neither polynomial_only nor a log link."
            )
        return self

    def using(self, method: Method, **changes: object) -> "FitSettings":
        """Another method, with those settings that it shares."""
        own = {key: _default(key) for key, methods in _ONLY_FOR.items() if method not in methods}
        return self.model_copy(update={"method": method, **own, **changes})

    def screens(self, scenarios: int, drivers: int) -> bool:
        """With fewer of either, a fit on every driver is quick."""
        return self.method == "auto" and self.screen and scenarios >= 1000 and drivers > 16

    def link_of(self, output: str) -> Link:
        return self.link.get(output, "identity") if isinstance(self.link, dict) else self.link

    def limits(self) -> TermLimits:
        """The limits given, and for the others values that do not undercut them."""
        usual_order, usual_interaction = _USUAL.get(self.method, _OTHERWISE)
        order = self.max_order or min(self.max_degree or usual_order, MAX_ORDER)
        interaction = self.max_interaction or max(usual_interaction, min(self.max_degree or 0, 4))
        if self.max_order and self.max_interaction:
            degree = order * interaction
        else:
            degree = order if self.method == "ols" else max(usual_order, order, interaction)
        return TermLimits(order, self.max_degree or degree, interaction)

    def most_terms(self, scenarios: int) -> int:
        """The most terms, intercept apart, that selection may take."""
        usual = min(max(scenarios // SCENARIOS_A_TERM, min(scenarios // 2, 30)), _USUAL_MOST_TERMS)
        if self.method in _PENALISED:
            usual = min(scenarios // 2, 2000)
        return min(self.max_terms or usual, scenarios - 2)

    def cost_of_term(self, scenarios: int) -> float:
        """What a term adds to the information criterion (IFoA, section 5.5.2)."""
        return 2.0 if self.criterion == "aic" else log(scenarios)


def _default(key: str) -> object:
    return FitSettings.model_fields[key].default
