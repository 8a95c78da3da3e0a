"""Copulas fitted to the ranks of a history."""

from collections.abc import Callable
from typing import get_args

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from proxylib.arrays import FloatArray
from proxylib.scenarios import Copula, CopulaKind, log_density, nearest_correlation


def ranks_of(history: pd.DataFrame) -> FloatArray:
    return np.asarray(history.rank() / (len(history) + 1))


def with_tau(kind: CopulaKind, tau: float, df: float | None = None) -> Copula:
    """The copula of a pair that has this Kendall's tau."""
    if kind in ("gaussian", "t"):
        rho = float(np.sin(np.pi * tau / 2))
        return Copula(copula=kind, correlation=[[1, rho], [rho, 1]], df=df)
    return Copula(copula=kind, theta=(2 * tau if kind.endswith("clayton") else 1) / (1 - tau))


def fitted_copulas(history: pd.DataFrame) -> list[tuple[Copula, float]]:
    """Each with its AIC, best first. Correlations are by Kendall's tau, the rest by likelihood."""
    levels = ranks_of(history)
    matrix = np.round(np.sin(np.pi / 2 * history.corr("kendall").to_numpy()), 4)
    if np.linalg.eigvalsh(matrix).min() < 1e-4:
        matrix = nearest_correlation(matrix)
    rows, pairs = matrix.tolist(), len(matrix) * (len(matrix) - 1) // 2

    def best(copula: Callable[[float], Copula], low: float, high: float) -> Copula:
        found = minimize_scalar(
            lambda x: -log_density(copula(x), levels).sum(), bounds=(low, high), method="bounded"
        )
        return copula(float(found.x))

    candidates = [
        (Copula(correlation=rows), pairs),
        (best(lambda x: Copula(copula="t", correlation=rows, df=1 / x), 0.01, 0.5), pairs + 1),
    ]
    for kind in get_args(CopulaKind)[2:]:
        candidates.append((best(lambda tau, kind=kind: with_tau(kind, tau), 0.001, 0.95), 1))  # type: ignore[misc]
    scored = [
        (copula, 2 * count - 2 * float(log_density(copula, levels).sum()))
        for copula, count in candidates
    ]
    return sorted(scored, key=lambda pair: pair[1])
