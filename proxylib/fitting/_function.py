"""The proxy of one output."""

from dataclasses import dataclass

from proxylib.arrays import FloatArray
from proxylib.fitting._polynomial import Polynomial


@dataclass(frozen=True, eq=False)
class ProxyFunction:
    method: str
    polynomial: Polynomial
    notes: tuple[str, ...] = ()

    def __call__(self, points: FloatArray) -> FloatArray:
        return self.polynomial(points)

    @property
    def terms(self) -> int:
        """The number of polynomial terms, intercept included."""
        return len(self.polynomial.terms)
