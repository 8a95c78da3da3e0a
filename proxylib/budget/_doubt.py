"""The doubt about each capital figure, and the runs that would most reduce it.

A process's variance does not depend on what a run returns. So a whole round is chosen at once: each
run in turn is the best, given those before it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, starmap

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.budget._aims import Aim
from proxylib.budget._belief import Belief
from proxylib.fitting import Places
from proxylib.threads import in_threads, serial_blas
from proxylib.validation import unseen

# The errors that count alike: shares of an entity's own SCR, and otherwise of the group's.
_TOLERANCES = {"group": 0.003, "entity": 0.01, "category": 0.005, "driver": 0.005}


@dataclass(eq=False)
class _Output:
    """In units of its process's variance."""

    places: Places
    size: float
    nugget: float
    variances: FloatArray
    # By aim: the variance of its mean, and that mean's covariance with each scenario.
    of_aims: FloatArray
    with_aims: FloatArray
    # What each scenario's own variance counts for. A mean can be known well from few runs if the
    # process is right, but at kinks it is not.
    own: FloatArray
    # And its part in the mean variance of a loss near the group's SCR.
    near: FloatArray
    # Rows whose products are what the runs chosen so far take from the covariances.
    chosen: FloatArray
    count: int = 0

    def gains(self, worth: FloatArray) -> FloatArray:
        falls = worth @ self.with_aims**2 + self.own * self.variances**2
        return np.asarray(self.size * falls / (self.variances + self.nugget))

    def take(self, row: int) -> None:
        earlier = self.chosen[: self.count]
        column = self.places.covariances([row], np.ones(1)) - earlier[:, row] @ earlier
        root = np.sqrt(max(column[row], 0) + self.nugget)
        self.chosen[self.count], self.count = (column := column / root), self.count + 1
        falls = self.with_aims[:, row] / root
        self.with_aims -= np.outer(falls, column)
        self.of_aims = np.maximum(self.of_aims - falls**2, 0)
        self.variances = np.maximum(self.variances - column**2, 0)


class Doubt:
    """At most `room` runs are chosen, and none that is `barred`."""

    def __init__(
        self, belief: Belief, aims: Sequence[Aim], room: int, barred: pd.DataFrame
    ) -> None:
        self._scenarios = scenarios = pd.concat(aim.stresses for aim in aims)
        spans = list(starmap(range, pairwise(np.cumsum([0, *(len(a.stresses) for a in aims)]))))
        points, posteriors = belief.domain.scale(scenarios), belief.posteriors
        with serial_blas():
            every = in_threads(lambda one: one.at(points), list(posteriors.values()))
        places = dict(zip(posteriors, every, strict=True))
        own = {name: one.variances() for name, one in places.items()}
        variances = pd.DataFrame(
            {
                n: one.variance * places[n].roughness * (own[n] + one.nugget)
                for n, one in posteriors.items()
            }
        )
        outputs = belief.proxy.predict(scenarios).reset_index(drop=True)
        weighed = [
            aim.weighed(outputs.take(rows), variances.take(rows))
            for aim, rows in zip(aims, spans, strict=True)
        ]
        scrs = [abs(a.value if a.kind == "entity" else aims[0].value) for a in aims]
        yardsticks = np.maximum(scrs, 0.01 * max(scrs) or 1.0)
        self.yardstick = float(yardsticks[0])
        self._worth = 1 / (yardsticks * [_TOLERANCES[aim.kind] for aim in aims]) ** 2

        def of(name: str) -> _Output:
            with_aims, of_aims = np.zeros((len(aims), len(points))), np.zeros(len(aims))
            counts, near = np.zeros((2, len(points)))
            for at, (rows, one) in enumerate(zip(spans, weighed, strict=True)):
                slopes = one.slopes[name].to_numpy() * np.sqrt(places[name].roughness[rows])
                if (weights := one.weights * slopes).any():
                    with_aims[at] = places[name].covariances(rows, weights)
                    of_aims[at] = max(0.0, with_aims[at, rows] @ weights)
                    counts[rows] = self._worth[at] * weights * slopes
                    near[rows] = weights * slopes * (at == 0)
            return _Output(
                places=places[name],
                size=posteriors[name].variance,
                nugget=posteriors[name].nugget,
                variances=own[name],
                of_aims=of_aims,
                with_aims=with_aims,
                own=counts,
                near=near,
                chosen=np.empty((room, len(points))),
            )

        with serial_blas():
            self._outputs = in_threads(of, [n for n, one in posteriors.items() if one.variance])
        known = pd.concat([belief.runs, barred])[scenarios.columns]
        fresh = unseen(scenarios.reset_index(drop=True), known, 0).drop_duplicates()
        self._is_open = np.isin(np.arange(len(scenarios)), fresh.index)

    def _variances(self) -> FloatArray:
        """Of each aim, once the runs chosen so far are in."""
        return sum((one.size * one.of_aims for one in self._outputs), np.zeros(len(self._worth)))

    def spread(self) -> tuple[float, float]:
        """The standard deviations of the group's SCR, and of one loss near it."""
        near = sum(one.size * (one.near @ (one.variances + one.nugget)) for one in self._outputs)
        return float(np.sqrt(self._variances()[0])), float(np.sqrt(near))

    def total(self) -> float:
        """Of all the figures' deviations, each over its tolerance."""
        return float(np.sqrt(self._worth @ self._variances()))

    def widest(self) -> float:
        """The largest of those, as the share of the group's SCR that would count as much."""
        return _TOLERANCES["group"] * float(np.sqrt(np.max(self._worth * self._variances())))

    def chosen(self, count: int) -> pd.DataFrame:
        rows: list[int] = []
        with serial_blas():
            while len(rows) < count and self._is_open.any():
                gains = sum(one.gains(self._worth) for one in self._outputs)
                rows.append(int(np.argmax(np.where(self._is_open, gains, -1))))
                self._is_open[rows[-1]] = False
                for one in self._outputs:
                    one.take(rows[-1])
        return self._scenarios.iloc[rows]
