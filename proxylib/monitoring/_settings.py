"""The study's sections on markets, roll-forward and triggers. docs/roll-forward.md has them."""

import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from proxylib.files import ReadOptions
from proxylib.settings import Count, Number, Settings

Share = Annotated[Number, Field(ge=0, le=1)]
EventKind = Literal["regulation", "volatility", "strategy", "unmodelled_risk", "management_action"]

# What each event of the IFoA's Figure 27 calls for.
EVENTS: dict[EventKind, str] = {
    "regulation": "A roll-forward cannot be used; its method may need to change.",
    "volatility": "Recalibrate.",
    "strategy": "Review the method of roll-forward, and its scalars.",
    "unmodelled_risk": "Weigh how material the risk is, and review the method.",
    "management_action": "Review the scalars.",
}


class MarketSeries(ReadOptions):
    """Where a driver's level is found."""

    file: str
    column: str | None = None
    country: str | None = None
    unit: Literal["level", "percent", "bp"] = "level"
    # Enough for Easter.
    max_age_days: Count = Field(5, ge=0)
    # Days on which the price did move as far as the monitor finds implausible.
    real_jumps: list[datetime.date] = Field(default_factory=list)


class TrueUp(Settings):
    """A measure such as BEL. Without `before`, `now` is set against the output as rolled."""

    now: Number
    before: Number | None = None

    @model_validator(mode="after")
    def _same_sign(self) -> Self:
        if self.before is not None and self.before * self.now <= 0:
            raise ValueError("before and now must both be above 0, or both below.")
        return self


class Scalars(Settings):
    new_business: Number = Field(1.0, ge=1, le=10)
    run_off: Number = Field(1.0, gt=0, le=1)
    true_up: TrueUp | None = None


class Overlay(Settings):
    reason: str = Field(min_length=1)
    own_funds: Number = 0.0
    scr: Number = 0.0


class Holding(Settings):
    before: Share
    now: Share


class Event(Settings):
    kind: EventKind
    date: datetime.date
    note: str = ""


class RollForwardSettings(Settings):
    scalars: dict[str, Scalars] = Field(default_factory=dict)
    overlays: list[Overlay] = Field(default_factory=list)
    asset_mix: dict[str, Holding] = Field(default_factory=dict)
    events: list[Event] = Field(default_factory=list)
    back_test: bool = False
    back_test_scenarios: Count = Field(200, ge=20, le=100_000)


class Trigger(Settings):
    name: str = Field(min_length=1, max_length=200)
    measure: Literal[
        "move", "domain", "error", "error_amount", "volume", "asset_mix", "age", "event"
    ] = "move"
    driver: str | None = None
    output: str | None = None
    event: EventKind | None = None
    below: Number | None = None
    above: Number | None = None
    action: Literal["alert", "recalibrate"] = "alert"

    @model_validator(mode="after")
    def _complete(self) -> Self:
        allowed = {
            "move": {"driver", "below", "above"},
            "domain": {"driver", "above"},
            "volume": {"output", "below", "above"},
            "event": {"event"},
        }.get(self.measure, {"above"})
        for key in sorted(self.model_fields_set - allowed - {"name", "measure", "action"}):
            raise ValueError(f'{key} is not for the measure "{self.measure}".')
        if self.measure == "move" and self.driver is None:
            raise ValueError("give the driver whose move is watched, or another measure.")
        if self.measure not in ("domain", "event") and self.below is None and self.above is None:
            raise ValueError(f"give a limit: {' or '.join(sorted(allowed & {'above', 'below'}))}.")
        if (self.below is not None and self.below >= 0) or (
            self.above is not None and self.above <= 0
        ):
            raise ValueError(
                "limits are changes since the calibration, not levels: below must be under 0, "
                "like -0.20, and above over 0."
            )
        return self


class AlertSettings(Settings):
    """A webhook's address is a secret, and the study is stored, so only its variable is named."""

    webhook_env: str | None = Field(None, pattern=r"^[A-Za-z_]\w*$")
    block: str | None = Field(None, pattern=r"^[a-z0-9-]+/[a-z0-9-]+$")
