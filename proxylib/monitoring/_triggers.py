"""Whether a roll-forward can still be trusted (IFoA, section 7.4)."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from proxylib.arrays import BoolArray, FloatArray
from proxylib.digests import digest
from proxylib.exhibits import Result
from proxylib.firm import GROUP
from proxylib.monitoring._back_test import BackTest, final_headlines
from proxylib.monitoring._change import Change
from proxylib.monitoring._roll import Roll
from proxylib.monitoring._settings import EVENTS, Trigger

# 4,800 / 6,000 − 1 is not quite −0.2 in floating point, yet it is a fall of 20%.
_ROUNDING = 1e-12


class Reading(Result):
    name: str
    measure: str
    of: str
    below: float | None
    above: float | None
    reading: float | None
    status: Literal["within", "breached", "not measured"]
    breached: bool
    action: str
    # The same for as long as a breach is the same news, so that it is acted on once.
    episode: str

    def described(self) -> str:
        is_low = self.below is not None and (self.reading or 0) <= self.below + _ROUNDING
        limit = self.below if is_low or self.above is None else self.above
        if self.measure == "ratio":
            return f"{self.name}: {self.of} is {self.reading:.1%}, against a limit of {limit:.1%}."
        return f"{self.name}: {self.of} is {self.reading:.4g}, against a limit of {limit:g}."


class Readings(Result):
    triggers: list[Reading]
    # Events that bear on this roll-forward, whether or not a trigger watches them.
    events: list[str]


@dataclass(frozen=True, eq=False)
class _Facts:
    roll: Roll
    change: Change
    tested: BackTest | None
    date: datetime.date


def read_triggers(
    triggers: Sequence[Trigger],
    roll: Roll,
    change: Change,
    tested: BackTest | None,
    date: datetime.date,
) -> Readings:
    facts = _Facts(roll, change, tested, date)
    events = [
        (
            f"An event of {event.date} is declared: {event.kind}. {event.note} {EVENTS[event.kind]}"
        ).replace("  ", " ")
        for event in roll.events(date)
    ]
    return Readings(triggers=[_read(trigger, facts) for trigger in triggers], events=events)


def is_breached(trigger: Trigger, readings: FloatArray) -> BoolArray:
    above, below = _upper_limit(trigger) or np.inf, trigger.below or -np.inf
    return (readings >= above - _ROUNDING) | (readings <= below + _ROUNDING)


def _upper_limit(trigger: Trigger) -> float | None:
    return trigger.above or (1.0 if trigger.below is None else None)


def trusted_ends(low: float, high: float, extremes: "pd.Series[float]") -> tuple[float, float]:
    """A domain's ends; or, where a 1-in-200 stress lay beyond one even then, just past that."""
    return min(low, 1.01 * extremes.min()), max(high, 1.01 * extremes.max())


def _read(trigger: Trigger, facts: _Facts) -> Reading:
    value, of = _measured(trigger, facts)
    breached = value is not None and bool(is_breached(trigger, np.asarray(value)))
    # A recalibration takes in the markets, but not what the study declares of the business.
    since = facts.roll.calibration.run_id or digest(facts.roll.calibration.proxy)
    if trigger.measure in ("volume", "asset_mix", "event"):
        since = facts.roll.settings.model_dump_json(
            include={{"volume": "scalars", "event": "events"}.get(trigger.measure, "asset_mix")}
        )
    return Reading(
        name=trigger.name,
        measure=trigger.measure,
        of=of,
        below=trigger.below,
        above=_upper_limit(trigger),
        reading=value,
        status="not measured" if value is None else "breached" if breached else "within",
        breached=breached,
        action=trigger.action,
        episode=digest([trigger, since])[:16],
    )


def _measured(trigger: Trigger, facts: _Facts) -> tuple[float | None, str]:
    roll, scr = facts.roll, facts.change.waterfall[-1][2]
    match trigger.measure:
        case "move":
            return roll.move.shifts.get(trigger.driver or "", 0.0), f"the move in {trigger.driver}"
        case "domain":
            return _reach(trigger, facts)
        case "error":
            return (
                facts.tested.error / scr if facts.tested and scr > 0 else None,
                "the error as a share of the SCR",
            )
        case "ratio":
            found = final_headlines(roll, facts.change.scrs, facts.tested)[trigger.entity or GROUP]
            return found.solvency_ratio, f"the solvency ratio of {trigger.entity or 'the group'}"
        case "error_amount":
            return facts.tested.error if facts.tested else None, "the error"
        case "volume":
            changes = {n: v - 1 for n, v in roll.volumes.items() if trigger.output in (None, n)}
            limits = [limit for limit in (trigger.below, trigger.above) if limit]
            name = max(changes, key=lambda one: max(changes[one] / limit for limit in limits))
            return changes[name], f"the change in the volume of {name}"
        case "asset_mix":
            changes = {n: abs(h.now - h.before) for n, h in roll.settings.asset_mix.items()}
            name = max(changes, key=lambda one: changes[one], default="")
            return changes.get(name), f"the change in the share of {name or 'an asset'}"
        case "age":
            return max(
                0, (facts.date - roll.calibration.date).days
            ), "the calibration's age in days"
    dated = roll.events(facts.date)
    return sum(trigger.event in (None, e.kind) for e in dated), "the number of events declared"


def _reach(trigger: Trigger, facts: _Facts) -> tuple[float, str]:
    """How far a 1-in-200 stress now reaches: 0 at the calibration's base, 1 at the domain's end."""
    domain, reaches = facts.roll.calibration.proxy.domain, {}
    before = pd.DataFrame(facts.change.percentiles)
    now = facts.roll.move.composed(before)
    for name, low, high in zip(domain.drivers, domain.low, domain.high, strict=True):
        if trigger.driver in (None, name):
            ends = trusted_ends(low, high, before[name])
            least = 1e-9 * (high - low)  # a domain may end at the base
            reaches[name] = max(
                now[name].min() / min(ends[0], -least), now[name].max() / max(ends[1], least)
            )
    name = max(reaches, key=lambda one: reaches[one])
    return float(reaches[name]), f"the reach of the 1-in-200 of {name} across the domain"
