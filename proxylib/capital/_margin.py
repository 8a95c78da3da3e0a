"""An internal model's risk margin (Articles 37, 38 and 58 of Regulation 2015/35).

In each simulation the loss from the risks that cannot be hedged is split among their carriers. A
future year's SCR is the value at risk of those parts, each run off by its carrier. Euler's rule
gives each carrier's share of it, so that after a market move only a few scenarios need valuing.
"""

import datetime
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.capital._allocation import setting_ranks
from proxylib.capital._quantiles import Estimator, weights_of, worst_rows
from proxylib.exhibits import Result
from proxylib.firm import Books, Firm
from proxylib.fitting import Proxy
from proxylib.rules import CostOfCapital, Curve

# The scenarios by which each carrier's risks are followed through a move.
_FOLLOWED = 16


class Terms(Result):
    """A regime's, from a day on."""

    start: datetime.date
    title: str
    cost: CostOfCapital
    curve: Curve


class Exposure(Result):
    """Of a node's own outputs to the risks of one carrier."""

    node: str
    carrier: str
    # Its part of the SCR in each year from 0.
    parts: list[float]
    # Stresses near its own SCR, by driver, and the mean loss in them.
    scenarios: dict[str, list[float]]
    loss: float


class RiskMargin(Result):
    is_deducted: bool
    firm: Firm
    exposures: list[Exposure]
    terms: list[Terms]
    # The calibration's: its date, and its stresses from the study's base.
    date: datetime.date
    position: dict[str, float]

    def terms_on(self, date: datetime.date | None) -> Terms:
        return [one for one in self.terms if one.start <= (date or self.date)][-1]

    @cached_property
    def _scenarios(self) -> pd.DataFrame:
        tables = [pd.DataFrame(index=[0]), *(pd.DataFrame(one.scenarios) for one in self.exposures)]
        return pd.concat(tables, ignore_index=True).fillna(0.0)

    def scrs(self, proxy: Proxy) -> dict[str, FloatArray]:
        """Each node's own by year, by the calibration's proxy as it has been rolled."""
        stresses = self._scenarios.reindex(columns=list(proxy.domain.drivers), fill_value=0.0)
        funds = Books(self.firm, proxy.weights, {}).own_funds(proxy.predict(stresses))
        found, start = dict[str, FloatArray](), 1
        for one in self.exposures:
            rows = slice(start, start := start + len(next(iter(one.scenarios.values()))))
            loss = funds[one.node][0] - funds[one.node][rows].mean()
            growth = max(loss / one.loss, 0) if one.loss > 0 else 1.0
            found[one.node] = found.get(one.node, 0.0) + growth * np.array(one.parts)
        return {node: np.maximum(scrs, 0) for node, scrs in found.items()}

    def at(
        self,
        proxy: Proxy,
        shifts: Mapping[str, float],
        date: datetime.date | None = None,
        year: int = 0,
    ) -> dict[str, float]:
        """Each node's own, after the move that rolled the proxy, and `year` years of run-off."""
        terms, scrs = self.terms_on(date), self.scrs(proxy)
        moved = {n: self.position.get(n, 0.0) + shifts.get(n, 0.0) for n in terms.curve.shapes}
        times = np.arange(1.0, max(map(len, scrs.values()), default=0) - year + 1)
        (prices,) = terms.curve.prices(pd.DataFrame(moved, [0]), times, basic=True)
        return {node: float(terms.cost.margin(own[year:], prices)) for node, own in scrs.items()}


class Margin(Result):
    """A risk margin as a run reports it."""

    total: float
    is_deducted: bool
    rules: str
    cost: CostOfCapital
    curve: str
    # Of each entity's own business.
    entities: dict[str, float]
    # By year from 0, added up over the entities.
    future_scrs: list[float]

    @classmethod
    def of(
        cls,
        margin: RiskMargin,
        proxy: Proxy,
        shifts: Mapping[str, float] | None = None,
        date: datetime.date | None = None,
    ) -> "Margin":
        found, terms = margin.at(proxy, shifts or {}, date), margin.terms_on(date)
        return cls(
            total=sum(found.values()),
            is_deducted=margin.is_deducted,
            rules=terms.title,
            cost=terms.cost,
            curve=terms.curve.described(),
            entities={node: own for node, own in found.items() if node},
            future_scrs=np.atleast_1d(sum(margin.scrs(proxy).values())).tolist(),
        )


def exposures(
    proxy: Proxy,
    firm: Firm,
    sample: pd.DataFrame,
    risks: Mapping[str, list[str]],
    run_off: FloatArray,
    measure: tuple[float, Estimator],
) -> list[Exposure]:
    """`risks` has each carrier's drivers, and `run_off` a column for each. Tax gives no relief."""
    books, (level, estimator) = Books.of(firm, proxy.weights, proxy.at_base()), measure

    def losses(drivers: list[str]) -> dict[str, FloatArray]:
        return books.own_losses(proxy.only(drivers).predict(sample[drivers]))

    alone = [losses(drivers) for drivers in risks.values()]
    together = alone[0] if len(alone) == 1 else losses([n for one in risks.values() for n in one])
    weights = weights_of(estimator, level, len(sample))
    near = setting_ranks(level, estimator, len(sample))
    depth, found = max(len(weights), near[-1] + 1), []
    for node, whole in together.items():
        own = np.column_stack([one[node] for one in alone])
        sizes = np.abs(own) + np.finfo(float).tiny
        split = own + (whole - own.sum(axis=1))[:, None] * sizes / sizes.sum(axis=1, keepdims=True)
        parts = np.zeros(run_off.shape)
        for year, shares in enumerate(run_off):
            tail = split[worst_rows(split @ shares, depth)] * shares
            scr, euler = weights @ tail[: len(weights)].sum(axis=1), tail[near].mean(axis=0)
            parts[year] = euler * scr / euler.sum() if min(scr, euler.sum()) > 0 else 0
        for place, (carrier, drivers) in enumerate(risks.items()):
            rows = worst_rows(own[:, place], depth)[near[:: -(-len(near) // _FOLLOWED)]]
            # What is left of an output that has none of these risks is rounding.
            if np.abs(own[:, place]).max() > 1e-9 * np.abs(list(books.opening.values())).max():
                found.append(
                    Exposure(
                        node=node,
                        carrier=carrier,
                        parts=parts[:, place].tolist(),
                        scenarios={name: sample[name].iloc[rows].tolist() for name in drivers},
                        loss=float(own[rows, place].mean()),
                    )
                )
    return found
