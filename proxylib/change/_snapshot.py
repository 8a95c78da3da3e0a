"""All that gives one run's own funds and SCR."""

import datetime
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.capital import Case, Estimator, Measure, screened_scrs, weights_of
from proxylib.change._simulations import Simulations
from proxylib.domain import Domain
from proxylib.firm import GROUP, Books, Firm
from proxylib.fitting import Proxy
from proxylib.headline import Headline
from proxylib.monitoring import Move, Roll
from proxylib.scenarios import Driver

_MARGIN = "\0margin:"


@dataclass(frozen=True, eq=False)
class Snapshot:
    run_id: str
    date: datetime.date
    # From its calibration to its own markets and volumes. For a calibration nothing moves.
    roll: Roll
    drivers: Mapping[str, Driver]
    levels: Mapping[str, float]
    simulations: Simulations
    level: float
    estimator: Estimator
    # By node: the proxy's SCR before overlays, and the figures that the run reported.
    by_proxy: Mapping[str, float]
    headlines: Mapping[str, Headline]
    # The digest of what the proxy stands for, and the levels from which that takes its stresses.
    model: str
    bases: Mapping[str, float]
    # The calibration's heavy runs, with stresses from those bases.
    heavy_runs: Callable[[], pd.DataFrame]
    # Where the rules set the model's curve, its digest under one and the same regime.
    model_but_for_rules: str | None = None

    @property
    def firm(self) -> Firm:
        return self.roll.firm

    @property
    def move(self) -> Move:
        """Since its calibration."""
        return self.roll.move

    @property
    def domain(self) -> Domain:
        """The stresses from its own markets for which the proxy was fitted."""
        return self.roll.now.proxy.domain

    @cached_property
    def weights(self) -> dict[str, float]:
        """Of the calibration's outputs in own funds, at the run's volumes."""
        own = self.roll.calibration.proxy.weights
        return {name: weight * self.roll.volumes[name] for name, weight in own.items()}

    @cached_property
    def corrections(self) -> dict[str, float]:
        """Each node's reported SCR over the proxy's."""
        scrs = {**self.by_proxy, GROUP: self.by_proxy[GROUP] + self.roll.scr_overlay}
        return {n: (self.headlines[n].scr or 0.0) / scr if scr else 1.0 for n, scr in scrs.items()}

    @property
    def scr_overlay(self) -> float:
        """What overlays add to the group's reported SCR."""
        return self.corrections[GROUP] * self.roll.scr_overlay

    def at(self, levels: Mapping[str, float]) -> tuple[Proxy, dict[str, float]]:
        """The calibration's proxy in these markets, and each output's value there."""
        calibration = self.roll.calibration
        move = Move.between(self.drivers, calibration.levels, {**self.levels, **levels})
        stage = calibration.moved(move)
        return stage.proxy, dict(stage.base)

    def margins(self, levels: Mapping[str, float]) -> dict[str, float]:
        """What its risk margins take off own funds in these markets."""
        calibration = self.roll.calibration
        if not self.roll.closing.margins:
            return {}
        move = Move.between(self.drivers, calibration.levels, {**self.levels, **levels})
        return self.roll.margins(calibration.moved(move).scaled("", self.roll.volumes))

    def scrs_after(self, moves: pd.DataFrame) -> pd.DataFrame:
        """For each row of further moves, those SCRs on which the group's ratio depends.

        Any risk margins follow, in columns of their own.
        """
        nodes = [n for n in self.firm.nodes() if n == GROUP or self.firm.entity(n).ring_fenced]
        measures, cases, margins = [Measure.at(self.firm, node) for node in nodes], [], []
        for row in moves.to_numpy():
            further = Move.of(self.drivers, dict(zip(moves.columns, row, strict=True)))
            stage = self.roll.calibration.moved(self.move.then(further))
            cases.append(Case(stage.proxy, Books.of(self.firm, self.weights, stage.base), measures))
            margins.append(self.roll.margins(stage.scaled("", self.roll.volumes)))
        ranks = weights_of(self.estimator, self.level, self.simulations.count)
        found = screened_scrs(cases, self.simulations.stored.load(), [ranks] * len(cases))
        scrs = pd.DataFrame(found, moves.index, nodes)
        scrs[GROUP] += self.roll.scr_overlay
        scrs *= [self.corrections[node] for node in nodes]
        return scrs.join(pd.DataFrame(margins, moves.index).add_prefix(_MARGIN))

    def outputs_after(self, moves: pd.DataFrame) -> pd.DataFrame:
        stresses = moves.reindex(columns=list(self.domain.drivers), fill_value=0.0)
        return self.roll.now.proxy.predict(stresses)

    def ratios_after(self, moves: pd.DataFrame, scrs: pd.DataFrame | None = None) -> FloatArray:
        """The group's. `scrs` may stand for those of `scrs_after`, which is slow."""
        scrs = self.scrs_after(moves) if scrs is None else scrs
        proxy, books = self.roll.now.proxy, self.roll.closing
        unmoved, moved = map(books.own_funds, (proxy.at_base(), self.outputs_after(moves)))
        opening = {n: own + moved.get(n, 0) - unmoved.get(n, 0) for n, own in books.opening.items()}
        every = dict.fromkeys(self.firm.nodes(), 0.0) | {
            n: scrs[n].to_numpy() for n in scrs.columns
        }
        margins = {node: every[_MARGIN + node] for node in books.margins}
        funds = self.firm.funds(opening, every, margins)[GROUP].total
        return np.asarray(funds / scrs[GROUP].where(scrs[GROUP] > 0))
