"""Backward elimination from the fit on every candidate (IFoA, section 5.5.4)."""

from math import log1p

import numpy as np
from scipy.linalg import solve_triangular

from proxylib.fitting._candidates import candidates_for
from proxylib.fitting._least_squares import Form, aliased, refitted, triangular_factor
from proxylib.fitting._polynomial import Polynomial
from proxylib.fitting._sample import Sample
from proxylib.fitting._selection import ROUNDING
from proxylib.fitting._settings import FitSettings

# Removals between rewrites of the covariance matrix, which are then one matrix product.
_PENDING = 128


def backward(sample: Sample, settings: FitSettings) -> Polynomial:
    terms = candidates_for(sample, settings.limits())
    triangle = triangular_factor(sample, Form(terms))
    if (mixed := aliased(triangle)).any():
        terms = terms[~mixed]
        triangle = triangular_factor(sample, Form(terms))
    inverse = solve_triangular(triangle[:-1, :-1], np.eye(len(terms)))
    covariance, coefficients = inverse @ inverse.T, inverse @ triangle[:-1, -1]
    rounding = (100 * ROUNDING) ** 2 * float(np.sum(triangle[:, -1] ** 2))
    rss = max(float(triangle[-1, -1] ** 2), rounding, np.finfo(float).tiny)
    cost, most = settings.cost_of_term(len(sample)), settings.max_terms or len(terms)

    while True:
        variances, kept = np.diag(covariance).copy(), np.ones(len(terms), bool)
        pending = np.zeros((_PENDING, len(terms)))
        for step in range(_PENDING):
            rises = np.divide(
                coefficients**2, variances, out=np.full(len(kept), np.inf), where=kept
            )
            rises[0] = np.inf
            least = int(np.argmin(rises))
            if len(sample) * log1p(rises[least] / rss) >= cost and kept.sum() <= most + 1:
                return refitted(sample, terms[kept])
            column = covariance[least] - pending[:step, least] @ pending[:step]
            coefficients -= coefficients[least] * column / column[least]
            pending[step] = column / np.sqrt(column[least])
            variances -= pending[step] ** 2
            kept[least], rss = False, rss + float(rises[least])
        covariance = covariance[np.ix_(kept, kept)] - pending[:, kept].T @ pending[:, kept]
        terms, coefficients = terms[kept], coefficients[kept]
