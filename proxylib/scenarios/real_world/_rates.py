"""Two-factor Black-Karasinski rates. Bonds have no formula, so they are priced on a grid.

With x the log short rate and y its target: dx = a (y − x) dt + s dW, and dy = b (m − y) dt + t dZ.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.linalg import splu

from proxylib.arrays import FloatArray
from proxylib.scenarios.real_world._grid import Grid
from proxylib.scenarios.real_world._settings import Rates

# Rates from 0.001% to 150%.
_AXIS = np.linspace(np.log(1e-5), np.log(1.5), 121)
_STEPS_A_YEAR = 16
SHORT_TERM, LONG_TERM = 1, 10


@lru_cache(maxsize=8)
def yearly_step(rates: Rates) -> tuple[FloatArray, FloatArray]:
    """Gaps from the long run go to first @ gaps + second @ normals, exactly (Van Loan, 1978)."""
    drift = np.array([[-rates.reversion, rates.reversion], [0, -rates.target_reversion]])
    shocks = np.diag([rates.volatility**2, rates.target_volatility**2])
    whole = expm(np.block([[-drift, shocks], [np.zeros((2, 2)), drift.T]]))
    step = whole[2:, 2:].T
    values, vectors = np.linalg.eigh(step @ whole[:2, 2:])
    return step, (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def zero_rate(rates: Rates, term: int, x: FloatArray, y: FloatArray) -> FloatArray:
    """Continuously compounded."""
    return np.exp(_log_rates(rates, term)(x, y))


def rate_factors(
    rates: Rates, short: FloatArray, long: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The x and y that give these annual spot rates, by Newton's method; NaN where none do."""
    grids = [_log_rates(rates, term) for term in (SHORT_TERM, LONG_TERM)]

    def curve(factors: FloatArray) -> FloatArray:
        return np.column_stack([grid(factors[:, 0], factors[:, 1]) for grid in grids])

    wanted = np.log(np.maximum(np.log1p(np.column_stack([short, long])), 1e-12))
    factors = np.clip(wanted, _AXIS[1], _AXIS[-2])
    for _ in range(60):
        found = curve(factors)
        slopes = (
            np.stack([curve(factors + nudge) - found for nudge in 1e-6 * np.eye(2)], axis=2) / 1e-6
        )
        steps = (np.linalg.pinv(slopes) @ (wanted - found)[..., None])[..., 0]
        factors = np.clip(factors + np.clip(steps, -1, 1), _AXIS[1], _AXIS[-2])
    factors[np.abs(curve(factors) - wanted).max(axis=1) > 1e-8] = np.nan
    return factors[:, 0], factors[:, 1]


@lru_cache(maxsize=256)
def _log_rates(rates: Rates, term: int) -> Grid:
    """The log of a rate is nearly linear in x and y, so little is lost between the nodes."""
    prices = np.clip(_prices(rates, term), 1e-300, 1 - 1e-12).reshape(len(_AXIS), -1)
    return Grid(_AXIS, _AXIS, np.log(-np.log(prices) / term))


@lru_cache(maxsize=256)
def _prices(rates: Rates, term: int) -> FloatArray:
    if term == 0:
        return np.ones(len(_AXIS) ** 2)
    prices, (explicit, implicit) = _prices(rates, term - 1), _crank_nicolson(rates)
    for _ in range(_STEPS_A_YEAR):
        prices = implicit.solve(explicit @ prices)
    return prices


@lru_cache(maxsize=2)
def _crank_nicolson(rates: Rates) -> tuple[Any, Any]:
    """Both drifts point inwards at the edges, so those need no condition but a one-sided slope."""
    size, gap = len(_AXIS), _AXIS[1] - _AXIS[0]
    slope = sparse.csr_array(np.gradient(np.eye(size), gap, axis=0))
    bend = sparse.csr_array(np.pad(np.diff(np.eye(size), 2, axis=0), ((1, 1), (0, 0))) / gap**2)
    same, diagonal = sparse.eye_array(size), sparse.diags_array
    x, y = (axis.ravel() for axis in np.meshgrid(_AXIS, _AXIS, indexing="ij"))
    generator = (
        diagonal(rates.reversion * (y - x)) @ sparse.kron(slope, same)
        + diagonal(rates.target_reversion * (np.log(rates.priced_long_run) - y))
        @ sparse.kron(same, slope)
        + rates.volatility**2 / 2 * sparse.kron(bend, same)
        + rates.target_volatility**2 / 2 * sparse.kron(same, bend)
        - diagonal(np.exp(x))
    )
    half, one = generator / (2 * _STEPS_A_YEAR), sparse.eye_array(size**2)
    return (one + half).tocsr(), splu((one - half).tocsc(), permc_spec="MMD_AT_PLUS_A")
