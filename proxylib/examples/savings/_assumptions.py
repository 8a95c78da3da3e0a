"""The fund, its contracts and its management's rules. Amounts are in millions."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from proxylib.settings import Number, Settings

Share = Annotated[Number, Field(ge=0, le=1)]


class Assumptions(Settings):
    reserves: Number = Field(1000, gt=0)
    profit_reserve: Number = Field(20, ge=0)
    book_value: Number = Field(1090, gt=0)
    market_value: Number = Field(1130, gt=0)
    book_yield: Number = Field(0.025, ge=-0.05, le=0.2)

    # The rest is cash.
    equity: Share = 0.12
    corporate: Share = 0.33
    sovereign: Share = 0.50
    # The part of the equity that the Standard Formula calls type 2.
    other_equity: Share = 0.25
    bond_term: Number = Field(7, gt=1, le=50)

    guaranteed_rate: Number = Field(0.0075, ge=0, le=0.1)
    profit_share: Share = 0.85
    charge: Share = 0.006
    expenses: Share = 0.003
    realised_share: Share = 0.15
    lapse_rate: Share = 0.06
    # Further lapses, for each unit by which the rate credited falls short of the target's band.
    lapse_response: Number = Field(5, ge=0)
    lapse_band: Share = 0.005
    most_lapses: Share = 0.35
    # Whether the results have the value of the benefits above the guarantee.
    discretionary: bool = False

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.equity + self.corporate + self.sovereign > 1 + 1e-9:
            raise ValueError("equity, corporate and sovereign come to more than 1.")
        return self
