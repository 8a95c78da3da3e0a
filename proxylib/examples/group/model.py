"""The group's heavy model, in millions of pounds. Each output has its few drivers."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr


def value(scenarios: pd.DataFrame) -> pd.DataFrame:
    s = SimpleNamespace(**{name: scenarios[name].to_numpy() for name in scenarios.columns})
    outputs = uk_life(s) | with_profits(s) | eu_life(s) | reinsurer(s) | holding(s)
    return pd.DataFrame(outputs, index=scenarios.index)


def moved(stress: Any) -> Any:
    """A price after a relative stress. A t distribution's far tail would take it below nothing."""
    return np.maximum(1 + stress, 0.01)


def discounted(duration: float, level: Any, slope: Any = 0, curvature: Any = 0) -> Any:
    """What a move in the curve does to a payment so many years away."""
    place = (duration - 10) / 10
    return np.exp(-duration * (level + place * slope + (1 - 2 * place**2) * curvature))


def put(assets: Any, strike: Any, spread: Any) -> Any:
    """Black's formula, where `spread` is the volatility over the whole term."""
    d = np.log(assets / strike) / spread + spread / 2
    return strike * ndtr(spread - d) - assets * ndtr(-d)


def uk_life(s: Any) -> dict[str, Any]:
    curve = s.gbp_level, s.gbp_slope, s.gbp_curvature
    credit = 0.55 * np.exp(-9 * s.gbp_spread_a) + 0.45 * np.exp(-8 * s.gbp_spread_bbb)
    # The matching adjustment takes up most of a spread's move, until downgrades cap it.
    matching = np.minimum(0.3 * s.gbp_spread_a + 0.25 * s.gbp_spread_bbb, 0.012)
    # Pensions rise with inflation, but by no less than 0% and no more than 5%.
    increases = np.exp(5 * (np.clip(0.032 + s.gbp_inflation, 0, 0.05) - 0.032))
    lives = 1 + 0.35 * s.longevity_level + 7 * s.longevity_trend
    # A reinsurer takes the cost of longevity between 4% and 10%, unless it defaults.
    recovered = 9000 * np.clip(lives - 1.04, 0, 0.06) + 120
    funds = 0.6 * moved(s.equity_uk) + 0.4 * moved(s.equity_us) * moved(s.fx_usd)
    staying = (1 - s.mass_lapse_uk) * np.exp(-0.4 * s.lapse_uk)
    costs = moved(s.expense_uk) * np.exp(9 * s.expense_inflation)
    # Management cuts a third of any rise in expenses beyond 15%.
    costs -= np.maximum(costs - 1.15, 0) / 3
    house = put(
        moved(s.property_uk), 0.7 * discounted(14, s.gbp_level) * moved(s.longevity_level), 0.45
    )
    return {
        "uk_bonds": 8600 * discounted(11, *curve) * credit * (1 - 0.6 * s.bond_defaults),
        "uk_annuities": 9000 * discounted(12, *curve) * np.exp(-12 * matching) * increases * lives,
        "uk_mortgages": (1100 * discounted(14, s.gbp_level, s.gbp_slope) - 1500 * house),
        "uk_reinsurance": recovered * discounted(12, s.gbp_level) * (1 - 0.6 * s.reinsurer_default),
        "uk_unit_linked": staying * 1300 * funds - 600 * costs,
        # Puts on the index, which pay once it has fallen by a fifth.
        "uk_hedge": 500
        * put(funds, 0.8 * discounted(1, s.gbp_level), 0.1 * moved(s.equity_volatility)),
    }


def with_profits(s: Any) -> dict[str, Any]:
    risky = 0.7 * moved(s.equity_uk) + 0.3 * moved(s.property_uk)
    bonds = discounted(7, s.gbp_level) * np.exp(-4 * s.gbp_spread_a)
    # As equities and property fall from 15% down to 25% down, management sells 30% of them.
    sold = 0.3 * np.clip((0.85 - risky) / 0.1, 0, 1)
    volatility = 0.3 * moved(s.equity_volatility) * (1 - sold)
    guarantee = put(0.5 * risky + 0.5 * bonds, 0.85 * discounted(10, s.gbp_level), volatility)
    # Guaranteed annuity options bite when rates are under 3.5%.
    options = 9000 * np.maximum(-0.005 - s.gbp_level, 0) * np.clip(0.7 + s.option_take_up, 0, 1)
    return {
        "wp_estate": 900 * (0.3 * risky + 0.6 * bonds + 0.1 * moved(s.equity_private)),
        "wp_guarantees": (3500 * guarantee + options) * np.exp(-0.35 * s.lapse_with_profits),
    }


def eu_life(s: Any) -> dict[str, Any]:
    curve, pound = (s.eur_level, s.eur_slope, s.eur_curvature), moved(s.fx_eur)
    spreads = 0.3 * s.eur_spread_a + 0.25 * s.eur_spread_bbb + 0.45 * s.eur_sovereign
    bonds = 4700 * discounted(8, *curve) * np.exp(-5 * spreads) * (1 - 0.3 * s.bond_defaults)
    # The floor on crediting is an option on rates.
    floor = put(1.0, 0.9 * discounted(12, s.eur_level), 0.2 * moved(s.rate_volatility))
    reserve = 4400 * discounted(9.5, *curve) * (1 + 0.1 * s.longevity_eu) + 3000 * floor
    # Policyholders who surrender get 4,500, which is a loss only when the reserve is less.
    leaving = np.minimum(s.mass_lapse_eu + 0.1 * np.maximum(s.lapse_eu, 0), 1)
    reserve += leaving * np.maximum(4500 - reserve, 0)
    claims = 500 * moved(s.mortality_eu) + 250 * moved(s.morbidity)
    costs = 250 * moved(s.expense_eu) * np.exp(8 * (s.expense_inflation + s.eur_inflation))
    return {
        "eu_assets": pound * (bonds + 350 * moved(s.equity_eu) + 250 * moved(s.property_eu)),
        "eu_savings": pound * reserve,
        "eu_protection": pound
        * ((1 - s.mass_lapse_eu) * np.exp(-0.3 * s.lapse_eu) * (1250 - claims) - costs),
    }


def reinsurer(s: Any) -> dict[str, Any]:
    deaths = 90_000 * s.pandemic + 500 * s.mortality_uk + 250 * s.mortality_eu
    # It retains the first 80, and has cover for the next 200.
    ceded = np.clip(deaths - 80, 0, 200) * (1 - 0.6 * s.reinsurer_default)
    return {
        "re_assets": 560 * discounted(3, s.gbp_level) * np.exp(-2 * s.gbp_spread_a)
        + 80 * moved(s.equity_us) * moved(s.fx_usd),
        "re_claims": 300 + deaths - ceded + 120 * s.morbidity,
    }


def holding(s: Any) -> dict[str, Any]:
    assets = (
        300 * moved(s.equity_uk) + 100 * moved(s.equity_private) + 640 * discounted(15, s.gbp_level)
    )
    pensions = (
        1000 * discounted(17, s.gbp_level - 0.5 * s.gbp_inflation) * (1 + 0.3 * s.longevity_level)
    )
    # The staff's pension scheme: its deficit counts, but not its surplus.
    return {"holding": 150 + np.minimum(assets - pensions, 0) - s.operational_loss}
