"""The proxy's loss in every simulation, and what those losses say."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple
from functools import partial
from typing import Any, get_args

import numpy as np
import pandas as pd
from pydantic import Field

from proxylib.arrays import FloatArray
from proxylib.capital._quantiles import (
    Estimator,
    Quantile,
    bootstrap,
    estimate,
    narrowing,
    ordinal,
    weights_of,
    worst_losses,
)
from proxylib.capital._screen import Case, Measure, Screen
from proxylib.exhibits import Result, Values
from proxylib.firm import GROUP, Books, Firm
from proxylib.fitting import Proxy

PERCENTILES = (0.5, 0.75, 0.9, 0.95, 0.99, 0.995, 0.999)
# The share of the tail that may lie outside the domain without a warning.
_EXTRAPOLATED = 0.2


class Capital(Result):
    """The proxy's figures for the group: after tax and ring fences, but for its own funds."""

    own_funds: float
    scr: float
    scr_standard_error: float
    level: float
    estimator: Estimator
    # Each estimator's value and standard error, and the exact bootstrap's.
    estimates: dict[str, tuple[float, float]]
    simulations: int
    # Simulations beyond the fitted domain: in all, and among losses as large as the SCR.
    outside: int
    outside_in_tail: int
    percentiles: list[tuple[float, float, float]]  # level, loss, standard error
    histogram_edges: Values
    histogram_shares: Values
    entities: dict[str, float] = Field(default_factory=dict)
    # With entities: the SCR and its standard error if all were one balance sheet, before tax.
    pooled: tuple[float, float] | None = None
    # Simulations in which some output is only a screen's estimate.
    estimated: int = Field(0, exclude_if=lambda count: not count)
    # For stratified simulations: the SCR's standard error, over what independent ones would have.
    narrowing: float | None = Field(None, exclude_if=lambda factor: factor is None)

    @property
    def scrs(self) -> dict[str, float]:
        return {GROUP: self.scr, **self.entities}

    def measured(self, losses: FloatArray, estimator: Estimator | None = None) -> Quantile:
        """Of other losses in the same simulations."""
        own = estimator or self.estimator
        return estimate(losses, self.level, own, stratified=self.narrowing is not None)

    def plain(self, own_funds: float = 0.0, scr: float = 0.0) -> dict[str, Any]:
        """The JSON's keys that know nothing of entities, with these overlays."""
        value, error = self.pooled or (self.scr, self.scr_standard_error)
        funds, value = self.own_funds + own_funds, value + scr
        ratio = funds / value if value > 0 else None
        return {
            "own_funds": funds,
            "scr": value,
            "scr_standard_error": error,
            "solvency_ratio": ratio,
        }

    @property
    def solvency_ratio(self) -> float | None:
        return self.own_funds / self.scr if self.scr > 0 else None

    @property
    def tail_outside(self) -> float:
        """As a share of the simulations beyond the level."""
        return min(1.0, self.outside_in_tail / ordinal(self.level, self.simulations))

    def doubts(self) -> list[str]:
        doubts = []
        if self.scr <= 0:
            doubts.append("The SCR is not positive. Are the signs in [outputs] right?")
        if self.outside_in_tail > _EXTRAPOLATED * ordinal(self.level, self.simulations):
            doubts.append(
                f"{self.outside_in_tail:,} of the {ordinal(self.level, self.simulations):,} worst "
                "simulations lie outside the fitted domain, where the proxy extrapolates. Widen "
                "the drivers' domains."
            )
        return doubts


def simulated_losses(
    proxy: Proxy, simulations: Iterable[pd.DataFrame], opening: float | Books, depth: int = 0
) -> pd.DataFrame:
    """The group's `loss`, and whether the simulation lies `outside` the fitted domain.

    With entities, `own:NAME` is the loss of each one's own outputs, and `own:` the group's. With a
    `depth`, only so many of the worst need be the proxy's own, and others may be `estimated`.
    """
    books, tables = Books.single(proxy.weights, opening), []
    screen = Screen([Case(proxy, books, _measures(books.firm))], depth)
    for block in screen.gathered(simulations):
        columns = {"outside": proxy.domain.outside(block)}
        if depth:
            own, columns["estimated"] = next(screen.losses(block))
        else:
            own = books.own_losses(proxy.predict(block))
        parts = {f"own:{node}": loss for node, loss in own.items() if books.firm.entities}
        loss = books.firm.losses(own)[GROUP]
        tables.append(pd.DataFrame({"loss": loss, **columns, **parts}, block.index))
    return pd.concat(tables)


def _measures(firm: Firm) -> list[Measure]:
    """Every loss whose tail gives a figure: each node's, after tax and before, and their sum."""
    measures = [Measure.at(firm, node) for node in firm.nodes()]
    measures += [Measure.at(firm, n, taxed=False) for n in firm.nodes() if firm.children(n)]
    pooled = Measure(GROUP, lambda own: np.sum(list(own.values()), axis=0))
    return measures + [pooled] * bool(firm.entities)


def tail_depth(level: float, count: int) -> int:
    """How many of the worst losses the estimators and their standard errors read."""
    return 1 + max(len(weights_of(name, level, count)) for name in get_args(Estimator))


def own_losses(simulated: pd.DataFrame) -> dict[str, FloatArray]:
    """By node, from a table of `simulated_losses`."""
    names = [name for name in simulated.columns if name.startswith("own:")]
    own = {name.removeprefix("own:"): simulated[name].to_numpy() for name in names}
    return own or {GROUP: simulated["loss"].to_numpy()}


class Tails:
    """The SCR of each node, from its losses a block at a time."""

    def __init__(self, level: float, estimator: Estimator, count: int) -> None:
        self._weights = weights_of(estimator, level, count)
        self._worst: dict[str, FloatArray] = {}

    def add(self, losses: Mapping[str, FloatArray]) -> None:
        for node, own in losses.items():
            both = np.append(self._worst.get(node, []), own)
            self._worst[node] = worst_losses(both, len(self._weights))

    def scrs(self) -> dict[str, float]:
        return {node: float(self._weights @ worst) for node, worst in self._worst.items()}


def screened_scrs(
    cases: Sequence[Case], simulations: Iterable[pd.DataFrame], weights: Sequence[FloatArray]
) -> list[list[float]]:
    """Of each measure of each case. `weights` has each case's estimator, from `weights_of`."""
    screen = Screen(cases, max(map(len, weights)))
    worst = [[np.zeros(0) for _ in case.measures] for case in cases]
    for block in screen.gathered(simulations):
        for at, screened in enumerate(screen.losses(block)):
            worst[at] = [
                worst_losses(np.append(tail, measure.of(screened.own)), len(weights[at]))
                for tail, measure in zip(worst[at], cases[at].measures, strict=True)
            ]
    return [[float(own @ tail) for tail in worst[at]] for at, own in enumerate(weights)]


def capital_of(
    simulated: pd.DataFrame,
    opening: float | Books,
    level: float,
    estimator: Estimator = "order",
    *,
    stratified: bool = False,
) -> Capital:
    measured = partial(estimate, stratified=stratified)
    books, entities, pooled = Books.single({}, opening), {}, None
    if books.firm.entities:
        every = books.firm.losses(own := own_losses(simulated))
        entities = {n: estimate(every[n], level, estimator).value for n in every if n != GROUP}
        pooled = astuple(measured(np.sum(list(own.values()), axis=0), level, estimator))
    losses, outside = simulated["loss"].to_numpy(), simulated["outside"].to_numpy()
    estimated = int(simulated["estimated"].sum()) if "estimated" in simulated else 0
    known = [p for p in PERCENTILES if p > level or not estimated]
    levels = sorted({level, *(p for p in known if ordinal(p, len(losses)) >= 5)})
    quantiles = {p: measured(losses, p, "order") for p in levels}
    estimates = {name: measured(losses, level, name) for name in get_args(Estimator)}
    estimates["bootstrap"] = bootstrap(losses, level).narrowed(
        narrowing(losses, level, "order") if stratified else 1.0
    )
    scr = estimates[estimator]
    low, high = np.quantile(losses, [1e-4, 1 - 1e-4])
    margin = 1e-9 * max(abs(low), abs(high))  # a proxy may be constant
    counts, edges = np.histogram(losses, 120, (low - margin, max(high, scr.value) + margin))
    return Capital(
        own_funds=books.total,
        entities=entities,
        pooled=pooled,
        scr=scr.value,
        scr_standard_error=scr.standard_error,
        level=level,
        estimator=estimator,
        estimates={name: (q.value, q.standard_error) for name, q in estimates.items()},
        simulations=len(losses),
        estimated=estimated,
        narrowing=narrowing(losses, level, estimator) if stratified else None,
        outside=int(outside.sum()),
        outside_in_tail=int(outside[losses >= scr.value].sum()),
        percentiles=[(p, q.value, q.standard_error) for p, q in quantiles.items()],
        histogram_edges=edges,
        histogram_shares=counts / len(losses),
    )
