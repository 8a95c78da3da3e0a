"""The group's risks and correlations, as the workbook that an actuary would keep."""

import datetime
import io
from typing import Any, NamedTuple

import numpy as np
import xlsxwriter


class Risk(NamedTuple):
    name: str
    category: str
    stress: str
    base: float | None
    distribution: dict[str, Any]
    # How it moves with a crash, interest rates, long lives and policyholders' flight.
    loadings: tuple[float, float, float, float]


def _t(df: float, scale: float) -> dict[str, Any]:
    return {"distribution": "t", "df": df, "scale": scale}


def _lognormal(s: float, level: float = 1.0) -> dict[str, Any]:
    """The move in a level that is lognormal about today's."""
    return {"distribution": "lognorm", "s": s, "loc": -level, "scale": level}


def _pareto(b: float, scale: float) -> dict[str, Any]:
    return {"distribution": "pareto", "b": b, "loc": -scale, "scale": scale}


def _beta(a: float, b: float) -> dict[str, Any]:
    return {"distribution": "beta", "a": a, "b": b, "scale": 1}


_A, _R = "absolute", "relative"
_FAILS = {"distribution": "bernoulli", "p": 0.01}
RISKS = [
    Risk("gbp_level", "market.rates.gbp", _A, 0.04, _t(6, 0.0055), (-0.3, 0.75, 0, 0)),
    Risk("gbp_slope", "market.rates.gbp", _A, 0.0, _t(6, 0.0025), (0.1, 0.2, 0, 0)),
    Risk("gbp_curvature", "market.rates.gbp", _A, 0.0, _t(5, 0.0012), (0, 0.1, 0, 0)),
    Risk("eur_level", "market.rates.eur", _A, 0.025, _t(6, 0.005), (-0.3, 0.7, 0, 0)),
    Risk("eur_slope", "market.rates.eur", _A, 0.0, _t(6, 0.0022), (0.1, 0.2, 0, 0)),
    Risk("eur_curvature", "market.rates.eur", _A, 0.0, _t(5, 0.001), (0, 0.1, 0, 0)),
    Risk("gbp_inflation", "market.inflation", _A, 0.032, _t(5, 0.003), (-0.1, 0.5, 0, 0)),
    Risk("eur_inflation", "market.inflation", _A, 0.02, _t(5, 0.0025), (-0.1, 0.45, 0, 0)),
    Risk("gbp_spread_a", "market.spread", _A, 0.01, _lognormal(0.4, 0.01), (0.75, 0, 0, 0)),
    Risk("gbp_spread_bbb", "market.spread", _A, 0.017, _lognormal(0.42, 0.017), (0.8, 0, 0, 0)),
    Risk("eur_spread_a", "market.spread", _A, 0.009, _lognormal(0.4, 0.009), (0.7, 0, 0, 0)),
    Risk("eur_spread_bbb", "market.spread", _A, 0.015, _lognormal(0.42, 0.015), (0.75, 0, 0, 0)),
    Risk("eur_sovereign", "market.spread", _A, 0.007, _lognormal(0.5, 0.007), (0.45, 0.1, 0, 0)),
    Risk("equity_uk", "market.equity", _R, 8200, _lognormal(0.19), (-0.8, 0, 0, 0)),
    Risk("equity_eu", "market.equity", _R, 5000, _lognormal(0.21), (-0.8, 0, 0, 0)),
    Risk("equity_us", "market.equity", _R, 6000, _lognormal(0.2), (-0.75, 0, 0, 0)),
    Risk("equity_private", "market.equity", _R, 100, _lognormal(0.27), (-0.65, 0, 0, 0)),
    Risk("property_uk", "market.property", _R, 100, _t(6, 0.07), (-0.55, 0, 0, 0)),
    Risk("property_eu", "market.property", _R, 100, _t(6, 0.06), (-0.5, 0, 0, 0)),
    Risk("fx_eur", "market.currency", _R, 0.86, _t(6, 0.05), (0.15, 0, 0, 0)),
    Risk("fx_usd", "market.currency", _R, 0.78, _t(6, 0.065), (0.3, 0, 0, 0)),
    Risk("equity_volatility", "market.volatility", _R, 0.19, _lognormal(0.22), (0.7, 0, 0, 0)),
    Risk("rate_volatility", "market.volatility", _R, 0.008, _lognormal(0.2), (0.4, 0.1, 0, 0)),
    Risk("bond_defaults", "default", _A, None, _beta(0.8, 200), (0.65, 0, 0, 0)),
    Risk("reinsurer_default", "default", _A, None, _FAILS, (0.4, 0, 0, 0)),
    Risk("longevity_level", "life.longevity", _R, None, _t(8, 0.04), (0, 0, 0.6, 0)),
    Risk("longevity_trend", "life.longevity", _A, None, _t(8, 0.003), (0, 0, 0.55, 0)),
    Risk("longevity_eu", "life.longevity", _R, None, _t(8, 0.05), (0, 0, 0.6, 0)),
    Risk("mortality_uk", "life.mortality", _R, None, _lognormal(0.06), (0, 0, -0.4, 0)),
    Risk("mortality_eu", "life.mortality", _R, None, _lognormal(0.07), (0, 0, -0.4, 0)),
    Risk("pandemic", "life.mortality", _A, None, _pareto(2.5, 0.0002), (0.25, 0, -0.3, 0)),
    Risk("morbidity", "life.morbidity", _R, None, _lognormal(0.12), (0.1, 0, -0.2, 0.1)),
    Risk("lapse_uk", "life.lapse", _R, None, _lognormal(0.17), (0.2, 0, 0, 0.6)),
    Risk("lapse_eu", "life.lapse", _R, None, _lognormal(0.18), (0.2, 0.15, 0, 0.6)),
    Risk("lapse_with_profits", "life.lapse", _R, None, _lognormal(0.2), (-0.2, 0, 0, 0.3)),
    Risk("mass_lapse_uk", "life.lapse", _A, None, _beta(0.5, 14), (0.3, 0, 0, 0.55)),
    Risk("mass_lapse_eu", "life.lapse", _A, None, _beta(0.5, 12), (0.3, 0.2, 0, 0.55)),
    Risk("option_take_up", "life.lapse", _A, None, _t(8, 0.05), (0.1, -0.3, 0, 0)),
    Risk("expense_uk", "life.expense", _R, None, _lognormal(0.06), (0.1, 0.15, 0, 0.3)),
    Risk("expense_eu", "life.expense", _R, None, _lognormal(0.07), (0.1, 0.15, 0, 0.3)),
    Risk("expense_inflation", "life.expense", _A, None, _t(6, 0.003), (0, 0.4, 0, 0.1)),
    Risk("operational_loss", "operational", _A, None, _pareto(2.2, 14), (0.3, 0, 0, 0.3)),
]
_PARAMETERS = ["distribution", "loc", "scale", "df", "s", "a", "b", "p"]


def workbook() -> bytes:
    """The correlations are in steps of 5%, and one triangle is left empty."""
    content, names = io.BytesIO(), [risk.name for risk in RISKS]
    loadings = np.array([risk.loadings for risk in RISKS])
    # The nudge settles ties, which a processor might otherwise round either way.
    correlations = np.round(20 * loadings @ loadings.T + 1e-6) / 20 + 0.0
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": datetime.datetime(2026, 1, 1)})
        bold, percent = book.add_format({"bold": True}), book.add_format({"num_format": "0%"})
        sheet = book.add_worksheet("Risks")
        sheet.write(0, 0, "One-year stresses. Amounts are in millions of pounds.", bold)
        sheet.write_row(2, 0, [*Risk._fields[:4], *_PARAMETERS], bold)
        for row, risk in enumerate(RISKS, start=3):
            sheet.write_row(row, 0, [*risk[:4], *map(risk.distribution.get, _PARAMETERS)])
        sheet.set_column(0, 1, 20)
        sheet = book.add_worksheet("Correlations")
        sheet.write(0, 0, "Correlations of the t copula", bold)
        sheet.write_row(2, 1, names, book.add_format({"bold": True, "rotation": 90}))
        for row, name in enumerate(names):
            sheet.write(3 + row, 0, name, bold)
            sheet.write_row(3 + row, 1, [*correlations[row, :row], 1], percent)
        sheet.set_column(0, 0, 20)
        sheet.set_column(1, len(names), 5)
    return content.getvalue()
