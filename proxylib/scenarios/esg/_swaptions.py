"""European swaptions under one or two Gaussian factors. Swaps have annual legs, on one curve."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from proxylib.arrays import FloatArray, IntArray
from proxylib.scenarios.esg._noise import decayed
from proxylib.scenarios.esg._settings import Dynamics
from proxylib.scenarios.esg._start import Start

# Across the direction in which the swap moves most, its price is nearly flat.
_NODES = 7
_NEWTON = 6


def _root(model: Dynamics, expiries: FloatArray) -> FloatArray:
    """By expiry, a root of the covariance of the rates' factors, as unstressed."""
    own = model.rate_sizes
    rows = [
        [
            own[f]
            * own[g]
            * model.rho(f, g)
            * decayed(model.reversion(f) + model.reversion(g), expiries)
            for g in own
        ]
        for f in own
    ]
    values, vectors = np.linalg.eigh(np.moveaxis(np.array(rows), -1, 0))
    return np.asarray(vectors * np.sqrt(np.maximum(values, 1e-24))[:, None, :])


def loadings(model: Dynamics, expiries: FloatArray, terms: FloatArray) -> FloatArray:
    """By expiry, term and independent normal: the fall in a bond's log price."""
    durations = np.column_stack([decayed(model.reversion(f), terms) for f in model.rate_sizes])
    return np.asarray(durations @ _root(model, expiries))


def payers(today: FloatArray, flows: FloatArray, loads: FloatArray) -> FloatArray:
    """Puts on coupon bonds, a row each. `today` is the strike's value, and `flows` the coupons'.

    Jamshidian's (1989) decomposition along one normal, and quadrature along any other.
    """
    main = np.einsum("nm,nmr->nr", flows, loads)
    main /= np.linalg.norm(main, axis=1, keepdims=True)
    along = np.einsum("nmr,nr->nm", loads, main)[:, None]
    worth, weights = flows[:, None], np.ones(1)
    if loads.shape[2] == 2:
        across = np.einsum("nmr,nr->nm", loads, main[:, ::-1] * [1, -1])[:, None]
        nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
        worth = worth * np.exp(-across * nodes[:, None] - across**2 / 2)
    edge = np.zeros((*worth.shape[:2], 1))
    for _ in range(_NEWTON):
        there = worth * np.exp(-along * edge - along**2 / 2)
        total = there.sum(axis=2, keepdims=True)
        move = np.log(total / today[:, None, None]) * total / (there * along).sum(2, keepdims=True)
        edge = np.clip(edge + move, -12, 12)
    prices = today[:, None] * ndtr(-edge[..., 0]) - (worth * ndtr(-edge - along)).sum(axis=2)
    return np.asarray(np.sum(prices * weights, axis=1) / weights.sum())


@dataclass(frozen=True, eq=False)
class Swaps:
    """Forward swaps on the curves of a `Start`. Arrays are by outer scenario and swap."""

    start: Start
    expiries: FloatArray
    tenors: IntArray

    @cached_property
    def _terms(self) -> FloatArray:
        return np.arange(self.tenors.max() + 1.0)

    @cached_property
    def _dates(self) -> tuple[FloatArray, IntArray]:
        return np.unique(self.expiries, return_inverse=True)

    @cached_property
    def _bonds(self) -> FloatArray:
        """By outer scenario, distinct expiry, and years after it."""
        times, places = np.unique(self._dates[0][:, None] + self._terms, return_inverse=True)
        return np.asarray(np.exp(self.start.log_prices(times))[:, places])

    def _summed(self, weights: FloatArray) -> FloatArray:
        """Over each swap's coupon dates."""
        return np.cumsum(self._bonds * weights, axis=2)[:, self._dates[1], self.tenors]

    @cached_property
    def today(self) -> FloatArray:
        return self._bonds[:, self._dates[1], 0]

    @cached_property
    def _last(self) -> FloatArray:
        return self._bonds[:, self._dates[1], self.tenors]

    @cached_property
    def annuities(self) -> FloatArray:
        return self._summed(np.sign(self._terms))

    @cached_property
    def forwards(self) -> FloatArray:
        return (self.today - self._last) / self.annuities

    @cached_property
    def vegas(self) -> FloatArray:
        """At the money, a swaption's price is this times its normal volatility."""
        return np.asarray(self.annuities * np.sqrt(self.expiries / (2 * np.pi)))

    def prices(self, model: Dynamics, strikes: FloatArray, scales: FloatArray) -> FloatArray:
        """Of payers. `scales` multiply the model's volatilities, by outer scenario."""
        terms, tenors = self._terms[1:], self.tenors[:, None]
        coupons = strikes[..., None] * (terms <= tenors) + (terms == tenors)
        flows = coupons * self._bonds[:, self._dates[1], 1:]
        loads = np.multiply.outer(np.maximum(scales, 1e-9), loadings(model, self.expiries, terms))
        found = payers(
            self.today.ravel(), flows.reshape(-1, len(terms)), loads.reshape(-1, *loads.shape[2:])
        )
        return found.reshape(self.today.shape)

    def volatilities(self, model: Dynamics, scales: FloatArray) -> FloatArray:
        """Normal ones, at the money."""
        return self.prices(model, self.forwards, scales) / self.vegas

    def deviations(self, model: Dynamics) -> FloatArray:
        """Of the log of each fixed leg at its expiry, were that normal. It is quick."""
        durations = [decayed(model.reversion(f), self._terms) for f in model.rate_sizes]
        moves = [self.forwards * self._summed(d) + self._last * d[self.tenors] for d in durations]
        loads = np.einsum("fsn,nfr->snr", np.array(moves), _root(model, self.expiries))
        return np.asarray(np.linalg.norm(loads, axis=2) / self.today)
