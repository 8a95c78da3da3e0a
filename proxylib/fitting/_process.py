"""The mean of a Gaussian process, on the scaled domain."""

from dataclasses import dataclass, replace
from math import factorial

import numpy as np

from proxylib.arrays import FloatArray, IntArray
from proxylib.fitting._kernels import compiled
from proxylib.threads import in_threads, shares

_ROWS = 256
# exp(−r) is the 64th power of a short series in r / 64, which compiles to vector instructions as
# the library's does not. Past this distance it is under 1e-20 anyway.
_FURTHEST = 48.0
_SERIES = np.array([1 / factorial(power) for power in range(14, -1, -1)])


@dataclass(frozen=True, eq=False)
class Process:
    """The sum over centres of weight × (1 + r + smooth × r² / 3) × exp(−r).

    That is Matérn's kernel: 5/2 if `smooth`, or else 3/2. r is the distance to the centre in the
    drivers at these `places`, each multiplied by its scale.
    """

    places: IntArray
    scales: FloatArray
    centres: FloatArray
    weights: FloatArray
    smooth: bool
    # What drivers that are held still add to each centre's r².
    apart: FloatArray | float = 0.0

    def __call__(self, points: FloatArray) -> FloatArray:
        values, centres = np.empty(len(points)), np.ascontiguousarray(self.centres * self.scales)
        apart, weights = np.zeros(len(centres)) + self.apart, np.array(self.weights, np.float64)
        if not len(self.places):  # it is the same everywhere
            _evaluate(
                np.zeros((0, 1)), centres, apart, weights, self.smooth / 3, one := np.empty(1)
            )
            return np.full(len(points), one[0])

        def evaluate(rows: slice) -> None:
            own = np.ascontiguousarray((points[rows, self.places] * self.scales).T)
            _evaluate(own, centres, apart, weights, self.smooth / 3, values[rows])

        in_threads(evaluate, shares(len(points), 4 * _ROWS))
        return values

    def only(self, kept: IntArray, point: FloatArray) -> "Process":
        """In the drivers at these places, with the others held as they are at `point`."""
        moving = np.isin(self.places, kept)
        gaps = ((self.centres - point[self.places]) * self.scales)[:, ~moving]
        return replace(
            self,
            places=np.array(
                [kept.tolist().index(place) for place in self.places[moving]], np.int64
            ),
            scales=self.scales[moving],
            centres=self.centres[:, moving],
            apart=self.apart + (gaps**2).sum(axis=1),
        )

    def scaled(self, factor: float) -> "Process":
        return replace(self, weights=factor * self.weights)


@compiled
def _evaluate(
    points: FloatArray,
    centres: FloatArray,
    apart: FloatArray,
    weights: FloatArray,
    third: float,
    out: FloatArray,
) -> None:
    """`points` has a row for each driver."""
    squares = np.empty(_ROWS)
    for start in range(0, len(out), _ROWS):
        total = out[start : start + _ROWS]
        total[:] = 0
        for c in range(len(centres)):
            squares[:] = apart[c]
            for d in range(len(points)):
                row, centre = points[d][start : start + _ROWS], centres[c, d]
                for i in range(len(total)):
                    squares[i] += (row[i] - centre) * (row[i] - centre)
            weight = weights[c]
            for i in range(len(total)):
                r = np.sqrt(squares[i])
                r = r if r < _FURTHEST else _FURTHEST
                total[i] += weight * (1 + r * (1 + third * r)) * _decay(r)


@compiled
def _decay(r: float) -> float:
    x, value = r * (-1 / 64), 0.0
    for power in range(len(_SERIES)):
        value = value * x + _SERIES[power]
    for _ in range(6):
        value *= value
    return value
