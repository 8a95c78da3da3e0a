"""What a fitting method works on."""

from dataclasses import dataclass, replace

import numpy as np

from proxylib.arrays import BoolArray, FloatArray, IntArray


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

    def take(self, rows: IntArray | BoolArray) -> "Sample":
        return Sample(self.points[rows], self.values[rows], self.weights[rows])

    def weighted(self, weights: FloatArray) -> "Sample":
        return replace(self, weights=weights / weights.mean())
