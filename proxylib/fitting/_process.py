"""The mean of a Gaussian process, on the scaled domain."""

from dataclasses import dataclass, replace
from math import factorial, log

import numpy as np

from proxylib.arrays import FloatArray, IntArray
from proxylib.fitting._kernels import compiled
from proxylib.threads import in_threads, shares

_ROWS = 256
# Past this distance the kernel is under 1e-18.
_FURTHEST = 48.0
_SERIES = tuple(1 / factorial(power) for power in range(14))
_LOG_2 = log(2)


@dataclass(frozen=True, eq=False)
class Process:
    """The sum over centres of weight × (1 + r + smooth × r² / 3) × exp(−r).

    That is Matérn's kernel: 5/2 if `smooth`, or else 3/2. r is the distance to the centre in the
    drivers at these `places`, each multiplied by its scale, and in each column of `directions`.
    """

    places: IntArray
    scales: FloatArray
    centres: FloatArray
    weights: FloatArray
    smooth: bool
    # What drivers that are held still add to each centre's r², and to its place in each direction.
    apart: FloatArray | float = 0.0
    directions: FloatArray | None = None
    along: FloatArray | float = 0.0

    def __call__(self, points: FloatArray) -> FloatArray:
        if not len(self.places) and len(points) > 1:  # it is the same everywhere
            return np.full(len(points), self(points[:1])[0])
        points = np.ascontiguousarray(points)
        metric = np.hstack([np.diag(self.scales), self._directions])
        values, centres = np.empty(len(points)), self.centres @ metric
        centres[:, len(self.places) :] += self.along
        apart, weights = np.zeros(len(centres)) + self.apart, np.array(self.weights, np.float64)

        def evaluate(rows: slice) -> None:
            own = points[rows], np.ascontiguousarray(self.places), metric
            _evaluate(*own, (centres, apart, weights), self.smooth / 3, values[rows])

        in_threads(evaluate, shares(len(points), 4 * _ROWS))
        return values

    @property
    def _directions(self) -> FloatArray:
        return np.zeros((len(self.places), 0)) if self.directions is None else self.directions

    def only(self, kept: IntArray, point: FloatArray) -> "Process":
        """In the drivers at these places, with the others held as they are at `point`."""
        moving = np.isin(self.places, kept)
        gaps = (self.centres - point[self.places])[:, ~moving]
        return replace(
            self,
            places=np.array(
                [kept.tolist().index(place) for place in self.places[moving]], np.int64
            ),
            scales=self.scales[moving],
            centres=self.centres[:, moving],
            apart=self.apart + ((gaps * self.scales[~moving]) ** 2).sum(axis=1),
            directions=self._directions[moving],
            along=self.along + gaps @ self._directions[~moving],
        )

    def scaled(self, factor: float) -> "Process":
        return replace(self, weights=factor * self.weights)


@compiled
def _evaluate(
    points: FloatArray,
    places: IntArray,
    metric: FloatArray,
    terms: tuple[FloatArray, FloatArray, FloatArray],
    third: float,
    out: FloatArray,
) -> None:
    (centres, apart, weights), squares = terms, np.empty(_ROWS)
    own = np.empty((metric.shape[1], _ROWS))
    for start in range(0, len(out), _ROWS):
        total = out[start : start + _ROWS]
        total[:], own[:] = 0, 0
        for p, d in zip(*np.nonzero(metric)):  # noqa: B905
            for i in range(len(total)):
                own[d, i] += metric[p, d] * points[start + i, places[p]]
        for c in range(len(centres)):
            _square(own, centres[c], 0, apart[c], squares[: len(total)])
            weight = weights[c]
            for i in range(len(total)):
                r = _root(squares[i])
                total[i] += weight * (1 + r * (1 + third * r)) * _decay(r)


def correlations(
    points: FloatArray, centres: FloatArray, *, smooth: bool, half: bool = False
) -> FloatArray:
    """The kernel, with a row for each centre; with `half`, only from the diagonal on."""
    out = np.zeros((len(centres), len(points)))
    _correlate(np.ascontiguousarray(points.T), np.ascontiguousarray(centres), smooth / 3, half, out)
    return out


@compiled
def _correlate(
    points: FloatArray, centres: FloatArray, third: float, half: bool, out: FloatArray
) -> None:
    for c in range(len(centres)):
        row = out[c][c * half :]
        _square(points, centres[c], c * half, 0.0, row)
        for i in range(len(row)):
            r = _root(row[i])
            row[i] = (1 + r * (1 + third * r)) * _decay(r)


def pulls(
    centres: FloatArray, inverse: FloatArray, weights: FloatArray, *, smooth: bool
) -> FloatArray:
    """The deviance's slope in each pair's r², written over the upper half of `inverse`."""
    _pull(np.ascontiguousarray(centres.T), centres, weights, smooth, inverse)
    return inverse


@compiled
def _pull(
    points: FloatArray, centres: FloatArray, weights: FloatArray, smooth: bool, out: FloatArray
) -> None:
    squares = np.empty(len(centres))
    constant, linear = (1 / 6, 1 / 6) if smooth else (0.5, 0.0)
    for c in range(len(centres)):
        row, others, weight = out[c][c + 1 :], weights[c + 1 :], weights[c]
        _square(points, centres[c], c + 1, 0.0, squares[: len(row)])
        for i in range(len(row)):
            r = _root(squares[i])
            row[i] = (weight * others[i] - row[i]) * (constant + linear * r) * _decay(r)
        out[c, c] = 0


@compiled
def _square(
    points: FloatArray, centre: FloatArray, first: int, least: float, out: FloatArray
) -> None:
    """`points` has a row for each coordinate."""
    for i in range(len(out)):
        out[i] = least
    whole = len(points) - len(points) % 3
    for d in range(0, whole, 3):  # three at a time, since the loads and stores are the cost
        x, y, z = points[d][first:], points[d + 1][first:], points[d + 2][first:]
        a, b, c = centre[d], centre[d + 1], centre[d + 2]
        for i in range(len(out)):
            out[i] += (x[i] - a) * (x[i] - a) + (y[i] - b) * (y[i] - b) + (z[i] - c) * (z[i] - c)
    for d in range(whole, len(points)):
        x, a = points[d][first:], centre[d]
        for i in range(len(out)):
            out[i] += (x[i] - a) * (x[i] - a)


@compiled
def _root(square: float) -> float:
    r = np.sqrt(square)
    return r if r < _FURTHEST else _FURTHEST


@compiled
def _decay(r: float) -> float:
    """exp(−r), as a power of 2 times a series. Unlike the library's, it compiles to vectors."""
    halvings = np.floor(r * (1 / _LOG_2) + 0.5)
    x, c = halvings * _LOG_2 - r, _SERIES
    x2 = x * x
    x4 = x2 * x2
    low = (c[0] + c[1] * x) + x2 * (c[2] + c[3] * x)
    middle = (c[4] + c[5] * x) + x2 * (c[6] + c[7] * x)
    high = (c[8] + c[9] * x) + x2 * (c[10] + c[11] * x) + x4 * (c[12] + c[13] * x)
    power = np.int64((1023 - np.int64(np.int32(halvings))) << 52).view(np.float64)
    return (low + x4 * (middle + x4 * high)) * power  # type: ignore[no-any-return]
