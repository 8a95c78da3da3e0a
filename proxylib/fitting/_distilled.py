"""A polynomial that follows a proxy which is none, for systems that take nothing else."""

from dataclasses import dataclass, replace
from itertools import combinations
from math import ceil

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.fitting._adaptive import adaptive
from proxylib.fitting._basis import design_matrix
from proxylib.fitting._function import ProxyFunction
from proxylib.fitting._polynomial import Polynomial
from proxylib.fitting._proxy import Proxy, own_funds
from proxylib.fitting._sample import Sample
from proxylib.fitting._settings import SCENARIOS_A_TERM, FitSettings
from proxylib.streams import stream

_SAMPLE, _WORST, _EXTREMES = 16_000, 4000, 20
# The worst losses, among which is the SCR: their share of the scenarios, and of the fit's weight.
_TAIL, _TAIL_WEIGHT = 0.01, 0.2
_MOST_TERMS = 200
_MAIN_DRIVERS, _CROSSED = 10, ((1, 1), (2, 1), (1, 2))


@dataclass(frozen=True, eq=False)
class Distilled:
    proxy: Proxy
    # By output, against the proxy that it follows.
    rmse: dict[str, float]
    # That proxy's losses, and its own from the same base; None unless the outputs have weights.
    losses: tuple[FloatArray, FloatArray] | None


def distilled(proxy: Proxy, scenarios: pd.DataFrame | None) -> Distilled:
    """Over these scenarios, or else over the domain.

    The worst losses and each driver's extremes are always fitted, or it would run wild there.
    """
    domain = proxy.domain
    if scenarios is None:
        scenarios = domain.unscale(_uniform(4 * _SAMPLE, len(domain.drivers)))
    values, rows = (
        proxy.predict(scenarios),
        [np.arange(0, len(scenarios), -(-len(scenarios) // _SAMPLE))],
    )
    for name in domain.drivers:
        order = np.argsort(scenarios[name].to_numpy(), kind="stable")
        rows += [order[:_EXTREMES], order[-_EXTREMES:]]
    tail = np.zeros(0, np.int64)
    if proxy.weights:
        tail = np.argsort(own_funds(values, proxy.weights), kind="stable")
        tail = tail[: ceil(_TAIL * len(tail))]
        tail = np.union1d(tail[:_EXTREMES], tail[:: ceil(len(tail) / _WORST)])
    taken = np.unique(np.concatenate([*rows, tail]))
    weights = (1 - _TAIL_WEIGHT) + _TAIL_WEIGHT * len(taken) / max(1, len(tail)) * np.isin(
        taken, tail
    )
    points = np.ascontiguousarray(domain.scale(scenarios.iloc[taken]))
    most = min(_MOST_TERMS, max(1, len(points) // SCENARIOS_A_TERM))
    functions = dict(proxy.functions)
    for name, function in proxy.functions.items():
        if function.beyond_terms:
            own = _following(function, points, most, weights / weights.mean())
            functions[name] = own.noting(f"It follows {function.beyond_terms}.")
    plain = replace(proxy, functions=functions)
    followed = plain.predict(scenarios)
    rmse = {
        name: float(np.sqrt(np.mean((followed[name] - values[name]) ** 2))) for name in functions
    }
    if not proxy.weights:
        return Distilled(plain, rmse, None)
    base = proxy.own_funds(domain.base())[0]
    return Distilled(
        plain,
        rmse,
        (base - own_funds(values, proxy.weights), base - own_funds(followed, proxy.weights)),
    )


def as_polynomial(function: ProxyFunction, drivers: int) -> ProxyFunction:
    """Of a process, over its domain, with as many terms as its own scenarios could bear."""
    most = max(len(process.weights) for process in function.processes) // SCENARIOS_A_TERM
    return _following(function, _uniform(4000, drivers), max(1, most), np.ones(4000))


def sketched(function: ProxyFunction, points: FloatArray) -> ProxyFunction:
    """A rough one, made in milliseconds: each driver's powers, and pairs of the main drivers."""
    values, steps = function(points), np.eye(points.shape[1], dtype=np.int64)
    places = [place for place in range(len(steps)) if function.depends_on(place)]
    main = places
    if len(places) > _MAIN_DRIVERS:
        slopes = _regressed(np.column_stack([points[:, places], np.ones(len(points))]), values)
        sizes = np.abs(slopes[:-1]) * points[:, places].std(axis=0)
        main = [places[at] for at in np.argsort(-sizes)[:_MAIN_DRIVERS]]
    terms = [0 * steps[0], *(power * steps[place] for place in places for power in range(1, 5))]
    terms += [a * steps[i] + b * steps[j] for i, j in combinations(main, 2) for a, b in _CROSSED]
    design = design_matrix(points, np.array(terms))
    return ProxyFunction("ols", Polynomial(np.array(terms), _regressed(design, values)))


def _regressed(design: FloatArray, values: FloatArray) -> FloatArray:
    """A trace of ridge lets through the powers that a discrete driver cannot show."""
    gram = design.T @ design
    gram += np.diag(1e-11 * gram.diagonal() + 1e-300)
    return np.asarray(np.linalg.solve(gram, design.T @ values), np.float64)


def _following(
    function: ProxyFunction, points: FloatArray, most: int, weights: FloatArray
) -> ProxyFunction:
    settings = FitSettings(method="adaptive", criterion="bic", max_terms=most)
    return adaptive(Sample(points, function(points), weights), settings)


def _uniform(count: int, drivers: int) -> FloatArray:
    return stream(1, "distilling").uniform(-1, 1, (count, drivers))
