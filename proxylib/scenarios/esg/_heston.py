"""Heston's paths, by the quadratic-exponential scheme (Andersen, 2008).

The variance is drawn from a law with its exact mean and variance, so it is sound near 0, where
Feller's condition fails. Each step is corrected to make deflated equity an exact martingale.
"""

from math import ceil, exp, log, sqrt, tanh

import numpy as np
from numba import njit
from scipy.interpolate import CubicSpline
from scipy.special import log_ndtr

from proxylib.arrays import FloatArray, IntArray

_STEPS_A_YEAR = 12
# The most of its way to the mean that the variance goes in one step.
_REVERTED = 0.5
# The ratio of variance to squared mean above which the law is exponential.
_SWITCH = 1.5
# Paths that are stepped side by side, so that the processor can take several roots at once.
_TOGETHER = 128
# A table of −log Φ(−z), which would be half of the time. Below its range the variance is always 0.
_LOWEST, _HIGHEST, _PIECES = -2.0, 10.0, 32
_NODES = np.arange(_LOWEST, _HIGHEST + 0.01, 1 / _PIECES)
_CUBICS = np.ascontiguousarray(CubicSpline(_NODES, -log_ndtr(-_NODES)).c.T)


def draws(reversion: float, steps_a_year: int) -> int:
    """Normals in each of the paths' steps: one for each substep, and one more if those are many."""
    substeps = ceil(max(_STEPS_A_YEAR, reversion / _REVERTED) / steps_a_year)
    return substeps + (substeps > 1)


@njit(cache=True, nogil=True, error_model="numpy")
def heston_walk(
    normals: FloatArray,
    motion: FloatArray,
    starts: FloatArray,
    outer: IntArray,
    terms: tuple[float, float, float],
    out: FloatArray,
) -> None:
    """Fill `out` with the log of deflated equity, and the variance so far, by path and time.

    `normals` is by pair, step and draw. `motion` is by path and time: the part of equity's Brownian
    motion that is apart from the variance's. `starts` has the variance, its long-run mean and its
    volatility, by outer scenario. `terms` are the mean reversion, the correlation and a step's
    length.
    """
    reversion, rho, length = terms
    steps, parts = normals.shape[1], max(1, normals.shape[2] - 1)
    dt = length / parts
    kept = exp(-reversion * dt)
    # The weight of each end in the variance's integral over a substep.
    ends = tanh(reversion * dt / 2) / reversion
    apart = 1 - rho * rho * 2 * ends / dt
    shared = sqrt((apart if parts == 1 else 1 - rho * rho) * dt) / length
    for first in range(0, len(motion), _TOGETHER):
        count, rows = min(_TOGETHER, len(motion) - first), outer[first : first + _TOGETHER]
        now, mean, size = starts[rows, 0], starts[rows, 1], starts[rows, 2]
        slope = (apart - 1) * ends / 2 + rho * (1 + reversion * ends) / size
        from_now = size * size * kept * (1 - kept) / reversion
        from_mean = mean * size * size * (1 - kept) ** 2 / (2 * reversion)
        z, expected, spread = np.empty(count), np.empty(count), np.empty(count)
        drawn, sums = np.empty((3, count)), np.empty((4, count))
        low = np.empty(count, np.int64)
        after, gain, square = drawn[0], drawn[1], drawn[2]
        gains, squares, integral, roots = sums[0], sums[1], sums[2], sums[3]
        out[:, first : first + count, 0] = 0.0
        for step in range(steps):
            for at in range(count):
                gains[at], squares[at], integral[at], roots[at] = 0.0, 1.0, 0.0, 0.0
            for part in range(parts):
                for at in range(0, count, 2):
                    z[at] = normals[(first + at) // 2, step, part]
                    z[at + 1] = -z[at]
                for at in range(count):
                    expected[at] = mean[at] + (now[at] - mean[at]) * kept
                    spread[at] = now[at] * from_now[at] + from_mean[at]
                _draw(expected, spread, slope, z, drawn, low)
                for at in range(count):
                    own = mean[at] * (dt - 2 * ends) + (now[at] + after[at]) * ends
                    integral[at] += own
                    roots[at] += sqrt(own)
                for at in range(count):
                    now[at] = after[at]
                    gains[at] += gain[at]
                    squares[at] *= square[at]
            for at in range(count):
                path, loading = first + at, shared * roots[at]
                logs = gains[at] + (_log(squares[at]) - apart * integral[at]) / 2
                logs += loading * (motion[path, step + 1] - motion[path, step])
                if parts > 1:
                    rest = sqrt(max(apart * integral[at] - loading * loading * length, 0.0))
                    logs += rest * (1 - 2 * (at % 2)) * normals[path // 2, step, parts]
                out[0, path, step + 1] = out[0, path, step] + logs
                out[1, path, step + 1] = out[1, path, step] + integral[at]


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _log(value: float) -> float:
    """Near 1, where it nearly always is, a series is as exact and far quicker."""
    if abs(value - 1) > 0.06:
        return log(value)
    s = (value - 1) / (value + 1)
    square = s * s
    return 2 * s * (1 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7 + square / 9))))


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _draw(
    expected: FloatArray,
    spread: FloatArray,
    slope: FloatArray,
    z: FloatArray,
    out: FloatArray,
    low: IntArray,
) -> None:
    """The next variance v, from its mean and variance.

    Then a and b, such that exp(a) √b is exp(slope × v) over its mean. Every path is first drawn as
    a square, in a loop with no branch, and those near 0 are listed in `low` and drawn again.
    """
    after, gain, square = out[0], out[1], out[2]
    for at in range(len(z)):
        centre = sqrt(abs(expected[at] * expected[at] - spread[at] / 2))
        scale = expected[at] - centre
        after[at] = centre + z[at] * (2 * sqrt(abs(centre * scale)) + scale * z[at])
        square[at] = 1 - 2 * slope[at] * scale
        gain[at] = slope[at] * (after[at] - centre / square[at])
    count = 0
    for at in range(len(z)):
        low[count] = at
        count += spread[at] > _SWITCH * expected[at] * expected[at]
    for at in low[:count]:
        mean = expected[at]
        scale = (spread[at] / mean + mean) / 2
        # The variance is above 0 with a chance of mean / scale, and is then exponential.
        after[at] = scale * max(_exponential(z[at]) + log(mean / scale), 0.0)
        room = 1 - slope[at] * scale
        gain[at], square[at] = slope[at] * after[at], (room / (room + slope[at] * mean)) ** 2


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _exponential(z: float) -> float:
    """The exponential draw at the same quantile as this normal one, to nine places."""
    place = (min(max(z, _LOWEST), _HIGHEST - 1e-9) - _LOWEST) * _PIECES
    piece = int(place)
    way = (place - piece) / _PIECES
    return float(
        ((_CUBICS[piece, 0] * way + _CUBICS[piece, 1]) * way + _CUBICS[piece, 2]) * way
        + _CUBICS[piece, 3]
    )
