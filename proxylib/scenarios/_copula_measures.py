"""A copula's density, and how it ties extremes together."""

import numpy as np
from scipy import stats
from scipy.special import logsumexp, ndtr, ndtri, stdtr, stdtrit

from proxylib.arrays import FloatArray
from proxylib.scenarios._copulas import Copula


def log_density(copula: Copula, levels: FloatArray) -> FloatArray:
    """`levels` are uniform variates, a row for each observation."""
    size = levels.shape[1]
    if copula.theta is None:
        matrix = copula.correlation or np.eye(size)
        if copula.df is None:
            joint, marginal = stats.multivariate_normal(cov=matrix), stats.norm
        else:
            joint, marginal = stats.multivariate_t(shape=matrix, df=copula.df), stats.t(copula.df)
        scores = marginal.ppf(levels)
        return np.asarray(joint.logpdf(scores) - marginal.logpdf(scores).sum(axis=1))
    theta = copula.theta
    logs = np.log1p(-levels) if copula.copula.startswith("survival") else np.log(levels)
    if copula.copula.endswith("clayton"):
        total = logsumexp(
            np.c_[-theta * logs, np.zeros(len(logs))], axis=1, b=np.r_[np.ones(size), 1 - size]
        )
        constant = np.log1p(theta * np.arange(size)).sum()
        return np.asarray(constant - (1 + theta) * logs.sum(axis=1) - (size + 1 / theta) * total)
    # Gumbel's generator is exp(−t^a). Its d-th derivative is that × a polynomial in t^a ÷ t^d.
    power, total, terms = 1 / theta, logsumexp(theta * np.log(-logs), axis=1), np.array([1.0])
    for order in range(size):
        terms = power * np.r_[0, terms] + np.r_[(order - power * np.arange(order + 1)) * terms, 0]
    polynomial = logsumexp(np.outer(power * total, np.arange(size + 1)), axis=1, b=terms)
    slopes = (np.log(theta) + (theta - 1) * np.log(-logs) - logs).sum(axis=1)
    return np.asarray(polynomial - np.exp(power * total) - size * total + slopes)


def conditional_probability(
    copula: Copula, extreme: float, *, upper: bool, pair: tuple[int, int] = (0, 1)
) -> float:
    """That one of a pair is in its tail of probability `extreme`, given that the other is."""
    if copula.theta is None:
        rho = copula.correlation[pair[0]][pair[1]] if copula.correlation else 0.0
        nodes, weights = np.polynomial.legendre.leggauss(96)
        levels, df = extreme * np.r_[1, (nodes + 1) / 2], copula.df
        scores = ndtri(levels) if df is None else stdtrit(df, levels)
        gaps = (scores[0] - rho * scores[1:]) / np.sqrt(1 - rho**2)
        given = (
            ndtr(gaps)
            if df is None
            else stdtr(df + 1, gaps * np.sqrt((df + 1) / (df + scores[1:] ** 2)))
        )
        return float(weights @ given / 2)
    is_upper = upper != copula.copula.startswith("survival")
    level, theta = 1 - extreme if is_upper else extreme, copula.theta
    both_below = (
        level * (2 - level**theta) ** (-1 / theta)
        if copula.copula.endswith("clayton")
        else level ** (2 ** (1 / theta))
    )
    return float((both_below + (1 - 2 * level) * is_upper) / extreme)


def tail_dependence(copula: Copula, *, upper: bool, pair: tuple[int, int] = (0, 1)) -> float:
    """The limit of that probability, as the tail shrinks."""
    if copula.theta is None:
        rho, df = copula.correlation[pair[0]][pair[1]] if copula.correlation else 0.0, copula.df
        return (
            0.0
            if df is None
            else float(2 * stdtr(df + 1, -np.sqrt((df + 1) * (1 - rho) / (1 + rho))))
        )
    is_upper = upper != copula.copula.startswith("survival")
    if copula.copula.endswith("clayton"):
        return float(2 ** (-1 / copula.theta) * (not is_upper))
    return float((2 - 2 ** (1 / copula.theta)) * is_upper)
