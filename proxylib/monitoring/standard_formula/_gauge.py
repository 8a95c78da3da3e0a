"""The Standard Formula's figures for any move from a calibration."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from proxylib.domain import Domain
from proxylib.firm import GROUP
from proxylib.fitting import Proxy
from proxylib.headline import NET_OF_MARGIN
from proxylib.monitoring._gauge import entity_column
from proxylib.monitoring._move import Move
from proxylib.monitoring.standard_formula._formula import Formula
from proxylib.monitoring.standard_formula._settings import ADJUSTMENT
from proxylib.monitoring.standard_formula._solvency import Solvency
from proxylib.rules import Regime

INDEX_MEAN = "index_mean"


def basis_of(formula: Formula, regime: Regime) -> str:
    is_net = bool(formula.carried and formula.margin and formula.margin.deduct)
    is_taxed = formula.settings.tax_rate or any(one.tax for one in formula.firm.entities.values())
    tax = "after" if is_taxed else "before"
    return f"Standard Formula under {regime.title}, {tax} tax" + NET_OF_MARGIN * is_net


@dataclass(frozen=True, eq=False)
class FormulaGauge:
    proxy: Proxy
    formula: Formula
    position: Move
    # Each output on the study's date, to which the frozen charges belong.
    volumes: Mapping[str, float]
    is_quick: ClassVar[bool] = True

    @property
    def zone(self) -> Domain:
        domain = self.proxy.domain
        return domain.only(np.flatnonzero(np.array(domain.drivers) != ADJUSTMENT))

    def adjusted(self, moves: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
        """With the symmetric adjustment after each, if the proxies take that."""
        if not self.formula.settings.symmetric_adjustment:
            return moves
        stresses, found = self.position.composed(moves), np.zeros(len(moves))
        for regime, rows in self.formula.by_regime(dates):
            found[rows] = self.formula.adjustment(stresses.iloc[rows], dates[rows], regime)
        return moves.assign(**{ADJUSTMENT: found})

    def figures(self, moves: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
        return self.figures_from(self.proxy.predict(self.adjusted(moves, dates)), moves, dates)

    def figures_from(
        self, values: pd.DataFrame, moves: pd.DataFrame, dates: pd.DatetimeIndex
    ) -> pd.DataFrame:
        """`values` are the outputs and the losses: the proxies', or the heavy model's."""
        formula, stresses, tables = self.formula, self.position.composed(moves), []
        for regime, rows in formula.by_regime(dates):
            own = stresses.iloc[rows]
            found = Solvency(formula, regime, values.iloc[rows], own, self.volumes).figures()
            table = pd.DataFrame(found.pop(GROUP), rows)
            table["rates_bite"] = np.where(table.pop("is_up"), "up", "down")
            for name, share in zip(("mcr_floor", "mcr_cap"), regime.mcr.corridor, strict=True):
                table[name] = share * table["scr"]
            if formula.settings.symmetric_adjustment:
                table[ADJUSTMENT] = formula.adjustment(own, dates[rows], regime)
                table[INDEX_MEAN] = formula.mean_on(dates[rows])
            for name, one in found.items():
                one["ratio"] = one["own_funds"] / np.where(one["scr"] > 0, one["scr"], np.nan)
                for figure in ("ratio", "own_funds", "scr"):
                    table[entity_column(name, figure)] = one[figure]
            tables.append(table.assign(basis=basis_of(formula, regime)))
        return pd.concat(tables).sort_index().set_axis(moves.index)
