"""How far the firm is from each of its triggers."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Literal

import numpy as np

from proxylib.board._sensitivities import moved_by
from proxylib.board._settings import DashboardSettings
from proxylib.change import AnySnapshot
from proxylib.exhibits import Result
from proxylib.firm import GROUP
from proxylib.monitoring import Reading, Trigger, is_breached


class Distance(Result):
    name: str
    status: Literal["within", "breached", "not measured"]
    text: str


def distances(
    triggers: Sequence[Trigger],
    snapshot: AnySnapshot,
    age: int,
    readings: Mapping[str, Reading],
    words: DashboardSettings,
) -> Iterator[Distance]:
    """`age` is the calibration's, in days. `readings` are a roll-forward's, by name."""
    for trigger in triggers:
        value, text = None, "A roll-forward measures this, and the latest figures have no reading."
        limits = [limit for limit in (trigger.below, trigger.above) if limit is not None]
        headline, read = snapshot.headlines.get(trigger.entity or GROUP), readings.get(trigger.name)
        if trigger.measure == "move" and trigger.driver in snapshot.drivers:
            value, text = _of_a_move(snapshot, str(trigger.driver), limits, words)
        elif trigger.measure == "ratio" and headline and headline.solvency_ratio is not None:
            value, whose = headline.solvency_ratio, words.label(trigger.entity or "the group")
            limit = min(limits, key=lambda one: abs(one - (value or 0)))
            text = (
                f"The ratio of {whose} is {value:,.1%}, which is {100 * abs(value - limit):,.1f} "
                f"points {'above' if value > limit else 'below'} the limit of {limit:,.0%}."
            )
        elif trigger.measure == "age":
            value, text = (
                age,
                f"The calibration is {age:,} days old, and the limit is {limits[0]:g}.",
            )
        elif read and read.reading is not None and read.measure == trigger.measure:
            now = read.model_copy(
                update={"below": trigger.below, "above": trigger.above or read.above}
            )
            value, said = read.reading, now.described().removeprefix(f"{read.name}: ")
            text = said[0].upper() + said[1:]
        if value is None:
            yield Distance(name=trigger.name, status="not measured", text=text)
        else:
            is_over = bool(is_breached(trigger, np.asarray(value)))
            yield Distance(name=trigger.name, status="breached" if is_over else "within", text=text)


def _of_a_move(
    snapshot: AnySnapshot, name: str, limits: Sequence[float], words: DashboardSettings
) -> tuple[float, str]:
    move, scale = snapshot.move.shifts.get(name, 0.0), snapshot.move.scales.get(name, 1.0)
    limit = min(limits, key=lambda one: abs(one - move))
    shown = partial(moved_by, snapshot.drivers[name], size=abs(limit))
    so_far = shown(move) if move else "nil"
    text = f"The move in {words.label(name)} since the calibration is {so_far}. "
    text += f"The limit is {shown(limit)}"
    further = f", which a further move of {shown((limit - move) / scale)} would reach"
    return move, text + further * bool(move and move / limit < 1) + "."
