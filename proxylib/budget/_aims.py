"""The figures that a budget is spent on, each as a mean of errors over a few scenarios.

To first order a percentile moves by the mean error among the losses near it. So the doubt about a
capital figure is the variance of a weighted sum, which a Gaussian process gives in closed form.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray, IntArray
from proxylib.budget._belief import Belief, slopes
from proxylib.budget._leaning import remoteness
from proxylib.capital import Estimator, ordinal, weights_of, worst_losses, worst_rows
from proxylib.firm import GROUP, Books

# Ranks from the worst loss, in multiples of the SCR's; and the simulations taken between each two.
_STRATA = np.array([0, 0.3, 0.7, 1.4, 3, 10])
_TAKEN = {"group": (80, 120, 400, 160, 160), "entity": (30, 40, 150, 50, 50)}
_TAKEN |= {"category": (0, 6, 24, 6, 0), "driver": (0, 0, 5, 0, 0)}
_REMOTE = 300
_FOR_CATEGORIES, _GRID = 10_000, 60
# The losses that count as near are those within about this share of the SCR's rank.
_NEAR = 0.15

Kind = Literal["group", "entity", "category", "driver"]


class Pool(NamedTuple):
    """Some of the simulations, and what is asked of them."""

    stresses: pd.DataFrame
    books: Books
    level: float
    estimator: Estimator


@dataclass(frozen=True, eq=False)
class Aim:
    """A capital figure, and scenarios of which each `stands_for` so many simulations."""

    kind: Kind
    name: str
    value: float
    books: Books
    stresses: pd.DataFrame
    stands_for: FloatArray
    # The gap in loss within which a simulation is near the figure.
    near: float
    # The share of simulations in a unit of loss there.
    density: float
    is_mean_beyond: bool = False

    @property
    def node(self) -> str:
        return self.name if self.kind == "entity" else GROUP

    def weighed(self, outputs: pd.DataFrame, variances: pd.DataFrame) -> "Weighed":
        """By the chance that each scenario's true loss is near the figure."""
        gaps = self.books.losses(outputs)[self.node] - self.value
        by_output = slopes(self.books, self.node, outputs)
        deviations = np.sqrt((by_output**2 * variances).sum(axis=1).to_numpy())
        widths = np.sqrt((2 * deviations) ** 2 + self.near**2) + 1e-300
        # Student's t with three degrees of freedom, since errors at kinks are far from normal.
        density = 2 / (np.pi * np.sqrt(3) * widths) / (1 + (gaps / widths) ** 2 / 3) ** 2
        weights = self.stands_for * (gaps >= 0 if self.is_mean_beyond else density)
        return Weighed(weights / (weights.sum() or 1.0), by_output)


class Weighed(NamedTuple):
    weights: FloatArray
    slopes: pd.DataFrame


def aims_of(belief: Belief, pool: Pool, generator: np.random.Generator) -> list[Aim]:
    """The SCR of the group, then of each entity; then each stand-alone figure."""
    stresses, proxy, books = pool.stresses, belief.proxy, pool.books
    remote = np.minimum(_REMOTE * remoteness(stresses), 1)
    aims = [
        _around("entity" if node else "group", node, pool, losses, generator, remote * (not node))
        for node, losses in books.losses(proxy.predict(stresses)).items()
    ]
    return [*aims, *_alone(belief, pool, generator)]


def _around(
    kind: Kind,
    name: str,
    pool: Pool,
    losses: FloatArray,
    generator: np.random.Generator,
    least: FloatArray | float = 0.0,
) -> Aim:
    """`least` is the least chance of each simulation being taken."""
    rank = ordinal(pool.level, len(losses))
    order = worst_rows(losses, int(rank * _STRATA[-1]) + 3)
    chances = np.zeros(len(losses))
    for ends, count in zip(pairwise((rank * _STRATA).astype(int)), _TAKEN[kind], strict=True):
        rows = order[slice(*ends)]
        chances[rows] = min(1.0, count / max(1, len(rows)))
    chances = np.maximum(chances, least)
    chances[order[rank - 1]] = 1
    taken: IntArray = np.flatnonzero(generator.random(len(losses)) < chances)
    ranked = weights_of(pool.estimator, pool.level, len(losses))
    reach = max(3, round(_NEAR * rank))
    above, below = losses[order[np.clip([rank - 1 - reach, rank - 1 + reach], 0, len(order) - 1)]]
    return Aim(
        kind,
        name,
        float(ranked @ worst_losses(losses, len(ranked))),
        pool.books,
        pool.stresses.iloc[taken],
        1 / chances[taken],
        float(above - below) / 2,
        2 * reach / len(losses) / max(float(above - below), 1e-100),
        pool.estimator == "tvar",
    )


def _alone(belief: Belief, pool: Pool, generator: np.random.Generator) -> Iterator[Aim]:
    categories = pool.books.firm.drivers_by_category()
    pool = pool._replace(books=pool.books.before_tax())
    proxy, books, stresses = belief.proxy, pool.books, pool.stresses
    sample = stresses[:: -(-len(stresses) // _FOR_CATEGORIES)]
    by_drivers = {tuple(own): path for path, own in categories.items()}
    for drivers, path in by_drivers.items():
        if len(drivers) > 1:
            losses = books.loss(proxy.only(drivers).predict(sample))
            alone = pool._replace(stresses=sample * sample.columns.isin(drivers) + 0.0)
            yield _around("category", path, alone, losses, generator)
    ordered = np.sort(stresses.to_numpy().T)
    ends = np.geomspace(1, len(stresses) / 2, _GRID).astype(int) - 1
    places = np.sort(np.r_[ends, len(stresses) - 1 - ends])
    axes = np.einsum("dp,de->dpe", ordered[:, places], np.eye(len(ordered)))
    grid = pd.DataFrame(axes.reshape(-1, len(ordered)), columns=stresses.columns)
    curves = books.loss(proxy.predict(grid)).reshape(len(ordered), -1)
    for name, values, curve in zip(stresses.columns, ordered, curves, strict=True):
        alone = pool._replace(stresses=pd.DataFrame({name: values}))
        aim = _around("driver", name, alone, np.interp(values, values[places], curve), generator)
        yield replace(aim, stresses=aim.stresses.reindex(columns=stresses.columns, fill_value=0.0))
