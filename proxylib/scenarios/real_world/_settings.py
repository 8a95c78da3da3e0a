"""The study's [projection.economy]. The defaults are made up, and are fitted to no market."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from proxylib.settings import Number, Settings

Rating = Literal["AAA", "AA", "A", "BBB", "BB", "B", "CCC"]
Correlation = Annotated[Number, Field(ge=-1, le=1)]
# The yearly rate of going from each rating to each rating, and then to default.
_TRANSITIONS = (
    (0.000, 0.090, 0.005, 0.000, 0.000, 0.000, 0.000, 0.0000),
    (0.006, 0.000, 0.085, 0.005, 0.000, 0.000, 0.000, 0.0002),
    (0.000, 0.020, 0.000, 0.058, 0.004, 0.001, 0.000, 0.0005),
    (0.000, 0.001, 0.040, 0.000, 0.042, 0.005, 0.001, 0.0015),
    (0.000, 0.000, 0.001, 0.055, 0.000, 0.080, 0.006, 0.0060),
    (0.000, 0.000, 0.000, 0.002, 0.060, 0.000, 0.060, 0.0300),
    (0.000, 0.000, 0.000, 0.000, 0.005, 0.170, 0.000, 0.3500),
)


class Rates(Settings):
    """Two-factor Black-Karasinski: the log short rate reverts to a target that itself reverts."""

    level: Number = Field(0.005, gt=0, le=0.3)
    slope: Number = Field(0.015, ge=-0.2, le=0.2)
    reversion: Number = Field(0.4, ge=0.01, le=3)
    volatility: Number = Field(0.35, ge=0, le=1)
    target_reversion: Number = Field(0.08, ge=0.01, le=3)
    target_volatility: Number = Field(0.2, ge=0, le=1)
    long_run: Number = Field(0.035, ge=0.001, le=0.3)
    # The long run as bonds are priced. The gap is the term premium.
    priced_long_run: Number = Field(0.045, ge=0.001, le=0.3)


class Credit(Settings):
    """Bonds are priced as if ratings moved faster, by a multiple that follows a CIR process."""

    spread: Number = Field(0.018, gt=0, le=0.1)
    multiple: Number = Field(3.0, gt=0, le=20)
    reversion: Number = Field(0.2, ge=0.01, le=3)
    volatility: Number = Field(0.9, ge=0.01, le=5)
    recovery: Number = Field(0.35, ge=0.01, lt=1)
    # Between issuers' fortunes in a year; and between their shared part and a fall in spreads.
    issuer_correlation: Number = Field(0.2, ge=0, le=0.9)
    spread_correlation: Correlation = 0.5
    transitions: tuple[tuple[Annotated[Number, Field(ge=0, le=10)], ...], ...] = _TRANSITIONS

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if [len(row) for row in self.transitions] != [8] * 7:
            raise ValueError("transitions has 7 rows, AAA to CCC, of 8 rates, AAA to default.")
        if any(row[place] for place, row in enumerate(self.transitions)):
            raise ValueError("transitions are rates of leaving a rating, so the diagonal is 0.")
        if self.volatility**2 > 2 * self.reversion * self.multiple:
            raise ValueError(
                "volatility squared is over 2 × reversion × multiple, so spreads would vanish."
            )
        return self


class Equity(Settings):
    premium: Number = Field(0.04, ge=-0.1, le=0.3)
    volatility: Number = Field(0.2, ge=0, le=2)
    credit_correlation: Correlation = 0.5


class RealWorld(Settings):
    rates: Rates = Rates()
    credit: Credit = Credit()
    equity: Equity = Equity()
