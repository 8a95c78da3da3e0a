"""A run's best figures, with which the terminal, the report, the artifacts and alerts all lead."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

from proxylib.exhibits import Result, amount
from proxylib.firm import GROUP, Firm

NET_OF_MARGIN = ", net of the risk margin"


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


class Best(NamedTuple):
    """An SCR, and how it was found."""

    scr: float
    how: str


class Estimate(Result):
    """What a calibration knows of one SCR."""

    by_proxy: float
    # What is added for the proxy's error.
    adjustment: float = 0.0
    # Those of a search for the exact SCR, which meet if it was found.
    bounds: tuple[float, float] | None = None

    @property
    def best(self) -> Best:
        scr, bounds = self.by_proxy + self.adjustment, self.bounds
        if bounds and bounds[0] == bounds[1]:
            return Best(bounds[0], "exact")
        if bounds and not bounds[0] <= scr <= bounds[1]:
            return Best(min(max(scr, bounds[0]), bounds[1]), "the nearer bound on the exact SCR")
        added = f" plus {amount(self.adjustment, self.by_proxy)} for its error"
        return Best(scr, "by the proxy" + added * bool(self.adjustment))

    @property
    def correction(self) -> float:
        return self.best.scr / self.by_proxy if self.by_proxy > 0 else 1.0

    def carried(self, scr: float) -> Best:
        """From what the proxy gives in other markets, or on other simulations."""
        how = "by the proxy"
        if self.best.scr != self.by_proxy + self.adjustment:
            found = "exact SCR" if self.best.how == "exact" else "bounds"
            how += f" corrected to the calibration's {found}"
        elif self.adjustment:
            how += " plus the calibration's addition for its error"
        return Best(self.correction * scr, how)


def headlines(
    firm: Firm,
    opening: Mapping[str, float],
    found: Mapping[str, Best],
    margins: Mapping[str, float] | None = None,
) -> dict[str, Headline]:
    """The group's and each entity's. `opening` has the own funds of each one's own outputs."""
    funds = firm.funds(opening, {node: best.scr for node, best in found.items()}, margins)
    every = {}
    for node, (scr, how) in found.items():
        fenced = [name for name in firm.nodes(node)[1:] if firm.entities[name].ring_fenced]
        if how == "exact" and any(found[name].how != "exact" for name in fenced):
            how = "exact, but for the cap on a ring-fenced fund's own funds"
        basis = f"{how}, {firm.terms(node)}" + NET_OF_MARGIN * bool(margins)
        every[node] = Headline.of(float(funds[node].total), scr, basis)
    return every


def calibration_headline(
    own_funds: float, scr: float | None, adjustment: float | None, bounds: Sequence[float] | None
) -> Headline:
    """Of one balance sheet. `scr` is the proxy's."""
    if scr is None:
        return Headline.of(own_funds, None, "the study has no simulations")
    ends = (bounds[0], bounds[1]) if bounds else None
    known = Estimate(by_proxy=scr, adjustment=adjustment or 0.0, bounds=ends)
    return headlines(Firm(), {GROUP: own_funds}, {GROUP: known.best})[GROUP]
