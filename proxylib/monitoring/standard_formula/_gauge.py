"""The Standard Formula's figures for any move from a calibration."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.fitting import Proxy, own_funds
from proxylib.monitoring._move import Move
from proxylib.monitoring.standard_formula._aggregation import aggregate, solvency
from proxylib.monitoring.standard_formula._settings import Frozen, StandardFormula
from proxylib.monitoring.standard_formula._shocks import LOSS
from proxylib.scenarios import Driver

_OF_2015 = "Standard Formula, after tax"
PART_OF_2027 = (
    "Standard Formula, after tax, with the correlations of 2027 but none of its other changes; "
    "not the ratio under the 2027 rules"
)


@dataclass(frozen=True, eq=False)
class FormulaGauge:
    proxy: Proxy
    settings: StandardFormula
    drivers: Mapping[str, Driver]
    position: Move
    # Each output on the study's date, to which the frozen charges belong.
    volumes: Mapping[str, float]
    is_quick: ClassVar[bool] = True

    def figures(self, moves: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
        return self.figures_from(self.proxy.predict(moves), moves, dates)

    def figures_from(
        self, values: pd.DataFrame, moves: pd.DataFrame, dates: pd.DatetimeIndex
    ) -> pd.DataFrame:
        """`values` are the outputs and the losses: the proxies', or the heavy model's."""
        losses = {name: values[LOSS + name].to_numpy() for name in self.settings.shocks}
        for name, frozen in self.settings.frozen.items():
            losses[name] = frozen.amount * self._growth(frozen, values, moves)
        modules = aggregate(pd.DataFrame(losses, moves.index), dates, self.settings)
        totals = solvency(own_funds(values, self.proxy.weights), modules, self.settings)
        charges = modules.drop(columns="rates_bite").add_prefix("scr_")
        figures = pd.concat([totals, charges, modules["rates_bite"]], axis=1)
        return figures.assign(basis=np.where(self.settings.is_new(dates), PART_OF_2027, _OF_2015))

    def _growth(self, frozen: Frozen, values: pd.DataFrame, moves: pd.DataFrame) -> FloatArray:
        if frozen.volume is None:
            return np.ones(len(moves))
        if (driver := self.drivers.get(frozen.volume)) is None:
            return values[frozen.volume].to_numpy() / self.volumes[frozen.volume]
        stress = self.position.composed(moves)[frozen.volume].to_numpy()
        return 1 + stress / (1.0 if driver.stress == "relative" else driver.base or 1.0)
