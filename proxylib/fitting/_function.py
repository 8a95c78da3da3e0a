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
        return self.completed(self.polynomial(points), points)

    def completed(self, values: FloatArray, points: FloatArray) -> FloatArray:
        """From its polynomial's values at these points, which are overwritten."""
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

    @property
    def is_slow(self) -> bool:
        return bool(self.networks or any(len(process.places) for process in self.processes))

    def depends_on(self, place: int) -> bool:
        """Whether the driver at this place could move it."""
        in_process = any(place in process.places for process in self.processes)
        in_network = any(network.layers[0][0][place].any() for network in self.networks)
        return bool(in_network or in_process or self.polynomial.terms[:, place].any())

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

    def among(self, places: IntArray, drivers: int) -> "ProxyFunction":
        """As a function of so many drivers, of which its own are at these places."""
        spread = np.eye(drivers, dtype=np.int64)[places]
        networks = (
            Network([(spread.T @ one.layers[0][0], one.layers[0][1]), *one.layers[1:]])
            for one in self.networks
        )
        return replace(
            self,
            polynomial=replace(self.polynomial, terms=self.polynomial.terms @ spread),
            networks=tuple(networks),
            processes=tuple(replace(one, places=places[one.places]) for one in self.processes),
        )

    def noting(self, *notes: str) -> "ProxyFunction":
        return replace(self, notes=(*self.notes, *notes))
