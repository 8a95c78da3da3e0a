"""A genetic search for the terms (IFoA, section 5.5.5)."""

from functools import cache
from math import inf, log

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from proxylib.arrays import BoolArray
from proxylib.fitting._candidates import candidates_for, gram
from proxylib.fitting._exhaustive import RESOLUTION
from proxylib.fitting._function import ProxyFunction
from proxylib.fitting._least_squares import refitted
from proxylib.fitting._sample import Sample
from proxylib.fitting._settings import FitSettings
from proxylib.streams import stream
from proxylib.threads import serial_blas

_TOURNAMENT = 4


def genetic(sample: Sample, settings: FitSettings) -> ProxyFunction:
    """A model is a mask over the candidates. The first generation has the intercept alone."""
    terms = candidates_for(sample, settings.limits())
    products, generator = gram(sample, terms), stream(settings.seed, "genetic")
    most, cost = settings.most_terms(len(sample)), settings.cost_of_term(len(sample))
    floor = RESOLUTION * products[-1, -1] + np.finfo(float).tiny
    # Each degree is as likely as any other to be tried, though high ones have far more terms.
    degrees = terms.sum(axis=1)
    chances = 1 / np.bincount(degrees)[degrees] / (degrees.max() + 1)

    @cache
    def criterion(packed: bytes) -> float:
        chosen = np.flatnonzero(np.unpackbits(np.frombuffer(packed, np.uint8)))
        try:
            lower = cholesky(products[np.ix_(chosen, chosen)], lower=True, check_finite=False)
        except LinAlgError:
            return inf
        along = solve_triangular(lower, products[chosen, -1], lower=True, check_finite=False)
        return len(sample) * log(max(products[-1, -1] - along @ along, floor)) + cost * len(chosen)

    def fitness(model: BoolArray) -> float:
        return criterion(np.packbits(model).tobytes())

    def child(ranked: list[BoolArray]) -> BoolArray:
        one, other = generator.integers(len(ranked), size=(2, _TOURNAMENT)).min(axis=1)
        model = np.where(generator.random(len(terms)) < 0.5, ranked[one], ranked[other])
        # Mutations of every size: large ones explore, and small ones still improve a good model.
        rate = settings.mutation * generator.random() ** 2
        model &= generator.random(len(terms)) >= rate / 4
        model |= generator.random(len(terms)) < chances * max(2, 2 * rate * len(terms))
        model[0] = True
        held = np.flatnonzero(model)[1:]
        model[generator.permutation(held)[most:]] = False
        return np.asarray(model)

    ranked = [np.arange(len(terms)) == 0] * settings.population
    best = ranked[0]
    with serial_blas():
        for _ in range(settings.generations):
            children = [child(ranked) for _ in range(settings.population - settings.elite)]
            ranked = sorted([*ranked[: settings.elite], *children], key=fitness)
            best = min(best, ranked[0], key=fitness)
    return ProxyFunction("genetic", refitted(sample, terms[best]))
