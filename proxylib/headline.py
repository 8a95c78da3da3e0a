"""A run's best figures, with which the terminal, the report, the artifacts and alerts all lead."""

from collections.abc import Sequence
from typing import Self

from proxylib.exhibits import Result, amount


class Headline(Result):
    """A figure is None where the run has none to rely on, and the basis then says why."""

    own_funds: float | None
    scr: float | None
    solvency_ratio: float | None
    basis: str

    @classmethod
    def of(cls, own_funds: float | None, scr: float | None, basis: str) -> Self:
        ratio = own_funds / scr if own_funds is not None and scr and scr > 0 else None
        return cls(own_funds=own_funds, scr=scr, solvency_ratio=ratio, basis=basis)

    def sentence(self) -> str:
        if self.own_funds is None or self.scr is None:
            return f"there is no SCR to rely on ({self.basis})"
        funds, scr = amount(self.own_funds), amount(self.scr)
        ratio = "" if self.solvency_ratio is None else f", a ratio of {self.solvency_ratio:,.0%}"
        return f"own funds are {funds} and the SCR is {scr}{ratio} ({self.basis})"


def calibration_headline(
    own_funds: float, scr: float | None, adjustment: float | None, bounds: Sequence[float] | None
) -> Headline:
    """`scr` is the proxy's. `bounds` are those of a search for the exact SCR, which then meet."""
    if scr is None:
        return Headline.of(own_funds, None, "the study has no simulations")
    best, basis = scr + (adjustment or 0.0), "by the proxy"
    if adjustment:
        basis += f" plus {amount(adjustment, scr)} for its error"
    if bounds and bounds[0] == bounds[1]:
        best, basis = bounds[0], "exact"
    elif bounds and not bounds[0] <= best <= bounds[1]:
        best, basis = min(max(best, bounds[0]), bounds[1]), "the nearer bound on the exact SCR"
    return Headline.of(own_funds, best, f"{basis}, before tax")
