"""Tolerances. A *yardstick* is the SCR or, where there is none, the spread of the results."""

from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from proxylib.limits import MAX_SCENARIOS
from proxylib.settings import Count, Number, Settings

Remedy = Literal["more_terms", "more_scenarios", "shift"]
Reason = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class Removal(Settings):
    """A scenario left out, by its id (IFoA, section 6.2.2)."""

    scenario: Count | str
    reason: Reason
    set: Literal["validation", "fitting"] = "validation"


class ValidationSettings(Settings):
    scenarios: Count | None = Field(None, ge=2, le=MAX_SCENARIOS)
    # The share of the yardstick from which a finding is material (IFoA, section 6.3.3).
    tolerance: Number = Field(0.025, gt=0, lt=1)
    significance: Number = Field(0.01, gt=0, lt=1)
    # Simulations around the SCR that the heavy model values. With 0 the proxy picks no scenario.
    tail_scenarios: Count = Field(20, ge=0, le=10_000)

    # The out-of-sample test (section 6.3.1).
    relative_error: Number = Field(0.05, gt=0, lt=1)
    pass_share: Number = Field(0.9, gt=0, le=1)
    minimum_move: Number = Field(0.1, ge=0)
    maximum_error: Number = Field(0.25, gt=0)

    rank_correlation: Number = Field(0.95, gt=0, le=1)
    adjustment: Literal["none", "error", "threshold", "trailing", "simulated"] = "threshold"
    # A proxy file to compare the form with, in place of the study's last calibration.
    previous: str | None = None
    form_change_reason: Reason | None = None

    # One remedy for each round of the feedback loop.
    on_failure: list[Remedy] = Field(default_factory=list, max_length=8)
    remove: list[Removal] = Field(default_factory=list)

    def count(self, fitting_scenarios: int) -> int:
        """How many validation scenarios to spread across the domain."""
        return self.scenarios or min(max(fitting_scenarios // 4, 50), 1000)
