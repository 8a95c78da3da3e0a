"""The study's [esg]."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from proxylib.arrays import FloatArray
from proxylib.files import ReadOptions
from proxylib.rules import Alpha, LiquidRates, Rate, Term
from proxylib.scenarios.esg._sources import OptionFile, ScenarioFile, SwaptionFile
from proxylib.settings import Count, Number, Settings

Factor = Literal["rates", "equity", "corporate", "sovereign", "inflation"]
FACTORS: tuple[Factor, ...] = ("rates", "equity", "corporate", "sovereign", "inflation")
# A Brownian motion: a factor's own, or the second of G2++.
Motion = Factor | Literal["second"]
_MOTIONS: tuple[Motion, ...] = (*FACTORS, "second")
# Under G2++, a correlation with rates is with the rate of this term.
CORRELATED_TERM = 10
# With fewer paths a standard error is too rough to weight or to test by.
FEWEST_FOR_ERROR = 200


def _even(count: int) -> int:
    if count % 2:
        raise ValueError("paths come in antithetic pairs, so their number must be even.")
    return count


def _unsaid() -> Any:
    """A key that is in no digest unless it is given, so that stored results keep their identity."""
    return Field(None, exclude_if=lambda given: given is None)


Correlation = Annotated[Number, Field(ge=-1, le=1)]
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


class SecondFactor(Settings):
    volatility: Number = Field(gt=0, le=0.1)
    mean_reversion: Number = Field(ge=0.001, le=5)
    correlation: Correlation


class Heston(Settings):
    variance: Number = Field(gt=0, le=4)
    mean_reversion: Number = Field(ge=0.01, le=50)
    long_variance: Number = Field(gt=0, le=4)
    volatility_of_variance: Number = Field(ge=0.01, le=10)
    correlation: Number = Field(ge=-0.99, le=0.9)


class Rates(_Reverting):
    model: Literal["hull-white", "g2++"] | None = _unsaid()
    second: SecondFactor | None = _unsaid()
    swaptions: SwaptionFile | None = _unsaid()
    # For each driver, what a stress of 1 adds to the spot rate at each term.
    shapes: dict[str, Literal["level", "pc1", "pc2", "pc3"] | dict[Term, Number]] = Field(
        default_factory=dict
    )
    history: History | None = None
    # In the real world the short rate drifts this far from where prices put it.
    drift: Rate = 0.0

    @model_validator(mode="after")
    def _typed_or_fitted(self) -> Self:
        if self.swaptions and (self.volatility or self.second):
            raise ValueError("the swaptions settle the volatility, so leave out one or the other.")
        if self.model == "g2++" and self.swaptions and "mean_reversion" in self.model_fields_set:
            raise ValueError("G2++ fits both mean reversions, so leave out mean_reversion.")
        if self.model == "g2++" and not (self.swaptions or self.second):
            raise ValueError("G2++ needs swaptions, or its second factor's parameters in `second`.")
        if self.second and (self.model == "hull-white" or not self.volatility):
            raise ValueError("`second` is for G2++, beside the first factor's volatility.")
        return self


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
    model: Literal["lognormal", "heston"] | None = _unsaid()
    heston: Heston | None = _unsaid()
    options: OptionFile | None = _unsaid()

    @model_validator(mode="after")
    def _typed_or_fitted(self) -> Self:
        if sum(map(bool, (self.volatility, self.heston, self.options))) > 1:
            raise ValueError("give only one of volatility, heston and options.")
        if self.model == "heston" and not (self.heston or self.options):
            raise ValueError("Heston's model needs options, or its parameters in `heston`.")
        if self.model == "lognormal" and self.heston:
            raise ValueError('`heston` is not for the model "lognormal".')
        return self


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
    correlation: dict[Factor, dict[Factor, Correlation]] = Field(default_factory=dict)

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
        if self.equity.heston and np.linalg.eigvalsh(self._motions()).min() < -1e-10:
            raise ValueError(
                "correlation: equity has a correlation of "
                f"{self.equity.heston.correlation:.2f} with its variance, which is independent of "
                "the other factors. That leaves too little room for these, so weaken equity's."
            )
        return self

    def matrix(self) -> FloatArray:
        matrix = np.eye(len(FACTORS))
        for one, others in self.correlation.items():
            for other, value in others.items():
                i, j = FACTORS.index(one), FACTORS.index(other)
                matrix[i, j] = matrix[j, i] = value
        return matrix

    def _motions(self) -> FloatArray:
        """The correlations of the Brownian motions that are drawn.

        Under Heston's model, equity's is the part that is apart from its variance's.
        """
        matrix = np.eye(len(_MOTIONS))
        matrix[:-1, :-1] = self.matrix()
        if heston := self.equity.heston:
            matrix[1] = matrix[:, 1] = matrix[1] / np.sqrt(1 - heston.correlation**2)
            matrix[1, 1] = 1
        if second := self.rates.second:
            own = np.array([[1, second.correlation], [second.correlation, 1]])
            rates = np.array([self.rates.mean_reversion, second.mean_reversion])
            moves = -np.expm1(-rates * CORRELATED_TERM) / rates * list(self.rate_sizes.values())
            shares = own @ moves / np.sqrt(max(moves @ own @ moves, 1e-300))
            matrix[[0, -1]] = np.outer(shares, matrix[0])
            matrix[:, [0, -1]] = matrix[[0, -1]].T
            matrix[np.ix_([0, -1], [0, -1])] = own
        return matrix

    def rho(self, one: Motion, other: Motion) -> float:
        if one == other:
            return 1.0
        return float(self._motions()[_MOTIONS.index(one), _MOTIONS.index(other)])

    def reversion(self, factor: Motion) -> float:
        if factor == "equity":
            return 0.0
        return float(getattr(self.rates if factor == "second" else self, factor).mean_reversion)

    @property
    def rate_sizes(self) -> dict[Motion, float]:
        """The volatility of each of the rates' factors."""
        sizes: dict[Motion, float] = {"rates": self.rates.volatility}
        if self.rates.second:
            sizes["second"] = self.rates.second.volatility
        return sizes

    @property
    def random(self) -> list[Factor]:
        parts = {name: getattr(self, name) for name in FACTORS}
        return [
            name
            for name, part in parts.items()
            if part.volatility or part.volatility_driver or getattr(part, "heston", None)
        ]

    @property
    def motions(self) -> list[Motion]:
        return [*self.random, *list(self.rate_sizes)[1:]]

    @property
    def times(self) -> FloatArray:
        return np.arange(self.years * self.steps_a_year + 1) / self.steps_a_year


class EsgSettings(Dynamics):
    # The study's [curve] serves where there is none.
    curve: CurveSettings | None = None
    inner: PathCount = 2
    validation_inner: PathCount = Field(4000, ge=FEWEST_FOR_ERROR)
    base_inner: PathCount | None = Field(None, ge=FEWEST_FOR_ERROR)
    scenarios: ScenarioFile | None = None

    @model_validator(mode="after")
    def _a_file_as_it_stands(self) -> Self:
        if not self.scenarios:
            return self
        if self.measure != "risk-neutral":
            raise ValueError("measure: a file of scenarios is taken to be risk-neutral.")
        for name in [name for name in FACTORS if getattr(self, name).volatility_driver]:
            raise ValueError(f"{name}.volatility_driver: a file's volatilities cannot be stressed.")
        for name in [n for n in ("corporate", "sovereign", "inflation") if n in self.random]:
            raise ValueError(f"{name}.volatility: nothing is simulated beside a file of scenarios.")
        return self

    def paths_for(self, scenarios: str) -> int:
        """By the name of a set. Any error in the base goes whole into the SCR, so it has most."""
        if scenarios == "base":
            return self.base_inner or 50 * self.validation_inner
        return self.inner if scenarios == "fitting" else self.validation_inner
