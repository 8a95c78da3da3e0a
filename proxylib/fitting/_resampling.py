"""Stepwise selection on a fresh random sample at each step (IFoA, section 5.6.2)."""

import numpy as np
from scipy.linalg import qr, solve_triangular

from proxylib.arrays import IntArray
from proxylib.fitting._basis import Basis
from proxylib.fitting._candidates import candidates_for
from proxylib.fitting._least_squares import refitted
from proxylib.fitting._polynomial import Polynomial
from proxylib.fitting._sample import Sample
from proxylib.fitting._selection import ROUNDING
from proxylib.fitting._settings import SCENARIOS_A_TERM, FitSettings
from proxylib.streams import stream

_SMALLEST_SAMPLE = 100
# One small sample may find nothing by chance; this many in a row end the search.
_IDLE_STEPS = 5


def resampled(sample: Sample, settings: FitSettings) -> Polynomial:
    """The coefficients come from the whole sample."""
    candidates = candidates_for(sample, settings.limits())
    generator, most = stream(settings.seed, "resampling"), settings.most_terms(len(sample))
    chosen, idle = [0], 0
    for _ in range(4 * most):
        size = min(len(sample), max(_SMALLEST_SAMPLE, SCENARIOS_A_TERM * len(chosen)))
        drawn = sample.take(generator.choice(len(sample), size, replace=False))
        move = _best_move(drawn, candidates, chosen, settings)
        idle = idle + 1 if move is None else 0
        if move is not None:
            chosen = (
                [term for term in chosen if term != move] if move in chosen else [*chosen, move]
            )
        if idle == _IDLE_STEPS or len(chosen) > most:
            break
    return refitted(sample, candidates[chosen])


def _best_move(
    sample: Sample, candidates: IntArray, chosen: list[int], settings: FitSettings
) -> int | None:
    """The candidate whose entry or exit would lower the criterion most."""
    basis = Basis(sample, int(candidates.max()))
    factors = basis.factors(candidates)
    directions, triangle = qr(basis.columns(factors[chosen]).T, mode="economic")
    along = directions.T @ basis.target
    residual = basis.target - directions @ along
    rss, floor = residual @ residual, ROUNDING**2 * (basis.target @ basis.target)
    if rss <= floor or not np.diag(triangle).all():
        return None
    products = basis.correlate(factors, np.vstack([directions.T, residual]))
    norms = basis.squared_norms(factors)
    left = norms - np.sum(products[:-1] ** 2, axis=0)
    usable = left > 1e-8 * norms
    after = rss - np.divide(products[-1] ** 2, left, out=np.zeros(len(left)), where=usable)
    cost = settings.cost_of_term(len(sample))
    changes = len(sample) * np.log(np.maximum(after, floor) / rss) + cost
    if settings.direction == "both":
        inverse = solve_triangular(triangle, np.eye(len(chosen)))
        rises = (inverse @ along) ** 2 / np.sum(inverse**2, axis=1)
        changes[chosen[1:]] = len(sample) * np.log1p(rises[1:] / rss) - cost
    return int(np.argmin(changes)) if changes.min() < 0 else None
