"""The proxy of one output."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from proxylib.arrays import FloatArray, IntArray
from proxylib.fitting._network import Network
from proxylib.fitting._polynomial import Polynomial
from proxylib.fitting._process import Process

Link = Literal["identity", "log"]

# Keeps a wild extrapolation finite.
_LARGEST_EXPONENT = 200


@dataclass(frozen=True, eq=False)
class ProxyFunction:
    """The polynomial, networks and processes; under a log link, the exponential; plus `shift`."""

    method: str
    polynomial: Polynomial
    notes: tuple[str, ...] = ()
    networks: tuple[Network, ...] = ()
    link: Link = "identity"
    shift: float = 0.0
    processes: tuple[Process, ...] = ()

    def __call__(self, points: FloatArray) -> FloatArray:
        values = self.polynomial(points)
        for network in self.networks:
            values += network(points)
        for process in self.processes:
            values += process(points)
        if self.link == "log":
            values = np.exp(np.minimum(values, _LARGEST_EXPONENT))
        return values + self.shift if self.shift else values

    @property
    def terms(self) -> int:
        """The number of polynomial terms, intercept included."""
        return len(self.polynomial.terms)

    @property
    def beyond_terms(self) -> str:
        """What else it has, in words; nothing for a polynomial."""
        return "neural networks" if self.networks else "a Gaussian process" * bool(self.processes)

    def depends_on(self, place: int) -> bool:
        """Whether the driver at this place could move it."""
        in_process = any(place in process.places for process in self.processes)
        return bool(self.networks or in_process or self.polynomial.terms[:, place].any())

    def scaled(self, factor: float) -> "ProxyFunction":
        """This function times a positive factor."""
        terms, coefficients = self.polynomial.terms, self.polynomial.coefficients
        if self.link == "log":
            polynomial = Polynomial(terms, coefficients + np.log(factor) * ~terms.any(axis=1))
            return replace(self, polynomial=polynomial, shift=factor * self.shift)
        networks = tuple(network.scaled(factor) for network in self.networks)
        polynomial = Polynomial(terms, factor * coefficients)
        processes = tuple(process.scaled(factor) for process in self.processes)
        return replace(
            self,
            polynomial=polynomial,
            networks=networks,
            processes=processes,
            shift=factor * self.shift,
        )

    def only(self, kept: IntArray, point: FloatArray) -> "ProxyFunction":
        """In the drivers at these places, with the others held as they are at `point`."""
        return replace(
            self,
            polynomial=self.polynomial.only(kept, point),
            networks=tuple(network.only(kept, point) for network in self.networks),
            processes=tuple(process.only(kept, point) for process in self.processes),
        )

    def noting(self, *notes: str) -> "ProxyFunction":
        return replace(self, notes=(*self.notes, *notes))
