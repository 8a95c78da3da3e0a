"""Credit spreads, rating transitions and defaults.

A bond is priced by its rating's chance of default, when the rates of transition are all
multiplied by a CIR process. In default it is worth `recovery` of a government bond. In the real
world a large portfolio's transitions in a year follow one normal factor, the credit cycle.
"""

from functools import lru_cache
from typing import get_args

import numpy as np
from scipy.linalg import expm
from scipy.special import ndtr, ndtri

from proxylib.arrays import FloatArray
from proxylib.scenarios.real_world._grid import Grid
from proxylib.scenarios.real_world._settings import Credit, Rating

RATINGS: tuple[str, ...] = get_args(Rating)
MULTIPLES = np.linspace(0, 60, 3001)
_CYCLES = np.linspace(-6, 6, 241)


def generator_of(credit: Credit) -> FloatArray:
    """With default, which is never left, as the last state."""
    rates = np.vstack([credit.transitions, np.zeros(8)])
    return np.asarray(rates - np.diag(rates.sum(axis=1)))


def next_multiple(credit: Credit, now: FloatArray, normals: FloatArray) -> FloatArray:
    """A year on, with the CIR process's exact mean and variance (Andersen's quadratic step)."""
    kept, scale = np.exp(-credit.reversion), credit.volatility**2 / credit.reversion
    mean = credit.multiple + (now - credit.multiple) * kept
    ratio = 2 * mean**2 / (scale * (1 - kept) * (now * kept + credit.multiple * (1 - kept) / 2))
    square = ratio - 1 + np.sqrt(ratio * (ratio - 1))
    return np.asarray(mean / (1 + square) * (np.sqrt(square) + normals) ** 2)


@lru_cache(maxsize=256)
def price_shares(credit: Credit, term: int) -> FloatArray:
    """A bond's price over a government bond's, by rating (default last) and each of MULTIPLES."""
    values, vectors = np.linalg.eig(generator_of(credit)[:-1, :-1].astype(complex))
    pull, variance = credit.reversion, credit.volatility**2
    root = np.sqrt(pull**2 - 2 * variance * values)
    decay = np.exp(-root * term)
    below = (root + pull) * (1 - decay) + 2 * root * decay
    level = (
        2
        * pull
        * credit.multiple
        / variance
        * (np.log(2 * root / below) + (pull - root) * term / 2)
    )
    means = np.exp(level[:, None] + np.outer(2 * values * (1 - decay) / below, MULTIPLES))
    surviving = ((vectors * np.linalg.solve(vectors, np.ones(len(values)))) @ means).real
    return credit.recovery + (1 - credit.recovery) * np.vstack([surviving, 0 * MULTIPLES])


def price_share(credit: Credit, rating: str, term: int, multiple: FloatArray) -> FloatArray:
    shares = price_shares(credit, term)[RATINGS.index(rating)]
    return Grid(np.arange(2.0), MULTIPLES, np.vstack([shares, shares]))(0 * multiple, multiple)


@lru_cache(maxsize=64)
def held_share(credit: Credit, rating: str, term: int) -> Grid:
    """By cycle and multiple, the mean price share of bonds that had this rating a year ago."""
    chances = expm(generator_of(credit))[RATINGS.index(rating)]
    or_worse = np.clip(np.cumsum(chances[::-1])[::-1], 0, 1)
    shared = credit.issuer_correlation
    given = ndtr((ndtri(or_worse[1:]) - np.sqrt(shared) * _CYCLES[:, None]) / np.sqrt(1 - shared))
    return Grid(
        _CYCLES,
        MULTIPLES,
        -np.diff(given, axis=1, prepend=1, append=0) @ price_shares(credit, term),
    )
