"""How a proxy is to be fitted."""

from math import log
from typing import Literal

from pydantic import Field

from proxylib.errors import InputError
from proxylib.fitting._terms import TermLimits
from proxylib.limits import MAX_CANDIDATES, MAX_DRIVERS, MAX_ORDER, MAX_TERMS, require_memory
from proxylib.settings import Count, Settings

Method = Literal["stepwise", "auto"]

_USUAL_ORDER = 4
_USUAL_INTERACTION = 3
_USUAL_MOST_TERMS = 300
# IFoA, section 5.4.3.
SCENARIOS_A_TERM = 10


class FitSettings(Settings):
    method: Method = "auto"
    max_order: Count | None = Field(None, ge=1, le=MAX_ORDER)
    max_degree: Count | None = Field(None, ge=1, le=4 * MAX_ORDER)
    max_interaction: Count | None = Field(None, ge=1, le=MAX_DRIVERS)
    max_terms: Count | None = Field(None, ge=1, le=MAX_TERMS)
    criterion: Literal["aic", "bic"] = "aic"

    def limits(self) -> TermLimits:
        """The limits given, and for the others values that do not undercut them."""
        order = self.max_order or min(self.max_degree or _USUAL_ORDER, MAX_ORDER)
        interaction = self.max_interaction or _USUAL_INTERACTION
        if self.max_order and self.max_interaction:
            degree = order * interaction
        else:
            degree = max(_USUAL_ORDER, order, interaction)
        return TermLimits(order, self.max_degree or degree, interaction)

    def most_terms(self, scenarios: int) -> int:
        """The most terms, intercept apart, that selection may take."""
        usual = max(scenarios // SCENARIOS_A_TERM, min(scenarios // 2, 30))
        return min(self.max_terms or min(usual, _USUAL_MOST_TERMS), scenarios - 2)

    def penalty(self, scenarios: int) -> float:
        """What a term costs in the information criterion (IFoA, section 5.5.2)."""
        return 2.0 if self.criterion == "aic" else log(scenarios)

    def check(self, scenarios: int, drivers: int) -> None:
        """Refuse, before any work, a fit that cannot be made."""
        if scenarios < drivers + 2:
            raise InputError(
                f"{scenarios:,} scenarios are too few to fit {drivers} drivers: "
                f"a straight line alone needs {drivers + 2}. Add scenarios."
            )
        if self.max_terms and self.max_terms >= scenarios:
            raise InputError(
                f"max_terms is {self.max_terms:,}, but there are only {scenarios:,} scenarios. "
                "Lower it, or add scenarios."
            )
        remedy = "Lower max_order, max_degree or max_interaction."
        candidates = self.limits().count(drivers)
        if candidates > MAX_CANDIDATES:
            raise InputError(
                f"These limits give {candidates:,} candidate terms; "
                f"the most is {MAX_CANDIDATES:,}. {remedy}"
            )
        size = 8 * (self.most_terms(scenarios) + 4 * drivers + 200) * (candidates + scenarios)
        require_memory(size, f"Choosing among {candidates:,} terms", remedy)
