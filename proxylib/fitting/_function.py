"""The proxy of one output."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from proxylib.arrays import FloatArray
from proxylib.fitting._network import Network
from proxylib.fitting._polynomial import Polynomial

Link = Literal["identity", "log"]

# Keeps a wild extrapolation finite.
_LARGEST_EXPONENT = 200


@dataclass(frozen=True, eq=False)
class ProxyFunction:
    """The polynomial plus every network; under a log link, its exponential; plus `shift`."""

    method: str
    polynomial: Polynomial
    notes: tuple[str, ...] = ()
    networks: tuple[Network, ...] = ()
    link: Link = "identity"
    shift: float = 0.0

    def __call__(self, points: FloatArray) -> FloatArray:
        values = self.polynomial(points)
        for network in self.networks:
            values += network(points)
        if self.link == "log":
            values = np.exp(np.minimum(values, _LARGEST_EXPONENT))
        return values + self.shift if self.shift else values

    @property
    def terms(self) -> int:
        """The number of polynomial terms, intercept included."""
        return len(self.polynomial.terms)

    def scaled(self, factor: float) -> "ProxyFunction":
        """This function times a positive factor."""
        terms, coefficients = self.polynomial.terms, self.polynomial.coefficients
        if self.link == "log":
            polynomial = Polynomial(terms, coefficients + np.log(factor) * ~terms.any(axis=1))
            return replace(self, polynomial=polynomial, shift=factor * self.shift)
        networks = tuple(network.scaled(factor) for network in self.networks)
        polynomial = Polynomial(terms, factor * coefficients)
        return replace(self, polynomial=polynomial, networks=networks, shift=factor * self.shift)

    def noting(self, *notes: str) -> "ProxyFunction":
        return replace(self, notes=(*self.notes, *notes))
