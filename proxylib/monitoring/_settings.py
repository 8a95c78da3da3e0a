"""The study's sections on markets, roll-forward and triggers. docs/roll-forward.md has them."""

import datetime
from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from proxylib.errors import suggest
from proxylib.files import ReadOptions
from proxylib.scenarios import Driver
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
        "move", "domain", "error", "error_amount", "volume", "asset_mix", "age", "event", "ratio"
    ] = "move"
    driver: str | None = None
    output: str | None = None
    event: EventKind | None = None
    below: Number | None = None
    above: Number | None = None
    action: Literal["alert", "recalibrate"] = "alert"
    # Whose ratio is watched, if not the group's. Left out of a digest, so that breaches stay known.
    entity: str | None = Field(None, exclude_if=lambda name: name is None)

    @model_validator(mode="before")
    @classmethod
    def _of_an_entity(cls, given: Any) -> Any:
        return (
            {"measure": "ratio", **given}
            if isinstance(given, dict) and "entity" in given
            else given
        )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        allowed = {
            "move": {"driver", "below", "above"},
            "domain": {"driver", "above"},
            "volume": {"output", "below", "above"},
            "event": {"event"},
            "ratio": {"entity", "below", "above"},
        }.get(self.measure, {"above"})
        for key in sorted(self.model_fields_set - allowed - {"name", "measure", "action"}):
            raise ValueError(f'{key} is not for the measure "{self.measure}".')
        if self.measure == "move" and self.driver is None:
            raise ValueError("give the driver whose move is watched, or another measure.")
        if self.measure not in ("domain", "event") and self.below is None and self.above is None:
            raise ValueError(f"give a limit: {' or '.join(sorted(allowed & {'above', 'below'}))}.")
        if self.measure == "ratio":
            if not all(0 < one < 20 for one in (self.below, self.above) if one is not None):
                raise ValueError("a ratio's limits are decimals above 0: 120% is 1.2.")
            if self.action == "recalibrate":
                raise ValueError("a ratio says nothing of the proxy, so it can only alert.")
        elif (self.below is not None and self.below >= 0) or (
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


def check_rolling(
    settings: RollForwardSettings,
    market: Mapping[str, MarketSeries],
    triggers: Sequence[Trigger],
    drivers: Mapping[str, Driver],
    outputs: Collection[str],
) -> None:
    """That these sections name only what the study has."""
    of_drivers: list[tuple[str, str | None]] = [(f"market.{name}", name) for name in market]
    of_outputs: list[tuple[str, str | None]] = [
        (f"roll_forward.scalars.{n}", n) for n in settings.scalars
    ]
    for number, trigger in enumerate(triggers, start=1):
        of_drivers.append((f"triggers[{number}].driver", trigger.driver))
        of_outputs.append((f"triggers[{number}].output", trigger.output))
        if trigger.name in [earlier.name for earlier in triggers[: number - 1]]:
            raise ValueError(f'triggers[{number}].name: "{trigger.name}" is taken.')
    for kind, known, named in (
        ("driver", drivers, of_drivers),
        ("output", outputs, of_outputs),
    ):
        for key, name in named:
            if name is not None and name not in known:
                raise ValueError(f'{key}: there is no {kind} "{name}". {suggest(name, known)}')
    for key, name in of_drivers:
        if name is not None and drivers[name].base is None:
            raise ValueError(f"{key}: {name} needs a base, from which its move is measured.")
    for number, trigger in enumerate(triggers, start=1):
        is_relative = trigger.driver and drivers[trigger.driver].stress == "relative"
        if (is_relative or trigger.measure == "volume") and (trigger.below or 0) <= -1:
            raise ValueError(f"triggers[{number}].below: a fall of 20% is -0.20.")


def check_entities(triggers: Sequence[Trigger], entities: Collection[str]) -> None:
    for number, trigger in enumerate(triggers, start=1):
        if (name := trigger.entity) is not None and name not in entities:
            hint = suggest(name, entities) if entities else "The study has no [entities]."
            raise ValueError(f'triggers[{number}].entity: there is no "{name}". {hint}')
