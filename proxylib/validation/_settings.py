"""Tolerances. A *yardstick* is the SCR or, where there is none, the spread of the results."""

from pydantic import Field

from proxylib.limits import MAX_SCENARIOS
from proxylib.settings import Count, Number, Settings


class ValidationSettings(Settings):
    scenarios: Count | None = Field(None, ge=2, le=MAX_SCENARIOS)
    # The share of the yardstick from which a finding is material (IFoA, section 6.3.3).
    tolerance: Number = Field(0.025, gt=0, lt=1)

    # The out-of-sample test (section 6.3.1).
    relative_error: Number = Field(0.05, gt=0, lt=1)
    pass_share: Number = Field(0.9, gt=0, le=1)
    minimum_move: Number = Field(0.1, ge=0)
    maximum_error: Number = Field(0.25, gt=0)

    def count(self, fitting_scenarios: int) -> int:
        """How many validation scenarios to spread across the domain."""
        return self.scenarios or min(max(fitting_scenarios // 4, 50), 1000)
