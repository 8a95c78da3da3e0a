"""A continental savings group: a few wide outputs, each from a projection year by year.

Profit sharing, dynamic lapses and forced sales put a kink in every year, along no one driver.
"""

import numpy as np
import pandas as pd


def _normal(scale):
    return {"name": "norm", "scale": scale}


def _t(df, scale):
    return {"name": "t", "df": df, "scale": scale}


def _level(s, level=1.0):
    return {"name": "lognorm", "s": s, "loc": -level, "scale": level}


def _gamma(a, scale):
    return {"name": "gamma", "a": a, "scale": scale, "loc": -a * scale}


# Each driver's category and distribution, and how it moves with a crisis, rates and behaviour.
RISKS = {
    "rate_1": ("market.rates", _normal(0.005), (-0.2, 0.8, 0)),
    "rate_5": ("market.rates", _normal(0.0055), (-0.2, 0.92, 0)),
    "rate_10": ("market.rates", _normal(0.0055), (-0.2, 0.93, 0)),
    "rate_20": ("market.rates", _normal(0.005), (-0.25, 0.85, 0)),
    "inflation": ("market.rates", _t(5, 0.003), (0, 0.5, 0)),
    "oat": ("market.spread", _gamma(3, 0.0014), (0.55, 0.1, 0)),
    "btp": ("market.spread", _gamma(2, 0.004), (0.6, 0.2, 0)),
    "bonos": ("market.spread", _gamma(2, 0.003), (0.6, 0.15, 0)),
    "financials": ("market.spread", _level(0.45, 0.011), (0.8, 0, 0)),
    "industrials": ("market.spread", _level(0.4, 0.009), (0.75, 0, 0)),
    "high_yield": ("market.spread", _level(0.4, 0.035), (0.75, 0, 0)),
    "equity_euro": ("market.equity", _level(0.2), (-0.8, 0, 0)),
    "equity_world": ("market.equity", _level(0.18), (-0.75, 0, 0)),
    "equity_emerging": ("market.equity", _level(0.26), (-0.65, 0, 0)),
    "infrastructure": ("market.equity", _level(0.14), (-0.5, -0.2, 0)),
    "offices": ("market.property", _level(0.1), (-0.5, -0.2, 0)),
    "homes": ("market.property", _level(0.07), (-0.4, -0.2, 0)),
    "dollar": ("market.currency", _level(0.09), (0.2, 0, 0)),
    "zloty": ("market.currency", _level(0.08), (-0.4, 0, 0)),
    "lapse_france": ("life.lapse", _level(0.2), (0.2, 0.2, 0.6)),
    "lapse_italy": ("life.lapse", _level(0.25), (0.25, 0.2, 0.6)),
    "lapse_poland": ("life.lapse", _level(0.25), (0.1, 0, 0.4)),
    "sensitivity_france": ("life.lapse", _level(0.3), (0, 0, 0.5)),
    "sensitivity_italy": ("life.lapse", _level(0.3), (0, 0, 0.5)),
    "run_france": ("life.lapse", {"name": "beta", "a": 0.4, "b": 16}, (0.3, 0.2, 0.5)),
    "run_italy": ("life.lapse", {"name": "beta", "a": 0.4, "b": 10}, (0.4, 0.2, 0.5)),
    "prepayment": ("life.lapse", _level(0.2), (0, -0.5, 0.2)),
    "longevity": ("life.biometric", _normal(0.05), (0, 0, 0)),
    "improvement": ("life.biometric", _normal(0.003), (0, 0, 0)),
    "mortality": ("life.biometric", _level(0.07), (0.05, 0, 0)),
    "catastrophe": ("life.biometric", {"name": "lomax", "c": 3, "scale": 0.0003}, (0.2, 0, 0)),
    "disability": ("health", _level(0.12), (0.2, 0, 0)),
    "recovery": ("health", _level(0.1), (-0.1, 0, 0)),
    "unemployment": ("health", _gamma(2, 0.2), (0.5, 0, 0)),
    "care": ("health", _level(0.13), (0, 0, 0)),
    "expense_france": ("life.expense", _level(0.05), (0.1, 0.2, 0.1)),
    "expense_italy": ("life.expense", _level(0.06), (0.1, 0.2, 0.1)),
    "expense_poland": ("life.expense", _level(0.08), (0.1, 0.2, 0.1)),
    "commission": ("life.expense", _normal(0.03), (0, 0, 0.3)),
    "bank_default": ("default", {"name": "bernoulli", "p": 0.004}, (0.6, 0, 0)),
    "loan_losses": ("default", {"name": "beta", "a": 1.2, "b": 120}, (0.6, 0, 0)),
    "conduct": ("operational", {"name": "lognorm", "s": 1.2, "scale": 8}, (0.2, 0, 0.3)),
    "cyber": ("operational", {"name": "lomax", "c": 2.4, "scale": 9}, (0.1, 0, 0)),
}
COPULA = 'copula = "gaussian"'
STUDY = """
[outputs]
euro_fund = 1
pensions = 1
unit_linked = 1
creditor = 1
segregated_fund = 1
polish_life = 1
shareholders = 1

[entities.france]
outputs = ["euro_fund", "pensions", "unit_linked", "creditor"]
tax = { rate = 0.26, limit = 350 }

[entities.italy]
outputs = ["segregated_fund"]
tax = { rate = 0.31, limit = 60 }

[entities.poland]
outputs = ["polish_life"]
"""


def _rate(s, term):
    keys = np.column_stack([s.rate_1, s.rate_5, s.rate_10, s.rate_20])
    return 0.026 + keys @ [np.interp(term, [1, 5, 10, 20], unit) for unit in np.eye(4)]


def _fund(s, size, guarantee, spread, risky, leaving):
    """The shareholders' value of a participating fund. `leaving` is the three lapse stresses."""
    lapse, sensitivity, run = leaving
    reserve, coupon, value = np.full(len(s), float(size)), 0.028, 0.0
    buffer = size * (0.04 + 0.12 * risky - 2.2 * spread)
    for year in range(1, 16):
        market = _rate(s, year + 4)
        coupon = 0.88 * coupon + 0.12 * (market + 0.004)
        earned = reserve * coupon + buffer / 6
        buffer = buffer * 5 / 6
        credited = np.maximum(guarantee * reserve, 0.85 * earned - 0.003 * reserve)
        gap = np.clip(market - credited / reserve - 0.008, 0, 0.03)
        out = 0.06 * (1 + lapse) + 5 * (1 + sensitivity) * gap + (year == 1) * run
        out = np.minimum(out, 0.7)
        forced = np.maximum(out - 0.1, 0) * reserve * np.maximum(market + spread - coupon, 0) * 5
        value = value + (earned - credited - forced) / (1 + _rate(s, year)) ** year
        reserve = (reserve + credited) * (1 - out)
    return value


def value(scenarios):
    s = scenarios
    costs = np.exp(7 * s.inflation)
    spread = 0.4 * s.oat + 0.08 * s.btp + 0.25 * s.financials + 0.22 * s.industrials
    risky = 0.55 * s.equity_euro + 0.3 * s.offices + 0.15 * s.infrastructure
    french = s.lapse_france, s.sensitivity_france, s.run_france
    euro_fund = _fund(s, 42_000, 0.006, spread, risky, french)
    spread = 0.55 * s.btp + 0.15 * s.bonos + 0.25 * s.financials + 0.05 * s.high_yield
    italian = s.lapse_italy, s.sensitivity_italy, s.run_italy
    segregated = _fund(s, 14_000, 0.012, spread, 0.4 * s.equity_euro, italian)

    years = np.arange(1, 41)
    ageing = np.exp(-np.outer(1 - s.longevity, 0.012 * years + 0.0022 * years**2))
    paid = 260 * ageing * np.exp(np.outer(s.improvement, 0.04 * years**2))
    annuities = sum(paid[:, y - 1] / (1 + _rate(s, y)) ** y for y in years)
    backing = 3500 * (1.026 / (1 + _rate(s, 10) + 0.4 * s.oat)) ** 8
    surplus = backing - annuities * (1 + 0.05 * s.care)

    abroad = (0.8 + 0.8 * s.equity_world + 0.2 + 0.2 * s.equity_emerging) * (1 + 0.6 * s.dollar)
    units = 0.4 * (1 + s.equity_euro) + 0.35 * abroad + 0.25 * (1 + s.homes)
    staying = (1 - s.run_france) / (1 + 0.45 * s.lapse_france)
    floor = 900 * np.maximum(0.85 - units, 0) * (1 + s.mortality)
    claims = 420 * (1 + s.mortality) + 300 * (1 + s.disability) / (1 + s.recovery)
    claims += 60 * np.minimum(1 + s.unemployment, 2.2) + 110_000 * s.catastrophe
    margin = (1400 - claims) / (1 + 0.3 * s.prepayment)
    polish = (420 - 150 * (1 + s.mortality) - 12_000 * s.catastrophe) / (1 + 0.5 * s.lapse_poland)
    polish += 90 * (1 + s.equity_emerging) - 110 * (1 + s.expense_poland) * costs
    outputs = {
        "euro_fund": euro_fund - 450 * (1 + s.expense_france) * costs,
        "pensions": surplus - 0.85 * np.maximum(surplus - 250, 0),
        "unit_linked": 1100 * units * staying * (1 - s.commission) - floor - 300 * costs,
        "creditor": margin - 0.5 * np.maximum(margin - 450, 0),
        "segregated_fund": segregated + 500 - 160 * (1 + s.expense_italy) * costs,
        "polish_life": polish * (1 + s.zloty),
        "shareholders": 1500 * (1.026 / (1 + _rate(s, 5) + 0.5 * s.financials)) ** 4
        + 400 * (1 - 0.55 * s.bank_default)
        + 700 * (1 - s.loan_losses * np.exp(-3 * s.homes))
        - s.conduct
        - np.minimum(s.cyber, 30)
        - np.maximum(s.cyber - 130, 0),
    }
    return pd.DataFrame(outputs, index=s.index)
