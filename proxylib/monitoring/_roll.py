"""A calibration rolled to new markets and volumes (IFoA, section 7.1)."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from proxylib.digests import digest
from proxylib.errors import InputError
from proxylib.fitting import Proxy
from proxylib.headline import Headline, calibration_headline
from proxylib.monitoring._market import Price
from proxylib.monitoring._move import Move
from proxylib.monitoring._settings import Event, RollForwardSettings

# A true-up beyond this ratio is a figure in another unit, or of another output.
_MOST_TRUE_UP = 10


@dataclass(frozen=True, eq=False)
class Calibration:
    run_id: str
    date: datetime.date
    proxy: Proxy
    # Each output with no stress, and each driver's level.
    base: Mapping[str, float]
    levels: Mapping[str, float]
    scr: float
    # What was added to that SCR for the proxy's error.
    adjustment: float
    # The digest of each event that the study had declared by then.
    events: Sequence[str] = ()
    # On its exact SCR, if that was sought.
    bounds: tuple[float, float] | None = None

    @property
    def headline(self) -> Headline:
        funds = sum(weight * self.base[name] for name, weight in self.proxy.weights.items())
        return calibration_headline(funds, self.scr, self.adjustment, self.bounds)

    @property
    def correction(self) -> float:
        """The headline SCR over the proxy's. Every later SCR is corrected in that proportion."""
        return (self.headline.scr or 0.0) / self.scr if self.scr > 0 else 1.0

    def carried(self, own_funds: float, scr: float) -> Headline:
        """From figures that the proxy gives in other markets or on other simulations."""
        basis = "by the proxy"
        if self.headline.scr != self.scr + self.adjustment:
            found = "exact SCR" if self.bounds and self.bounds[0] == self.bounds[1] else "bounds"
            basis += f" corrected to the calibration's {found}"
        elif self.adjustment:
            basis += " plus the calibration's addition for its error"
        return Headline.of(own_funds, self.correction * scr, f"{basis}, before tax")


@dataclass(frozen=True, eq=False)
class Stage:
    """The position after one more cause of change."""

    cause: str
    proxy: Proxy
    base: Mapping[str, float]
    # What each output has been multiplied by so far.
    volumes: Mapping[str, float]

    @property
    def own_funds(self) -> float:
        return sum(weight * self.base[name] for name, weight in self.proxy.weights.items())

    def scaled(self, cause: str, scalars: Mapping[str, float]) -> "Stage":
        functions = {n: f.scaled(scalars.get(n, 1.0)) for n, f in self.proxy.functions.items()}
        base = {name: value * scalars.get(name, 1.0) for name, value in self.base.items()}
        volumes = {name: value * scalars.get(name, 1.0) for name, value in self.volumes.items()}
        return Stage(cause, replace(self.proxy, functions=functions), base, volumes)


@dataclass(frozen=True, eq=False)
class Roll:
    calibration: Calibration
    move: Move
    settings: RollForwardSettings

    @cached_property
    def stages(self) -> list[Stage]:
        """From the calibration to today: each driver that moved, and then each kind of scalar."""
        names = list(self.move.shifts)
        stages = [self._moved(names[:count]) for count in range(len(names) + 1)]
        for cause, scalars in self._scalars:
            stages.append(stages[-1].scaled(cause, scalars))
        return stages

    @property
    def now(self) -> Stage:
        return self.stages[-1]

    @property
    def own_funds(self) -> float:
        return self.now.own_funds + sum(overlay.own_funds for overlay in self.settings.overlays)

    @property
    def scr_overlay(self) -> float:
        return sum(overlay.scr for overlay in self.settings.overlays)

    @property
    def volumes(self) -> dict[str, float]:
        return dict(self.now.volumes)

    def headline(self, scr: float) -> Headline:
        """`scr` is the rolled proxy's, before overlays."""
        return self.calibration.carried(self.own_funds, scr + self.scr_overlay)

    def carried_adjustment(self, scr: float) -> float:
        """The calibration's addition for its proxy's error, as the same share of this SCR."""
        before = self.calibration
        return max(0.0, before.adjustment * scr / before.scr) if before.adjustment else 0.0

    def events(self, date: datetime.date) -> list[Event]:
        """Those since the calibration, up to the date."""
        start, known = self.calibration.date, self.calibration.events
        dated = [event for event in self.settings.events if start <= event.date <= date]
        return [event for event in dated if event.date > start or digest(event) not in known]

    def _moved(self, names: list[str]) -> Stage:
        """The base moves as the proxy does, so the proxy's error there is not taken for a gain."""
        before, proxy = self.calibration, self.move.only(*names).rolled(self.calibration.proxy)
        old, new = (one.predict(one.domain.base()).iloc[0] for one in (before.proxy, proxy))
        base = {name: value + float(new[name] - old[name]) for name, value in before.base.items()}
        return Stage(names[-1] if names else "Calibration", proxy, base, dict.fromkeys(base, 1.0))

    @cached_property
    def _scalars(self) -> list[tuple[str, dict[str, float]]]:
        given = self.settings.scalars
        kinds = {
            "New business": {name: scalars.new_business for name, scalars in given.items()},
            "Run-off": {name: scalars.run_off for name, scalars in given.items()},
            "True-up": dict(self._true_ups()),
        }
        return [(cause, scalars) for cause, scalars in kinds.items() if set(scalars.values()) - {1}]

    def _true_ups(self) -> Iterator[tuple[str, float]]:
        rolled = self._moved(list(self.move.shifts)).base
        for name, scalars in self.settings.scalars.items():
            if true_up := scalars.true_up:
                before = true_up.before or rolled[name] * scalars.new_business * scalars.run_off
                if not before or not 1 / _MOST_TRUE_UP < true_up.now / before < _MOST_TRUE_UP:
                    raise InputError(
                        f"roll_forward.scalars.{name}.true_up: {true_up.now:g} is too far from "
                        f"{before:g} to be the same measure in the same unit."
                    )
                yield name, true_up.now / before


@dataclass(frozen=True, eq=False)
class Position:
    """Where a roll-forward goes."""

    date: datetime.date
    # Every driver that has a base, whether or not it has moved.
    levels: Mapping[str, float]
    prices: Mapping[str, Price]
    roll: Roll
    is_same_model: bool
    # The drivers whose base has been edited since the calibration.
    rebased: list[str]
