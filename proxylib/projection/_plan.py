"""Capital over the plan: a roll-forward to the end of each year, on each path.

An output f becomes v f(d s) under a stress s, where v is its volume and d says, driver by driver,
how its exposure has run off beside that volume.
"""

import datetime
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.capital import Case, Estimator, Measure, screened_scrs, weights_of
from proxylib.exhibits import Result
from proxylib.firm import GROUP, Books, by_driver
from proxylib.fitting import Proxy
from proxylib.headline import Headline, headlines
from proxylib.monitoring import Move, Roll
from proxylib.projection._plan_settings import PLAN, PlanSettings
from proxylib.scenarios import Driver

# An exposure that has run off altogether is given this share, since a domain cannot be endless.
_LEAST = 1e-9


class PlanYear(Result):
    year: int
    date: datetime.date
    own_funds: float
    scr: float
    risk_margin: float | None
    # Those by which it is calculated.
    rules: str | None
    solvency_ratio: float | None
    # What this year added to modelled own funds.
    retained: float
    markets: float
    entities: dict[str, Headline]
    # The drivers whose 1-in-200 stress the path has taken out of the proxy's domain.
    outside: list[str]


class CapitalPlan(Result):
    basis: str
    # The plan itself, and then each stress path.
    paths: dict[str, list[PlanYear]]


class _Place(NamedTuple):
    """Each output's own proxy, and its value with no further stress, both before its volume."""

    proxies: list[Proxy]
    base: dict[str, float]


@dataclass(frozen=True, eq=False)
class Planning:
    # The business as it is now, in the calibration's markets.
    roll: Roll
    settings: PlanSettings
    drivers: Mapping[str, Driver]
    carriers: pd.DataFrame
    paths: Mapping[str, pd.DataFrame]
    # Each driver's two 1-in-200 stresses.
    reach: Mapping[str, tuple[float, float]]

    @cached_property
    def _growth(self) -> dict[str, FloatArray]:
        """Each output's volume by year, but for run-off."""
        found = {name: np.full(self.settings.years + 1, v) for name, v in self.roll.volumes.items()}
        for name, volume in self.settings.outputs.items():
            found[name] *= self.settings.shares(volume.new_business, self.carriers, "")
        return found

    @cached_property
    def _run_off(self) -> dict[str, tuple[FloatArray, dict[str, FloatArray]]]:
        """What is left of each output by year, and of its exposure to a driver for each unit."""
        settings, found = self.settings, {}
        for name, volume in settings.outputs.items():
            key = f"capital_plan.outputs.{name}"
            left = np.maximum(
                settings.shares(volume.run_off, self.carriers, f"{key}.run_off"), _LEAST
            )
            risks = by_driver(volume.risks, self.drivers, self.roll.firm, key).items()
            shares = {n: settings.shares(one, self.carriers, f"{key}.risks") for n, one in risks}
            found[name] = left, {n: np.maximum(own / left, _LEAST) for n, own in shares.items()}
        whole = np.ones(settings.years + 1)
        return {name: found.get(name, (whole, {})) for name in self._growth}

    def check(self) -> None:
        assert self._run_off and self.settings.retained(self.roll.firm, self.carriers)

    def _weights(self, year: int) -> dict[str, float]:
        own = self.roll.calibration.proxy.weights
        return {n: w * self._growth[n][year] * self._run_off[n][0][year] for n, w in own.items()}

    def _place(self, year: int, move: Move) -> _Place:
        alike: dict[tuple[tuple[str, float], ...], list[str]] = {}
        for name, (_, risks) in self._run_off.items():
            scales = tuple((n, float(own[year])) for n, own in risks.items() if own[year] != 1)
            alike.setdefault(scales, []).append(name)
        place = _Place([], {})
        for scales, names in alike.items():
            aged = Move(dict.fromkeys(dict(scales), 0.0), dict(scales))
            stage = self.roll.calibration.moved(aged.then(move))
            functions = {name: stage.proxy.functions[name] for name in names}
            place.proxies.append(replace(stage.proxy, functions=functions))
            place.base.update({name: stage.base[name] for name in names})
        return place

    def _moves(self, path: pd.DataFrame | None) -> Iterator[Move]:
        """Since the calibration, by year from 0."""
        yield (move := Move({}, {}))
        for year in range(1, self.settings.years + 1):
            stresses = {} if path is None else {n: float(path[n][year]) for n in path.columns}
            yield (move := move.then(Move.of(self.drivers, stresses)))

    def planned(
        self, simulations: Iterable[pd.DataFrame], count: int, measure: tuple[float, Estimator]
    ) -> CapitalPlan:
        firm, years = self.roll.firm, range(self.settings.years + 1)
        moves = {name: list(self._moves(path)) for name, path in {PLAN: None, **self.paths}.items()}
        keys = [(name, year) for name in moves for year in years if name == PLAN or year]
        measures, cases = [Measure.at(firm, node) for node in firm.nodes()], {}
        for name, year in keys:
            (first, *others), base = self._place(year, moves[name][year])
            books = Books.of(firm, self._weights(year), base)
            cases[name, year] = Case(first, books, measures, others)
        ranks = [weights_of(measure[1], measure[0], count)] * len(cases)
        found = screened_scrs(list(cases.values()), simulations, ranks)
        scrs = {
            key: dict(zip(firm.nodes(), own, strict=True))
            for key, own in zip(keys, found, strict=True)
        }
        paths = {
            name: list(self._years(own, [(PLAN, 0), *((name, y) for y in years[1:])], cases, scrs))
            for name, own in moves.items()
        }
        return CapitalPlan(basis=self.roll.headlines(scrs[PLAN, 0])[GROUP].basis, paths=paths)

    def _years(
        self,
        moves: list[Move],
        keys: list[tuple[str, int]],
        cases: Mapping[tuple[str, int], Case],
        scrs: Mapping[tuple[str, int], Mapping[str, float]],
    ) -> Iterator[PlanYear]:
        """A year's move comes at its end. What it costs stays lost as the business runs off."""
        roll, calibration = self.roll, self.roll.calibration
        retained = self.settings.retained(roll.firm, self.carriers)
        gained = dict.fromkeys(retained, 0.0)
        for year, (move, key) in enumerate(zip(moves, keys, strict=True)):
            books, before = cases[key].books, moves[max(year - 1, 0)]
            unmoved = books.own_funds(self._place(year, before).base)
            markets = {node: own - unmoved[node] for node, own in books.opening.items()}
            gained = {node: own + markets.get(node, 0.0) for node, own in gained.items()}
            opening = {
                node: roll.closing.opening.get(node, 0.0) + retained[node][year] + own
                for node, own in gained.items()
            }
            date = (pd.Timestamp(calibration.date) + pd.DateOffset(years=year)).date()
            margins, taken = None, None
            if margin := calibration.margin:
                proxy = replace(cases[key].proxy, weights=books.weights)
                margins = margin.at(proxy, move.shifts, date, year, cases[key].others)
                taken = margins if margin.is_deducted else None
            every = headlines(roll.firm, opening, roll.carried(scrs[key]), taken)
            group = every.pop(GROUP)
            yield PlanYear(
                year=year,
                date=date,
                own_funds=group.own_funds or 0.0,
                scr=group.scr or 0.0,
                risk_margin=None if margins is None else sum(margins.values()),
                rules=margin.terms_on(date).title if margin else None,
                solvency_ratio=group.solvency_ratio,
                retained=sum(own[year] - own[max(year - 1, 0)] for own in retained.values()),
                markets=sum(markets.values()),
                entities=every,
                outside=self._outside(cases[key]),
            )

    def _outside(self, case: Case) -> list[str]:
        fitted, found = self.roll.calibration.proxy.domain, set()
        for name, proxy in case.proxies.items():
            for at, driver in enumerate(fitted.drivers):
                low, high = np.clip(self.reach.get(driver, (0, 0)), fitted.low[at], fitted.high[at])
                is_inside = proxy.domain.low[at] <= low and high <= proxy.domain.high[at]
                if not is_inside and proxy.functions[name].depends_on(at):
                    found.add(driver)
        return [driver for driver in fitted.drivers if driver in found]
