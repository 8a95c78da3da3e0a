"""A writer of variable annuities and protection: hedged, so that it loses on both sides.

Its tails are very fat, it has jumps, and most of each risk is cancelled by another output.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtr


def _t(df, scale):
    return {"name": "t", "df": df, "scale": scale}


def _level(s, level=1.0):
    return {"name": "lognorm", "s": s, "loc": -level, "scale": level}


def _chance(p):
    return {"name": "bernoulli", "p": p}


# Each driver's category and distribution, and how it moves with a crash, rates and health.
RISKS = {
    "large_cap": ("market.equity", _t(4, 0.12), (-0.93, 0, 0)),
    "small_cap": ("market.equity", _t(4, 0.15), (-0.85, 0, 0)),
    "japan": ("market.equity", _t(4, 0.14), (-0.7, 0, 0)),
    "basis": ("market.equity", _t(5, 0.012), (-0.2, 0, 0)),
    "short_volatility": ("market.volatility", _level(0.3), (0.75, 0, 0)),
    "long_volatility": ("market.volatility", _level(0.13), (0.65, 0, 0)),
    "usd_short": ("market.rates", _t(5, 0.007), (-0.35, 0.7, 0)),
    "usd_long": ("market.rates", _t(5, 0.006), (-0.3, 0.85, 0)),
    "jpy_long": ("market.rates", _t(4, 0.002), (-0.15, 0.5, 0)),
    "swap_spread": ("market.rates", _t(4, 0.001), (-0.2, 0, 0)),
    "yen": ("market.currency", _t(5, 0.075), (0.35, -0.3, 0)),
    "corporate": ("credit.spread", _level(0.42, 0.013), (0.75, 0, 0)),
    "structured": ("credit.spread", _level(0.55, 0.018), (0.7, 0, 0)),
    "mortgages": ("credit.spread", _level(0.35, 0.015), (0.5, 0, 0)),
    "defaults": ("credit.default", {"name": "beta", "a": 0.7, "b": 90}, (0.65, 0, 0)),
    "dealer_default": ("credit.default", _chance(0.006), (0.6, 0, 0)),
    "downgrade": ("credit.default", _chance(0.03), (0.55, 0, 0)),
    "large_claims": ("life.mortality", {"name": "poisson", "mu": 1.5}, (0, 0, 0.2)),
    "mortality": ("life.mortality", _t(6, 0.03), (0, 0, 0.7)),
    "old_age_mortality": ("life.mortality", _t(6, 0.04), (0, 0, 0.6)),
    "pandemic": ("life.mortality", {"name": "lomax", "c": 2.2, "scale": 0.00015}, (0.3, 0, 0.4)),
    "longevity_us": ("life.longevity", _t(7, 0.035), (0, 0, -0.6)),
    "longevity_japan": ("life.longevity", _t(7, 0.03), (0, 0, -0.4)),
    "cancer": ("health", _level(0.09), (0, 0, 0.3)),
    "hospital": ("health", _level(0.08), (0, 0, 0.35)),
    "care_incidence": ("health", _level(0.1), (0, 0, -0.2)),
    "care_duration": ("health", _level(0.08), (0, 0, -0.4)),
    "lapse_annuity": ("behaviour", _level(0.25), (-0.3, 0.2, 0)),
    "withdrawal": ("behaviour", _t(6, 0.05), (0.2, 0, 0)),
    "lapse_universal": ("behaviour", _level(0.25), (0, 0.3, 0)),
    "lapse_term": ("behaviour", _level(0.15), (0.2, 0, 0)),
    "lapse_japan": ("behaviour", _level(0.2), (0, 0.2, 0)),
    "expenses": ("expense", _level(0.06), (0.1, 0.2, 0)),
    "operational": ("operational", {"name": "lomax", "c": 2.0, "scale": 12}, (0.3, 0, 0)),
}
COPULA = 'copula = "t"\ndf = 4'
STUDY = """
[outputs]
fees = 1
living_benefits = -1
death_benefits = -1
equity_hedge = 1
rate_hedge = 1
general_account = 1
deferred_annuities = -1
term = 1
universal_life = -1
care = -1
captive_assets = 1
japan_health = 1
japan_annuities = -1
parent = 1

[entities.annuities]
outputs = ["fees", "living_benefits", "death_benefits", "equity_hedge", "rate_hedge"]
tax = { rate = 0.21, limit = 80 }

[entities.life]
outputs = ["general_account", "deferred_annuities", "term"]
tax = { rate = 0.21, limit = 200 }

[entities.captive]
parent = "life"
outputs = ["universal_life", "care", "captive_assets"]
ring_fenced = true

[entities.japan]
outputs = ["japan_health", "japan_annuities"]
tax = { rate = 0.28, limit = 50 }
"""


def _price(stress):
    return np.maximum(1 + stress, 0.05)


def _put(spot, strike, rate, term, volatility):
    spread, strike = volatility * np.sqrt(term), strike * np.exp(-rate * term)
    d = np.log(spot / strike) / spread + spread / 2
    return strike * ndtr(spread - d) - spot * ndtr(-d)


def value(scenarios):
    s = scenarios
    index = 0.75 * _price(s.large_cap) + 0.25 * _price(s.small_cap)
    account = (0.65 * index + 0.35 * np.exp(-5 * s.usd_long)) * _price(s.basis)
    long, volatility = 0.04 + s.usd_long, 0.15 * (1 + s.long_volatility)
    # Policyholders stay when their guarantee is in the money.
    staying = np.exp(-0.4 * (1 + s.lapse_annuity) * np.clip(2.5 * account - 1.5, 0.2, 1.3))
    income = 1.3 * (1 + 0.3 * s.longevity_us + 0.5 * s.withdrawal).clip(lower=0.3)
    hedge = 2600 * (1 - index) + 900 * _put(index, 0.85, 0.04, 1, 0.2 * (1 + s.short_volatility))
    swaps = 2100 * (np.exp(-14 * (s.usd_long + s.swap_spread)) - 1)
    unpaid = 1 - 0.25 * s.dealer_default
    # Borrowers repay early when rates fall, and savers leave when they rise.
    callable_ = np.minimum(np.exp(-6 * s.usd_long), 1.04) * np.exp(-3 * s.mortgages)
    bonds = np.exp(-7 * s.usd_long - 3.5 * s.corporate) * (1 - 0.55 * s.defaults)
    loans = np.exp(-0.5 * s.usd_short - 2.5 * s.structured) * (1 - 2 * s.defaults.clip(0.02) + 0.04)
    held = np.exp(-6 * s.usd_long - s.usd_short - 1.8 * s.corporate)
    flight = (0.1 + 12 * (s.usd_short - 0.01).clip(0, 0.03) + 0.15 * s.downgrade).clip(upper=1)
    deaths = 1500 * s.mortality + 160_000 * s.pandemic + 12 * np.minimum(s.large_claims, 5)
    yen = _price(s.yen)
    outputs = {
        "fees": 2300 * account * staying - 350 * (1 + s.expenses),
        "living_benefits": 16_000 * staying * _put(account, income, long, 11, volatility),
        "death_benefits": 1100
        * _put(account, 1.0, long, 4, volatility)
        * _price(s.old_age_mortality + 40 * s.pandemic),
        "equity_hedge": np.minimum(hedge, unpaid * hedge),
        "rate_hedge": 1600 + np.minimum(swaps, unpaid * swaps),
        "general_account": 5200 * bonds + 1900 * callable_ + 1100 * loans,
        "deferred_annuities": 7300 * (held + flight * np.maximum(0.97 - held, 0)),
        "term": (900 - deaths + 0.7 * (deaths - 150).clip(0, 400)) / (1 + 0.4 * s.lapse_term),
        "universal_life": 1300
        * np.exp(-17 * s.usd_long.clip(lower=-0.035))
        * _price(1.5 * s.old_age_mortality)
        / (1 + 0.25 * s.lapse_universal),
        # Premiums are raised to meet half of any cost beyond a tenth.
        "care": 700
        * np.exp(-15 * s.usd_long)
        * np.minimum(cost := (1 + s.care_incidence) * (1 + s.care_duration), 0.55 + cost / 2),
        "captive_assets": 2450 * np.exp(-12 * s.usd_long - 2 * s.corporate) - 60 * s.downgrade,
        "japan_health": yen
        * (2100 - 800 * (1 + s.cancer) - 600 * (1 + s.hospital) * _price(0.4 * s.longevity_japan))
        * np.exp(-4 * s.jpy_long)
        / (1 + 0.3 * s.lapse_japan),
        "japan_annuities": yen
        * 1500
        * _put(0.4 * _price(s.japan) + 0.6 / yen, 1.0, 0.01 + s.jpy_long, 6, 0.1),
        "parent": 300 * np.exp(-2 * s.usd_short) - np.minimum(s.operational, 600),
    }
    return pd.DataFrame(outputs, index=s.index)
