"""The templates' rows and columns, from a third party's extract of EIOPA's taxonomy 2.8.2.

A row names the figure that it holds, so one figure on several sheets cannot differ.
"""

from typing import NamedTuple

PERCENTILES = [0.001, 0.005, 0.01, 0.05, 0.1, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.9]
PERCENTILES += [0.975, 0.98, 0.985, 0.99, 0.995, 0.997, 0.999]


class Grid(NamedTuple):
    code: str
    title: str
    column: str
    # By code, the name of the figure.
    rows: dict[str, str]
    # The column of the mean, which the deviation and the percentiles follow.
    mean: int | None = None

    @property
    def sheet(self) -> str:
        return self.code[:7]

    @property
    def columns(self) -> dict[str, str]:
        if self.mean is None:
            return {self.column: "Amount"}
        names = ["Mean", "Standard deviation", *(f"{100 * level:g}%" for level in PERCENTILES)]
        rest = {f"C{self.mean + 10 * at:04}": name for at, name in enumerate(names)}
        return {self.column: "99.5% VaR", **rest}


def _rows(**by_code: str) -> dict[str, str]:
    return by_code


_MARKET = _rows(R0070="market_sum", R0080="market")
_CREDIT = _rows(R0190="other_credit_sum", R0200="other_credit")
_REST = _rows(R0480="operational_sum", R0490="operational", R0500="other")
_TOTALS = _rows(R0020="diversification", R0030="before_tax", R0040="scr")
GRIDS = (
    Grid(
        "S.25.05.01.01",
        "SCR by risk",
        "C0010",
        _TOTALS | _MARKET | _CREDIT | _rows(R0400="life_sum", R0410="life") | _REST,
    ),
    Grid(
        "S.25.05.01.02",
        "Calculation of the SCR",
        "C0100",
        _rows(R0110="total", R0060="diversification", R0120="fencing", R0310="tax", R0200="scr")
        | _rows(R0220="with_add_on", R0410="remaining", R0420="fenced"),
    ),
    Grid(
        "S.26.08.01.01",
        "SCR by risk, in detail",
        "C0010",
        _rows(R0010="total", **_TOTALS, R0050="tax", **_MARKET, R0090="rates")
        | _rows(R0100="rate_volatility", R0110="inflation", R0120="equity")
        | _rows(R0130="equity_volatility", R0140="property", R0150="currency", R0160="spread")
        | _rows(R0170="migration", R0180="credit_sum", **_CREDIT, R0370="life_sum", R0380="life")
        | _rows(R0390="mortality", R0400="longevity", R0410="disability", R0420="lapse")
        | _rows(R0430="expense", R0440="revision", R0450="catastrophe", **_REST),
    ),
    Grid(
        "S.26.09.01.02",
        "Market and credit risk, before tax",
        "C0020",
        _rows(R0010="market_sum", R0020="market", R0030="market_diversification")
        | _rows(R0040="all_rates_sum", R0050="all_rates", R0060="rates", R0070="rate_volatility")
        | _rows(R0080="inflation", R0090="all_equity_sum", R0100="all_equity", R0110="equity")
        | _rows(R0120="equity_volatility", R0130="property", R0140="currency")
        | _rows(R0150="credit_sum", R0160="credit", R0170="migration", R0180="spread"),
        mean=70,
    ),
    Grid(
        "S.26.14.01.01",
        "Life and health underwriting risk, before tax",
        "C0070",
        _rows(R0010="mortality", R0060="longevity", R0110="disability", R0160="lapse")
        | _rows(R0240="expense", R0250="catastrophe", R0260="revision"),
        mean=80,
    ),
)
LABELS = {
    "total": "Total of the risks, each alone",
    "diversification": "Diversification between them",
    "before_tax": "Diversified, before tax",
    "tax": "Loss absorbed by tax",
    "scr": "SCR, after tax and without add-ons",
    "with_add_on": "SCR, with add-ons",
    "fencing": "Adjustment for ring-fenced funds",
    "remaining": "Notional SCR of the remaining part",
    "fenced": "Notional SCRs of ring-fenced funds",
    "market": "Market and credit risk",
    "market_diversification": "Diversification within market and credit risk",
    "all_rates": "Interest rate risk, with volatility",
    "all_equity": "Equity risk, with volatility",
    "credit": "Spread, migration and default",
    "life": "Life and health risk",
    "rates": "Interest rates",
    "rate_volatility": "Interest rate volatility",
    "migration": "Migration and default",
    "other_credit": "Other credit events",
    "operational": "Operational risk",
    "other": "Other risks",
}
# A sheet, a row and a sign for each term of a sum that must come to nothing.
CHECKS = {
    "Market and credit risk is the same on both sheets": "+S.26.09:R0010 -S.26.08:R0070",
    "So is its diversified figure": "+S.26.09:R0020 -S.26.08:R0080",
    "Its diversification is the difference": "+S.26.09:R0010 +S.26.09:R0030 -S.26.09:R0020",
    "The life risks add up to their sum": " ".join(f"+S.26.14:{row}" for row in GRIDS[4].rows)
    + " -S.26.08:R0370",
    "Life risk is the same on both sheets": "+S.25.05:R0410 -S.26.08:R0380",
    "The risks add up to their total": "+S.26.08:R0080 +S.26.08:R0200 +S.26.08:R0380 "
    "+S.26.08:R0490 +S.26.08:R0500 -S.26.08:R0010",
    "Diversification and tax lead to the SCR": "+S.26.08:R0010 +S.26.08:R0020 +S.26.08:R0050 "
    "-S.25.05:R0040",
}


def label_of(figure: str) -> str:
    name = figure.removesuffix("_sum")
    label = LABELS.get(name, name.replace("_", " ").capitalize())
    has_sum = any(f"{name}_sum" in grid.rows.values() for grid in GRIDS)
    return label + (", summed" if name != figure else ", diversified" * has_sum)
