"""The files that [esg] may name: quotes, and a vendor's scenarios."""

import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from proxylib.files import NamedFile
from proxylib.rules import Rate, Term
from proxylib.settings import Number

Positive = Annotated[Number, Field(gt=0)]


class SwaptionFile(NamedFile):
    """At-the-money volatilities."""

    quote: Literal["normal", "lognormal"] = "normal"
    shift: Rate = 0.0
    unit: Literal["decimal", "percent", "bp"] | None = None
    # Those to take, in years. All, if none is named.
    expiries: list[Term] | None = Field(None, min_length=1)
    tenors: list[Term] | None = Field(None, min_length=1)
    skip_blanks: bool = False

    @model_validator(mode="after")
    def _shifted_if_lognormal(self) -> Self:
        if self.shift and self.quote == "normal":
            raise ValueError('a shift is only for quote = "lognormal".')
        return self


class OptionFile(NamedFile):
    """European options on the index: their prices, or their Black volatilities."""

    spot: Positive | None = None
    date: datetime.date | None = None
    dividend_yield: Rate = 0.0
    unit: Literal["decimal", "percent"] | None = None
    # The ranges to take: of the strike over the forward price, and in years.
    moneyness: tuple[Positive, Positive] = (0.7, 1.3)
    expiries: tuple[Annotated[Number, Field(ge=0)], Positive] = (0.0, 150.0)
    skip_blanks: bool = False


class ScenarioFile(NamedFile):
    economy: str | None = None
    equity: str | None = None
    # Of its spot rates, if it has no bond prices.
    compounding: Literal["annual", "continuous"] | None = None
    # The share by which its volatilities may differ from the study's.
    tolerance: Number = Field(0.1, gt=0, lt=1)
