"""What gives own funds and the SCR for any move from a calibration."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Protocol

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.capital import Estimator, weights_of, worst_losses
from proxylib.monitoring._move import Move
from proxylib.monitoring._roll import Calibration, Roll
from proxylib.monitoring._settings import RollForwardSettings
from proxylib.scenarios import Driver
from proxylib.sources import Source


class Gauge(Protocol):
    # Whether thousands of rows cost no more than one.
    is_quick: ClassVar[bool]

    def figures(self, moves: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
        """`own_funds`, `scr`, its parts as `scr_NAME`, and the `basis`, for each row of moves."""


def on_date(gauge: Gauge, moves: pd.DataFrame, date: datetime.date) -> pd.DataFrame:
    return gauge.figures(moves, pd.DatetimeIndex([date] * len(moves)))


def ratio_of(figures: pd.DataFrame) -> FloatArray:
    return (figures["own_funds"] / figures["scr"].where(figures["scr"] > 0)).to_numpy()


@dataclass(frozen=True, eq=False)
class RolledGauge:
    """An internal model: each row is a roll-forward, on every simulation.

    The parts are each driver's loss alone, at the worse of its `extremes`.
    """

    calibration: Calibration
    settings: RollForwardSettings
    drivers: Mapping[str, Driver]
    simulations: Source[Iterable[pd.DataFrame]]
    count: int
    level: float
    estimator: Estimator
    extremes: pd.DataFrame
    # The calibration's stand-alone capital over its proxy's, where heavy runs corrected it.
    standalone: Mapping[str, float] = field(default_factory=dict)
    is_quick: ClassVar[bool] = False

    def figures(self, moves: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
        rolls = [
            Roll(
                self.calibration,
                Move.of(self.drivers, dict(zip(moves.columns, row, strict=True))),
                self.settings,
            )
            for row in moves.to_numpy()
        ]
        ranked = weights_of(self.estimator, self.level, self.count)
        worst = [np.zeros(0) for _ in rolls]
        for block in self.simulations.load():
            for place, roll in enumerate(rolls):
                losses = roll.now.own_funds - roll.now.proxy.own_funds(block)
                worst[place] = worst_losses(np.append(worst[place], losses), len(ranked))
        rows = []
        for roll, tail in zip(rolls, worst, strict=True):
            found = roll.headline(scr := float(ranked @ tail))
            rows.append(
                {"own_funds": found.own_funds, "scr": found.scr}
                | self._alone(roll)
                | {"proxy_scr": scr + roll.scr_overlay, "basis": found.basis}
            )
        return pd.DataFrame(rows, moves.index)

    def _alone(self, roll: Roll) -> dict[str, float]:
        names = self.extremes.columns
        stresses = pd.DataFrame(
            np.vstack([np.diag(end) for end in self.extremes.to_numpy()]), columns=names
        )
        losses = roll.now.own_funds - roll.now.proxy.own_funds(stresses).reshape(2, -1).min(axis=0)
        return {
            f"scr_{name}": max(loss, 0.0) * self.standalone.get(name, 1.0)
            for name, loss in zip(names, losses, strict=True)
        }
