"""An internal model's risk margin (Articles 37, 38 and 58 of Regulation 2015/35).

In each simulation the loss from the risks that cannot be hedged is split among their carriers. A
future year's SCR is the value at risk of those parts, each run off by its carrier. After a market
move only a few scenarios are valued, for each carrier's stand-alone capital. Those are combined by
their correlations, and the SCR moves as that combination does.
"""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from pydantic import Field

from proxylib.arrays import FloatArray
from proxylib.capital._allocation import setting_ranks
from proxylib.capital._quantiles import Estimator, weights_of, worst_losses, worst_rows
from proxylib.exhibits import Result
from proxylib.firm import Books, Firm
from proxylib.fitting import Proxy
from proxylib.rules import CostOfCapital, Curve

# The scenarios by which each carrier's risks are followed through a move.
_FOLLOWED = 16
_WHOLE = "\0"


class Terms(Result):
    """A regime's, from a day on."""

    start: datetime.date
    title: str
    cost: CostOfCapital
    curve: Curve


class Exposure(Result):
    """Of a node's own outputs. Its lists by carrier are in the order of the run-off's columns."""

    # By year from 0.
    scrs: list[float]
    standalone: list[float]
    correlations: list[list[float]]
    # For each carrier, stresses near that stand-alone capital, by driver.
    scenarios: list[dict[str, list[float]]]
    # What those gave at the calibration.
    followed: list[float] = Field(default_factory=list)

    def after(self, followed: FloatArray, run_off: FloatArray, year: int) -> FloatArray:
        """The SCRs from that year on, given the followed losses in it.

        A risk that outlives its carrier, through new business, runs off as it would today.
        """
        left = np.pad(run_off, ((0, year), (0, 0)))[year:]
        shares = np.where(left[0] > 0, left / np.where(left[0] > 0, left[0], 1), run_off)
        scrs = np.pad(self.scrs, (0, year))[year:]
        then = np.array(self.standalone)
        ratios = np.divide(
            then, self.followed, out=np.ones(len(then)), where=np.array(self.followed) > 0
        )
        now = np.maximum(then + _tamed(ratios) * (followed - self.followed), 0)
        before, after = (
            np.sqrt(np.maximum((own @ np.array(self.correlations) * own).sum(axis=1), 0))
            for own in (left * then, shares * now)
        )
        ratios = np.divide(scrs, before, out=np.ones(len(before)), where=before > 0)
        return np.asarray(np.maximum(scrs + _tamed(ratios) * (after - before), 0))


def _tamed(ratios: FloatArray) -> FloatArray:
    """A ratio far from 1 is of two amounts near nothing, and says nothing of larger ones."""
    return np.where((ratios > 0.5) & (ratios < 2), ratios, 1.0)


class RiskMargin(Result):
    is_deducted: bool
    firm: Firm
    # By year and carrier, as shares of year 0's.
    run_off: list[list[float]]
    # By node. Under `_WHOLE` are the scenarios of all the nodes together.
    exposures: dict[str, Exposure]
    terms: list[Terms]
    # The calibration's: its date, and its stresses from the study's base.
    date: datetime.date
    position: dict[str, float]

    def terms_on(self, date: datetime.date | None) -> Terms:
        return [one for one in self.terms if one.start <= (date or self.date)][-1]

    @cached_property
    def _scenarios(self) -> pd.DataFrame:
        every = [pd.DataFrame(some) for one in self.exposures.values() for some in one.scenarios]
        return pd.concat([pd.DataFrame(index=[0]), *every], ignore_index=True).fillna(0.0)

    def followed(self, proxy: Proxy, *others: Proxy) -> dict[str, FloatArray]:
        """Each node's mean loss in each carrier's scenarios: its own, or the whole firm's if more.

        Where a kink hides a risk from a node, its own scenarios say nothing of that risk.
        """
        stresses = self._scenarios.reindex(columns=list(proxy.domain.drivers), fill_value=0.0)
        outputs = pd.concat([one.predict(stresses) for one in (proxy, *others)], axis=1)
        funds, found = Books(self.firm, proxy.weights, {}).own_funds(outputs), {}
        for place, node in enumerate(self.exposures):
            if node != _WHOLE:
                losses = (funds[node][0] - funds[node][1:]).reshape(
                    len(self.exposures), -1, _FOLLOWED
                )
                found[node] = losses[[place, -1]].mean(axis=2).max(axis=0)
        return found

    def scrs(
        self, proxy: Proxy, year: int = 0, others: Sequence[Proxy] = ()
    ) -> dict[str, FloatArray]:
        """Each node's own by year, by the calibration's proxy as it has been rolled to `year`.

        `others` give any outputs that it lacks.
        """
        run_off, followed = np.array(self.run_off), self.followed(proxy, *others)
        return {n: self.exposures[n].after(own, run_off, year) for n, own in followed.items()}

    def measured(
        self,
        proxy: Proxy,
        sample: pd.DataFrame,
        risks: Sequence[list[str]],
        measure: tuple[float, Estimator],
    ) -> "RiskMargin":
        """With its exposures. `risks` has each carrier's drivers. Tax gives no relief."""
        found = dict(_exposures(proxy, self, sample, risks, measure))
        followed = RiskMargin(**dict(self) | {"exposures": found}).followed(proxy)
        found |= {
            n: found[n].model_copy(update={"followed": f.tolist()}) for n, f in followed.items()
        }
        return RiskMargin(**dict(self) | {"exposures": found})

    def at(
        self,
        proxy: Proxy,
        shifts: Mapping[str, float],
        date: datetime.date | None = None,
        year: int = 0,
        others: Sequence[Proxy] = (),
    ) -> dict[str, float]:
        """Each node's own, after the move that rolled the proxy."""
        terms, scrs = self.terms_on(date), self.scrs(proxy, year, others)
        moved = {n: self.position.get(n, 0.0) + shifts.get(n, 0.0) for n in terms.curve.shapes}
        times = np.arange(1.0, len(self.run_off) + 1)
        (prices,) = terms.curve.prices(pd.DataFrame(moved, [0]), times, basic=True)
        return {node: float(terms.cost.margin(own, prices)) for node, own in scrs.items()}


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


def _exposures(
    proxy: Proxy,
    margin: RiskMargin,
    sample: pd.DataFrame,
    risks: Sequence[list[str]],
    measure: tuple[float, Estimator],
) -> Iterator[tuple[str, Exposure]]:
    books, (level, estimator) = Books.of(margin.firm, proxy.weights, proxy.at_base()), measure
    weights = weights_of(estimator, level, len(sample))
    near = setting_ranks(level, estimator, len(sample))
    near = near[np.linspace(0, len(near) - 1, _FOLLOWED).round().astype(int)]

    def losses(drivers: list[str]) -> dict[str, FloatArray]:
        own = books.own_losses(proxy.only(drivers).predict(sample[drivers]))
        return own | {_WHOLE: np.sum(list(own.values()), axis=0)}

    def capital(loss: FloatArray) -> float:
        return max(float(weights @ worst_losses(loss, len(weights))), 0.0)

    alone = [losses(drivers) for drivers in risks]
    together = alone[0] if len(alone) == 1 else losses([name for one in risks for name in one])
    for node, whole in together.items():
        own = np.column_stack([one[node] for one in alone])
        sizes = np.abs(own) + np.finfo(float).tiny
        split = own + (whole - own.sum(axis=1))[:, None] * sizes / sizes.sum(axis=1, keepdims=True)
        tails = (worst_rows(loss, near[-1] + 1)[near] for loss in own.T)
        with np.errstate(invalid="ignore", divide="ignore"):
            correlations = np.nan_to_num(np.atleast_2d(np.corrcoef(own.T)))
        np.fill_diagonal(correlations, 1)
        yield (
            node,
            Exposure(
                scrs=[capital(split @ shares) for shares in margin.run_off if node != _WHOLE],
                standalone=[capital(loss) for loss in own.T],
                correlations=correlations.tolist(),
                scenarios=[
                    {name: sample[name].iloc[rows].tolist() for name in drivers}
                    for drivers, rows in zip(risks, tails, strict=True)
                ],
            ),
        )
