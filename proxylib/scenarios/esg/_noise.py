"""The random part of every path, stepped exactly.

Each factor is dx = −a x dt + dW from 0, with unit volatility; equity's has a = 0. A reverting one
has its integral too. Together they are Gaussian, so a step of any length has no error.
"""

import numpy as np
from numba import njit
from scipy.linalg import expm

from proxylib.arrays import FloatArray
from proxylib.scenarios.esg._settings import Dynamics, Motion

State = tuple[Motion, bool]  # whether it is the factor's integral


def states_of(model: Dynamics) -> list[State]:
    return [
        (f, whole)
        for f in model.motions
        for whole in ((False,) if f == "equity" else (False, True))
    ]


def transition(model: Dynamics) -> tuple[FloatArray, FloatArray]:
    """A step is state → first @ state + second @ normals (Van Loan, 1978)."""
    states = states_of(model)
    size = len(states)
    drift, shocks = np.zeros((size, size)), np.zeros((size, size))
    for i, (factor, is_integral) in enumerate(states):
        drift[i, i - is_integral] = 1.0 if is_integral else -model.reversion(factor)
        for j, (other, is_other_integral) in enumerate(states):
            shocks[i, j] = model.rho(factor, other) * (not is_integral and not is_other_integral)
    if not size:
        return drift, shocks
    whole = expm(
        np.block([[-drift, shocks], [np.zeros((size, size)), drift.T]]) / model.steps_a_year
    )
    step = whole[size:, size:].T
    covariance = step @ whole[:size, size:]
    # The symmetric root is unique, and exists even where correlation is perfect.
    values, vectors = np.linalg.eigh((covariance + covariance.T) / 2)
    return np.ascontiguousarray(step), (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


@njit(cache=True, nogil=True)
def walk(normals: FloatArray, step: FloatArray, root: FloatArray, out: FloatArray) -> None:
    """From normals by pair, step and state, to states by state, path and time."""
    pairs, steps, size = normals.shape
    for pair in range(pairs):
        for i in range(size):
            out[i, 2 * pair, 0] = out[i, 2 * pair + 1, 0] = 0.0
        for t in range(steps):
            for i in range(size):
                value = 0.0
                for j in range(size):
                    value += step[i, j] * out[j, 2 * pair, t] + root[i, j] * normals[pair, t, j]
                out[i, 2 * pair, t + 1], out[i, 2 * pair + 1, t + 1] = value, -value


def decayed(rate: float, times: FloatArray | float) -> FloatArray:
    """The integral of exp(−rate × s) up to each time."""
    return np.asarray(-np.expm1(-rate * np.asarray(times)) / rate)


def integral_covariance(
    model: Dynamics, one: Motion, other: Motion, times: FloatArray | float
) -> FloatArray:
    a, b = model.reversion(one), model.reversion(other)
    both = times - decayed(a, times) - decayed(b, times) + decayed(a + b, times)
    return np.asarray(model.rho(one, other) * both / (a * b))
