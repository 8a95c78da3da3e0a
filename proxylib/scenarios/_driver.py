"""Risk drivers, and the domain that they span."""

from collections.abc import Mapping
from typing import Literal, Self

import pandas as pd
from pydantic import field_validator, model_validator

from proxylib.domain import Domain
from proxylib.errors import InputError
from proxylib.scenarios._distribution import Distribution
from proxylib.settings import Number, Settings

# A default domain leaves this much probability beyond each end. Wider spends the proxy's terms
# on stresses that hardly occur; narrower leaves simulations near the SCR to extrapolation.
DOMAIN_TAIL = 1e-4
# A relative stress of -1 takes the level to zero, where most models are undefined.
_DEEPEST_RELATIVE_FALL = -0.99
_BESIDE_ZERO = 0.1


class Driver(Settings):
    stress: Literal["absolute", "relative"] = "absolute"
    base: Number | None = None
    domain: tuple[Number, Number] | None = None
    distribution: Distribution | None = None
    # That its moves are meant, however they look beside its base.
    confirmed: bool = False
    # A path in the firm's own tree, like "market.equity".
    category: str | None = None
    # Whether a heavy model is given only values that its distribution takes.
    discrete: bool | None = None

    @field_validator("category")
    @classmethod
    def _a_path(cls, path: str) -> str:
        names = [name.strip() for name in path.split(".")]
        if not all(names):
            raise ValueError(f'"{path}" should be names parted by points, like "market.equity".')
        return ".".join(names)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.domain and not (self.domain[0] <= 0 <= self.domain[1] > self.domain[0]):
            raise ValueError(
                f"the domain {list(self.domain)} must run from low to high and hold 0. "
                "It is in stresses, which are moves from the base, not in levels."
            )
        if self.discrete and not (
            self.distribution
            and (self.distribution.is_discrete or self.distribution.name == "empirical")
        ):
            raise ValueError("discrete is only for a discrete or an empirical distribution.")
        if self.stress == "relative" and self.base == 0:
            raise ValueError('a relative stress cannot move a base of 0. Use stress = "absolute".')
        if (
            self.stress == "relative"
            and self.distribution
            and self.distribution.quantile([0.1]) < -1
        ):
            raise ValueError(
                "it would fall by over 100% in one year in ten. Write decimals: 16% is 0.16."
            )
        if self.distribution and not self.domain:
            low, high = self.span()
            if not float("-inf") < low < high < float("inf"):
                raise ValueError("the distribution spans no usable range. Give a domain.")
        return self

    def span(self) -> tuple[float, float]:
        """The domain as given, or else from the distribution."""
        if self.domain:
            return self.domain
        assert self.distribution is not None
        low, high = self.distribution.quantile([DOMAIN_TAIL, 1 - DOMAIN_TAIL]).tolist()
        if self.stress == "relative":
            low = max(low, _DEEPEST_RELATIVE_FALL)
        return min(low, 0.0), max(high, 0.0)

    def span_among(
        self, fitting: "pd.Series[float] | None", simulations: "pd.Series[float] | None"
    ) -> tuple[float, float]:
        """As given, or else that of the fitting scenarios, the distribution or the simulations."""
        if self.domain or (self.distribution and fitting is None):
            return self.span()
        stresses = simulations if fitting is None else fitting
        assert stresses is not None
        low, high = float(stresses.min()), float(stresses.max())
        if fitting is None and not (low <= 0 <= high > low):
            raise InputError(
                f"its simulations run from {low:.4g} to {high:.4g}, which does not span 0. They "
                "should be stresses, which are moves from the base, not levels. If they are, give "
                "a domain."
            )
        return low, high

    def doubts(self) -> list[str]:
        """What is allowed, but is more often a slip than meant."""
        if not self.distribution:
            return []
        low, high = self.span()
        far, lower, upper = self.distribution.quantile([DOMAIN_TAIL, 0.005, 0.995]).tolist()
        doubts = []
        if lower < low or upper > high:
            doubts.append(
                f"its 1-in-200 stresses, {lower:.4g} and {upper:.4g}, are not both inside its "
                f"domain [{low:.4g}, {high:.4g}], so the proxy will extrapolate there"
            )
        # A one-sided stress, such as a loss, starts at 0 or close beside it.
        if max(lower, -upper) > _BESIDE_ZERO * (upper - lower):
            doubts.append(
                f"99% of its distribution lies between {lower:.4g} and {upper:.4g}, away from 0. "
                "A distribution is of stresses, which are moves from the base, not of levels"
            )
        if self.stress == "relative" and far < -1:
            doubts.append("its distribution allows falls of more than 100%")
        return doubts


def domain_of(drivers: Mapping[str, Driver]) -> Domain:
    low, high = zip(*(driver.span() for driver in drivers.values()), strict=True)
    return Domain(tuple(drivers), low, high)
