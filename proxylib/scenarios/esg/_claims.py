"""What paths must average to: today's prices, and the correlations."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from proxylib.arrays import FloatArray
from proxylib.scenarios.esg._generator import Esg
from proxylib.scenarios.esg._paths import Paths
from proxylib.scenarios.esg._settings import Motion
from proxylib.scenarios.esg._start import Issuer, Start

# Among some hundreds of figures, one is often 3 standard errors out by chance.
LIMIT = 4.5
# A file's drift is one figure, and its trials may be few. One sound file in a hundred is past this.
_DRIFT_LIMIT = 2.58
# The rate by which a file may miss the curve, through rounding and another interpolation.
SLACK = 0.0002
# And the share of a price, between whole years, for which the study's curve has no rates.
_BETWEEN = 0.003
DRIFT = "equity's drift"
_BOND_TERM = 10


class Claim(NamedTuple):
    name: str
    # By path and figure; and the values that their means should have.
    payoff: Callable[[Paths], FloatArray]
    exact: FloatArray
    # The gap that is no fault, beside chance.
    allowed: FloatArray | float = 0.0
    limit: float = LIMIT
    # Of each figure, for a martingale.
    times: FloatArray | None = None


class Found(NamedTuple):
    mean: FloatArray
    error: FloatArray


def martingales(esg: Esg, start: Start) -> Iterator[Claim]:
    model, trials, times = esg.model, esg.trials, esg.model.times

    def claim(
        name: str, payoff: Callable[[Paths], FloatArray], exact: FloatArray, term: float
    ) -> Claim:
        allowed = exact * (SLACK * (times + term) + _BETWEEN * (times % 1 > 0)) * bool(trials)
        return Claim(name, lambda p: p.discount * payoff(p), exact, allowed, times=times)

    def bond(name: str, issuer: Issuer, term: float) -> Claim:
        exact = np.exp(start.log_prices(times + term, issuer))[0]
        return claim(name, lambda p: p.held(issuer) * p.bond(term, issuer), exact, term)

    yield bond("the curve", "risk-free", 0)
    if not trials or trials.has("equity"):
        level = np.full(len(times), start.levels["equity"][0])
        yield claim("deflated equity", lambda p: p.equity, level, 0)
    if trials.has("equity") if trials else "equity" in model.random:
        yield Claim(DRIFT, _drift, np.zeros(1), *((SLACK / 4, _DRIFT_LIMIT) if trials else ()))
    if not trials:
        yield bond("a deflated bond", "risk-free", _BOND_TERM)
        for issuer in model.random:
            if issuer != "rates" and issuer != "equity":
                kind = issuer.replace("inflation", "index-linked")
                yield bond(f"a deflated {kind} bond", issuer, _BOND_TERM)
        return
    for term in trials.terms("risk-free"):
        yield bond(f"a deflated {term:g}-year bond", "risk-free", term)
    terms = [term for term in trials.terms("inflation") if term in times]
    if trials.has("prices") and terms:
        linked = partial(_linked, terms)
        yield Claim(
            "the file's own real curve", linked, np.zeros(len(terms)), SLACK * np.array(terms)
        )


def _linked(terms: list[float], paths: Paths) -> FloatArray:
    """What each index-linked bond pays, discounted, over its price; less 1."""
    steps = [round(term * paths.model.steps_a_year) for term in terms]
    today = np.column_stack([paths.bond_at(0, term, "inflation") for term in terms])
    return np.asarray((paths.discount * paths.prices)[:, steps] / today - 1)


def _drift(paths: Paths) -> FloatArray:
    """Over cash, a year, from every step of every path. No test of a steady drift is keener."""
    deflated = paths.discount * paths.equity
    returns = deflated[:, 1:] / deflated[:, :-1] - 1
    return np.asarray(returns.mean(axis=1, keepdims=True) * paths.model.steps_a_year)


def correlations(esg: Esg) -> Iterator[Claim]:
    """Of the Brownian motions at the end, each recovered as x + a ∫x."""
    model = esg.model

    def product(pair: tuple[Motion, Motion]) -> Callable[[Paths], FloatArray]:
        def motion(p: Paths, factor: Motion) -> FloatArray:
            whole = p.noise[factor, True][:, -1] if factor != "equity" else 0.0
            return np.asarray(p.noise[factor, False][:, -1] + model.reversion(factor) * whole)

        return lambda p: (motion(p, pair[0]) * motion(p, pair[1]) / model.years)[:, None]

    names = {"second": "the second factor of rates"}
    names |= {"equity": "equity apart from its variance"} if model.equity.heston else {}
    for pair in combinations(model.motions if not esg.trials else (), 2):
        one, other = (names.get(motion, motion) for motion in pair)
        yield Claim(
            f"the correlation of {one} and {other}", product(pair), np.array([model.rho(*pair)])
        )
