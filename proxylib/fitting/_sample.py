"""What a fitting method works on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from proxylib.arrays import BoolArray, FloatArray, IntArray
from proxylib.streams import stream


@dataclass(frozen=True, eq=False)
class Sample:
    """Scenarios on the scaled domain, one output's results, and the weight of each."""

    points: FloatArray
    values: FloatArray
    weights: FloatArray

    @classmethod
    def unweighted(cls, points: FloatArray, values: FloatArray) -> "Sample":
        return cls(points, values, np.ones(len(values)))

    def __len__(self) -> int:
        return len(self.values)

    @property
    def drivers(self) -> int:
        return int(self.points.shape[1])

    @cached_property
    def highest_powers(self) -> IntArray:
        """A driver that takes k values cannot show the effect of a power above k − 1."""
        return np.array([len(np.unique(column)) - 1 for column in self.points.T])

    @property
    def mean(self) -> float:
        return float(np.average(self.values, weights=self.weights))

    @property
    def variance(self) -> float:
        return float(np.average((self.values - self.mean) ** 2, weights=self.weights))

    def folds(self, count: int, seed: int) -> list[BoolArray]:
        """For each fold of a cross-validation, the scenarios held out."""
        dealt = stream(seed, "folds").permutation(len(self)) % min(count, len(self))
        return [dealt == fold for fold in range(min(count, len(self)))]

    def take(self, rows: IntArray | BoolArray) -> "Sample":
        return Sample(self.points[rows], self.values[rows], self.weights[rows])

    def only(self, places: IntArray) -> "Sample":
        return replace(self, points=np.ascontiguousarray(self.points[:, places]))

    def weighted(self, weights: FloatArray) -> "Sample":
        return replace(self, weights=weights / weights.mean())
