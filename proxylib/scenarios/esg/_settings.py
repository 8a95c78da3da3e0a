"""The study's [esg]."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from proxylib.arrays import FloatArray
from proxylib.files import ReadOptions
from proxylib.rules import Alpha, LiquidRates, Rate, Term
from proxylib.settings import Count, Number, Settings

Factor = Literal["rates", "equity", "corporate", "sovereign", "inflation"]
FACTORS: tuple[Factor, ...] = ("rates", "equity", "corporate", "sovereign", "inflation")
# With fewer paths a standard error is too rough to weight or to test by.
FEWEST_FOR_ERROR = 200


def _even(count: int) -> int:
    if count % 2:
        raise ValueError("paths come in antithetic pairs, so their number must be even.")
    return count


PathCount = Annotated[Count, Field(ge=2, le=100_000_000), AfterValidator(_even)]


class CurveSettings(LiquidRates):
    ultimate_forward_rate: Rate = 0.033
    alpha: Alpha | None = 0.1


class History(ReadOptions):
    file: str


class _Reverting(Settings):
    volatility: Number = Field(0.0, ge=0, le=0.1)
    mean_reversion: Number = Field(0.1, ge=0.001, le=5)
    volatility_driver: str | None = None


class Rates(_Reverting):
    # For each driver, what a stress of 1 adds to the spot rate at each term.
    shapes: dict[str, Literal["level", "pc1", "pc2", "pc3"] | dict[Term, Number]] = Field(
        default_factory=dict
    )
    history: History | None = None
    # In the real world the short rate drifts this far from where prices put it.
    drift: Rate = 0.0


class Spread(_Reverting):
    """A credit spread or the rate of inflation, continuously compounded and flat by term."""

    level: Rate = 0.0
    driver: str | None = None


class Equity(Settings):
    volatility: Number = Field(0.0, ge=0, le=2)
    driver: str | None = None
    volatility_driver: str | None = None
    # The real-world return over cash.
    premium: Rate = 0.0


class Dynamics(Settings):
    """All that, with a curve and a seed, settles a path."""

    years: Count = Field(30, ge=1, le=150)
    steps_a_year: Count = Field(1, ge=1, le=52)
    measure: Literal["risk-neutral", "real-world"] = "risk-neutral"
    rates: Rates = Rates()
    equity: Equity = Equity()
    corporate: Spread = Spread()
    sovereign: Spread = Spread()
    inflation: Spread = Spread()
    correlation: dict[Factor, dict[Factor, Annotated[Number, Field(ge=-1, le=1)]]] = Field(
        default_factory=dict
    )

    @model_validator(mode="after")
    def _correlations_can_hold(self) -> Self:
        for one, others in self.correlation.items():
            for other, value in others.items():
                if one == other or self.correlation.get(other, {}).get(one, value) != value:
                    raise ValueError(
                        f"correlation.{one}.{other}: give each pair of different factors once."
                    )
        if np.linalg.eigvalsh(self.matrix()).min() < -1e-10:
            raise ValueError("correlation: these cannot all hold at once.")
        return self

    def matrix(self) -> FloatArray:
        matrix = np.eye(len(FACTORS))
        for one, others in self.correlation.items():
            for other, value in others.items():
                i, j = FACTORS.index(one), FACTORS.index(other)
                matrix[i, j] = matrix[j, i] = value
        return matrix

    def rho(self, one: Factor, other: Factor) -> float:
        return float(self.matrix()[FACTORS.index(one), FACTORS.index(other)])

    def reversion(self, factor: Factor) -> float:
        return 0.0 if factor == "equity" else float(getattr(self, factor).mean_reversion)

    @property
    def random(self) -> list[Factor]:
        parts = {name: getattr(self, name) for name in FACTORS}
        return [name for name, part in parts.items() if part.volatility or part.volatility_driver]

    @property
    def times(self) -> FloatArray:
        return np.arange(self.years * self.steps_a_year + 1) / self.steps_a_year


class EsgSettings(Dynamics):
    # The study's [curve] serves where there is none.
    curve: CurveSettings | None = None
    inner: PathCount = 2
    validation_inner: PathCount = Field(4000, ge=FEWEST_FOR_ERROR)
    base_inner: PathCount | None = Field(None, ge=FEWEST_FOR_ERROR)

    def paths_for(self, scenarios: str) -> int:
        """By the name of a set. Any error in the base goes whole into the SCR, so it has most."""
        if scenarios == "base":
            return self.base_inner or 50 * self.validation_inner
        return self.inner if scenarios == "fitting" else self.validation_inner
