"""How capital is to be computed."""

from typing import Literal, Self

from pydantic import Field, model_validator

from proxylib.capital._quantiles import Estimator, ordinal
from proxylib.limits import MAX_SCENARIOS, MAX_SIMULATIONS
from proxylib.settings import Count, Number, Settings

# With fewer simulations than this beyond the percentile, not even its standard error means much.
FEWEST_IN_TAIL = 5


class Elimination(Settings):
    """How the exact SCR is sought."""

    # Or the least and the most that the heavy model's loss can be over the proxy's.
    bounds: Literal["varying", "constant"] | tuple[Number, Number] = "varying"
    margin: Number = Field(1.5, ge=1, le=100)
    # By default one round for a hand-off, where each is a trip.
    rounds: Literal["adaptive", "single"] | None = None
    max_runs: Count = Field(2000, ge=0, le=MAX_SCENARIOS)
    outside: Literal["near", "all"] = "near"
    standard_error: bool = False
    # Whether each entity's SCR is sought too, once the group's is found.
    entities: bool = True

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not isinstance(self.bounds, str) and self.bounds[0] >= self.bounds[1]:
            raise ValueError("bounds should run from low to high, like [-2.0, 3.0].")
        return self


class CapitalSettings(Settings):
    simulations: Count = Field(1_000_000, ge=1, le=MAX_SIMULATIONS)
    sampling: Literal["random", "sobol"] = Field("random", exclude_if=lambda way: way == "random")
    # Each driver's weight in the loss, with the sign of the stress that loses.
    aim: dict[str, Number] = Field(default_factory=dict, exclude_if=lambda aim: not aim)
    # Whether a slow proxy may be valued only where a loss could be in the tail.
    screen: bool = Field(True, exclude_if=lambda screen: screen)
    level: Number = Field(0.995, ge=0.5, lt=1)
    base: Literal["heavy", "proxy"] = "heavy"
    estimator: Estimator = "order"
    # Whether the heavy model values each driver's own two stresses at that level.
    standalone_runs: bool = False
    exact: bool | Literal["dry-run"] = False
    elimination: Elimination = Elimination()

    @property
    def sobol_aim(self) -> dict[str, float] | None:
        """As `Draws` takes it."""
        return self.aim if self.sampling == "sobol" else None

    @model_validator(mode="after")
    def _aimed_only_if_sobol(self) -> Self:
        if self.aim and self.sampling != "sobol":
            raise ValueError('an aim needs sampling = "sobol".')
        if self.aim and not any(self.aim.values()):
            raise ValueError("an aim needs a weight that is not 0.")
        return self

    @model_validator(mode="after")
    def _enough_simulations(self) -> Self:
        if ordinal(self.level, self.simulations) < FEWEST_IN_TAIL:
            raise ValueError(
                f"{self.simulations:,} simulations are too few for a level of {self.level}: "
                f"at least {FEWEST_IN_TAIL} must lie beyond it."
            )
        return self
