"""A calibration rolled to new markets and volumes (IFoA, section 7.1)."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from proxylib.capital import RiskMargin
from proxylib.digests import digest
from proxylib.errors import InputError, listed
from proxylib.firm import GROUP, Books, Firm
from proxylib.fitting import Proxy
from proxylib.headline import Best, Estimate, Headline, headlines
from proxylib.monitoring._market import Price
from proxylib.monitoring._move import Move
from proxylib.monitoring._settings import Event, RollForwardSettings

# A true-up beyond this ratio is a figure in another unit, or of another output.
_MOST_TRUE_UP = 10

# A move is large at this share of a 1-in-200 stress.
_FAR = 1 / 3


@dataclass(frozen=True, eq=False)
class Calibration:
    """An imported proxy that no run has accepted has no `run_id` or `scr`, but a `caveat`."""

    run_id: str | None
    date: datetime.date
    proxy: Proxy
    # Each output with no stress, and each driver's level.
    base: Mapping[str, float]
    levels: Mapping[str, float]
    scr: float | None
    # What was added to that SCR for the proxy's error.
    adjustment: float
    # The digest of each event that the study had declared by then.
    events: Sequence[str] = ()
    # On its exact SCR, if that was sought.
    bounds: tuple[float, float] | None = None
    firm: Firm = field(default_factory=Firm)
    entities: Mapping[str, Estimate] = field(default_factory=dict)
    # Stand-alone capital over the proxy's, where heavy runs corrected it.
    drivers: Mapping[str, float] = field(default_factory=dict)
    categories: Mapping[str, float] = field(default_factory=dict)
    caveat: str = ""
    # If it was made within a budget, each driver's two 1-in-200 stresses.
    reach: Mapping[str, Sequence[float]] = field(default_factory=dict)
    margin: RiskMargin | None = None

    def margins(
        self, proxy: Proxy, move: Move, date: datetime.date | None = None
    ) -> dict[str, float]:
        """What each node's risk margin takes off own funds, after the move that rolled `proxy`."""
        if not (self.margin and self.margin.is_deducted):
            return {}
        return self.margin.at(proxy, move.shifts, date)

    @cached_property
    def own_margins(self) -> dict[str, float]:
        return self.margins(self.proxy, Move({}, {}))

    def doubts(self, move: Move) -> list[str]:
        far = [
            name
            for name, ends in self.reach.items()
            if abs(move.shifts.get(name, 0.0)) > _FAR * (max(ends) - min(ends)) / 2
        ]
        return [
            f"The move in {listed(far)} is large, and the calibration's budget was spent for its "
            "own levels, so these figures may be several per cent out. `proxyflow run --level` "
            "uses its runs again, and asks only for what is lacking."
        ] * bool(far)

    @property
    def name(self) -> str:
        return f"calibration {self.run_id}" if self.run_id else "the imported proxy"

    @property
    def estimates(self) -> dict[str, Estimate]:
        if self.scr is None:
            return {}
        own = Estimate(by_proxy=self.scr, adjustment=self.adjustment, bounds=self.bounds)
        return {GROUP: own, **self.entities}

    def books(self, firm: Firm) -> Books:
        return Books.of(firm, self.proxy.weights, self.base)

    def moved(self, move: Move, cause: str = "") -> "Stage":
        """The base moves as the proxy does, so the proxy's error there is not taken for a gain."""
        proxy = move.rolled(self.proxy)
        old, new = self.proxy.at_base(), proxy.at_base()
        base = {name: value + (new[name] - old[name]) for name, value in self.base.items()}
        return Stage(cause, proxy, base, dict.fromkeys(base, 1.0), move)

    @property
    def headlines(self) -> dict[str, Headline]:
        found = {node: one.best for node, one in self.estimates.items()}
        return (
            headlines(self.firm, self.books(self.firm).opening, found, self.own_margins)
            if found
            else {}
        )

    @property
    def correction(self) -> float:
        """The headline SCR over the proxy's. Every later SCR is corrected in that proportion."""
        return self.estimates[GROUP].correction if self.estimates else 1.0

    def category_corrections(self, firm: Firm) -> dict[str, float]:
        """Of those of this firm's categories that have the drivers that they had."""
        now, then = firm.drivers_by_category(), self.firm.drivers_by_category()
        return {p: by for p, by in self.categories.items() if {*now.get(p, ())} == {*then[p]}}

    def carried(self, firm: Firm, scrs: Mapping[str, float]) -> dict[str, Best]:
        """From the proxy's SCRs in other markets, on other simulations or for other entities.

        A node takes the correction of one that had the same outputs.
        """
        weights, found = self.proxy.weights, {}
        for node, scr in scrs.items():
            outputs = firm.weights_under(node, weights)
            same = {
                name: one
                for name, one in self.estimates.items()
                if self.firm.weights_under(name, weights) == outputs
            }
            known = same.get(node) or next(iter(same.values()), None)
            how = f"by an imported proxy that {self.caveat}" if self.caveat else "by the proxy"
            found[node] = known.carried(scr) if known else Best(scr, how)
        return found


@dataclass(frozen=True, eq=False)
class Stage:
    """The position after one more cause of change."""

    cause: str
    proxy: Proxy
    base: Mapping[str, float]
    # What each output has been multiplied by so far.
    volumes: Mapping[str, float]
    move: Move

    @property
    def own_funds(self) -> float:
        return sum(weight * self.base[name] for name, weight in self.proxy.weights.items())

    def scaled(self, cause: str, scalars: Mapping[str, float]) -> "Stage":
        functions = {n: f.scaled(scalars.get(n, 1.0)) for n, f in self.proxy.functions.items()}
        base = {name: value * scalars.get(name, 1.0) for name, value in self.base.items()}
        volumes = {name: value * scalars.get(name, 1.0) for name, value in self.volumes.items()}
        return Stage(cause, replace(self.proxy, functions=functions), base, volumes, self.move)


@dataclass(frozen=True, eq=False)
class Roll:
    calibration: Calibration
    move: Move
    settings: RollForwardSettings
    # As it is today, which may not be as it was calibrated.
    firm: Firm = field(default_factory=Firm)
    # The day whose rules give the risk margin, if not the calibration's.
    date: datetime.date | None = None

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

    def books(self, stage: Stage | None = None, overlay: float = 0.0) -> Books:
        """An overlay is the group's own."""
        books = Books.of(self.firm, self.now.proxy.weights, (stage or self.now).base)
        own = {GROUP: books.opening.get(GROUP, 0.0) + overlay} if overlay else {}
        return replace(books, opening={**books.opening, **own})

    def margins(self, stage: Stage) -> dict[str, float]:
        return self.calibration.margins(stage.proxy, stage.move, self.date)

    @cached_property
    def closing(self) -> Books:
        """Today's, with the overlays and the risk margin."""
        books = self.books(overlay=sum(overlay.own_funds for overlay in self.settings.overlays))
        return replace(books, margins=self.margins(self.now))

    def carried(self, scrs: Mapping[str, float]) -> dict[str, Best]:
        """`scrs` are the rolled proxy's, before overlays."""
        return self.calibration.carried(self.firm, {**scrs, GROUP: scrs[GROUP] + self.scr_overlay})

    def headlines(self, scrs: Mapping[str, float]) -> dict[str, Headline]:
        return headlines(self.firm, self.closing.opening, self.carried(scrs), self.closing.margins)

    def carried_adjustment(self, scr: float) -> float:
        """The calibration's addition for its proxy's error, as the same share of this SCR."""
        before = self.calibration
        return (
            max(0.0, before.adjustment * scr / before.scr)
            if before.adjustment and before.scr
            else 0.0
        )

    def events(self, date: datetime.date) -> list[Event]:
        """Those since the calibration, up to the date."""
        start, known = self.calibration.date, self.calibration.events
        dated = [event for event in self.settings.events if start <= event.date <= date]
        return [event for event in dated if event.date > start or digest(event) not in known]

    def _moved(self, names: list[str]) -> Stage:
        return self.calibration.moved(self.move.only(*names), names[-1] if names else "Calibration")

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
    doubts: Sequence[str] = ()
