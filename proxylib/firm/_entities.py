"""A study's [entities.NAME], and the rules that each applies. Articles are Regulation 2015/35's."""

from typing import Any, NamedTuple

import numpy as np
from pydantic import Field, field_validator

from proxylib.settings import Number, Settings

# An amount, or one for each simulation.
Amount = Any

# Article 82: shares of Tier 1, and then of the SCR.
_RESTRICTED, _TIER_THREE, _LOWER_TIERS = 0.2, 0.15, 0.5


class Tax(Settings):
    rate: Number = Field(ge=0)
    # The most relief that deferred tax and future profits justify (Article 207).
    limit: Number | None = Field(None, ge=0)

    @field_validator("rate")
    @classmethod
    def _a_decimal(cls, rate: float) -> float:
        if rate >= 1:
            raise ValueError("it should be under 1. Write decimals: 25% is 0.25.")
        return rate

    def after(self, loss: Amount) -> Amount:
        """A gain is taxed in full."""
        return loss - np.minimum(self.rate * loss, np.inf if self.limit is None else self.limit)


class CapitalItems(Settings):
    restricted_tier_one: Number = Field(0.0, ge=0)
    tier_two: Number = Field(0.0, ge=0)
    tier_three: Number = Field(0.0, ge=0)


class Tiers(NamedTuple):
    unrestricted_tier_one: Amount
    restricted_tier_one: Amount = 0.0
    tier_two: Amount = 0.0
    tier_three: Amount = 0.0

    def plus(self, other: "Tiers") -> "Tiers":
        return Tiers(*(one + two for one, two in zip(self, other, strict=True)))

    def eligible(self, scr: Amount) -> "Tiers":
        """Article 82. Restricted Tier 1 over its limit counts as Tier 2 (Article 73)."""
        unrestricted, restricted, two, three = self
        scr = np.maximum(scr, 0)
        kept = np.minimum(restricted, np.maximum(unrestricted, 0) * _RESTRICTED / (1 - _RESTRICTED))
        two = np.minimum(two + restricted - kept, _LOWER_TIERS * scr)
        three = np.minimum(np.minimum(three, _TIER_THREE * scr), _LOWER_TIERS * scr - two)
        return Tiers(unrestricted, kept, two, three)

    def fenced(self, scr: Amount) -> "Tiers":
        """Article 81: only as far as the fund's own SCR, the best tiers first."""
        kept, room = [], np.maximum(scr, 0)
        for tier in self:
            kept.append(np.minimum(tier, room))
            room = room - kept[-1]
        return Tiers(*kept)


class Entity(Settings):
    outputs: list[str] = Field(default_factory=list)
    parent: str | None = None
    tax: Tax | None = None
    capital_items: CapitalItems = CapitalItems()
    ring_fenced: bool = False

    def passed_up(self, loss: Amount) -> Amount:
        """Of its loss after tax. A ring-fenced fund's gains cover no one else's losses."""
        return np.maximum(loss, 0) if self.ring_fenced else loss
