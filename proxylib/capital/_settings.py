"""How capital is to be computed."""

from typing import Literal, Self

from pydantic import Field, model_validator

from proxylib.capital._quantiles import ordinal
from proxylib.limits import MAX_SIMULATIONS
from proxylib.settings import Count, Number, Settings

# With fewer simulations than this beyond the percentile, not even its standard error means much.
FEWEST_IN_TAIL = 5


class CapitalSettings(Settings):
    simulations: Count = Field(1_000_000, ge=1, le=MAX_SIMULATIONS)
    level: Number = Field(0.995, ge=0.5, lt=1)
    base: Literal["heavy", "proxy"] = "heavy"

    @model_validator(mode="after")
    def _enough_simulations(self) -> Self:
        if ordinal(self.level, self.simulations) < FEWEST_IN_TAIL:
            raise ValueError(
                f"{self.simulations:,} simulations are too few for a level of {self.level}: "
                f"at least {FEWEST_IN_TAIL} must lie beyond it."
            )
        return self
