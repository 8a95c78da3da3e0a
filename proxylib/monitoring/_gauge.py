"""What gives own funds and the SCR for any move from a calibration."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Protocol

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.capital import Estimator, Tails
from proxylib.firm import GROUP, Firm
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


def entity_column(entity: str, figure: str) -> str:
    return f"entity_{figure}:{entity}"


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
    firm: Firm = field(default_factory=Firm)
    is_quick: ClassVar[bool] = False

    def figures(self, moves: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
        rolls = [
            Roll(
                self.calibration,
                Move.of(self.drivers, dict(zip(moves.columns, row, strict=True))),
                self.settings,
                self.firm,
                day.date(),
            )
            for row, day in zip(moves.to_numpy(), dates, strict=True)
        ]
        measure = self.level, self.estimator, self.count
        tails, pooled = [Tails(*measure) for _ in rolls], [Tails(*measure) for _ in rolls]
        for block in self.simulations.load():
            for roll, tail, plain in zip(rolls, tails, pooled, strict=True):
                own = roll.books().own_losses(roll.now.proxy.predict(block))
                tail.add(self.firm.losses(own))
                plain.add({GROUP: np.sum(list(own.values()), axis=0)} if self.firm.entities else {})
        rows = []
        for roll, tail, plain in zip(rolls, tails, pooled, strict=True):
            group, *entities = (found := roll.headlines(scrs := tail.scrs())).values()
            scr = (plain.scrs() or scrs)[GROUP] + roll.scr_overlay
            row: dict[str, object] = {"own_funds": group.own_funds, "scr": group.scr}
            row |= self._alone(roll) | {"proxy_scr": scr, "basis": group.basis}
            if margin := self.calibration.margin:
                row["risk_margin"] = sum(
                    margin.at(roll.now.proxy, roll.move.shifts, roll.date).values()
                )
            row |= {"proxy_own_funds": roll.own_funds} if entities or roll.closing.margins else {}
            for name, one in zip(list(found)[1:], entities, strict=True):
                ratio = np.nan if one.solvency_ratio is None else one.solvency_ratio
                figures = {"ratio": ratio, "own_funds": one.own_funds, "scr": one.scr}
                row |= {entity_column(name, kind): value for kind, value in figures.items()}
            rows.append(row)
        return pd.DataFrame(rows, moves.index)

    def _alone(self, roll: Roll) -> dict[str, float]:
        names = self.extremes.columns
        stresses = pd.DataFrame(
            np.vstack([np.diag(end) for end in self.extremes.to_numpy()]), columns=names
        )
        losses = roll.books().before_tax().loss(roll.now.proxy.predict(stresses))
        return {
            f"scr_{name}": max(loss, 0.0) * self.calibration.drivers.get(name, 1.0)
            for name, loss in zip(names, losses.reshape(2, -1).max(axis=0), strict=True)
        }
