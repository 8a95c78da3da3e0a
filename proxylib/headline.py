"""A run's best figures, with which the terminal, the report, the artifacts and alerts all lead."""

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
    own_funds: float, scr: float | None, adjustment: float | None, exact_scr: float | None
) -> Headline:
    """`scr` is the proxy's. An exact SCR needs no addition for the proxy's error."""
    if scr is None:
        return Headline.of(own_funds, None, "the study has no simulations")
    if exact_scr is not None:
        return Headline.of(own_funds, exact_scr, "exact, before tax")
    if adjustment:
        basis = f"by the proxy plus {amount(adjustment, scr)} for its error, before tax"
        return Headline.of(own_funds, scr + adjustment, basis)
    return Headline.of(own_funds, scr, "by the proxy, before tax")
