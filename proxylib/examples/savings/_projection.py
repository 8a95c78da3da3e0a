"""Assets and liabilities together, a year at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.examples.savings._assumptions import Assumptions
from proxylib.explain import settings_of
from proxylib.scenarios.esg import Paths

_TARGET_TERM = 10
# French law has the profit reserve paid out within eight years.
_RELEASE_YEARS = 8


def value(scenarios: pd.DataFrame, paths: Paths, **assumptions: Any) -> pd.DataFrame:
    """Each path's present values. `own_funds` is that of the shareholders' profits."""
    given = check([], **assumptions)
    opening, growth = _fund(given, scenarios, paths)
    lapse_factor = 1 + _column(scenarios, "lapse_shock")
    yearly = np.s_[:, :: paths.model.steps_a_year]
    discount, prices, targets = (
        np.ascontiguousarray(a[yearly].T)
        for a in (paths.discount, paths.prices, paths.spot(_TARGET_TERM))
    )

    market, profits, outgo = opening, np.zeros(len(paths)), np.zeros(len(paths))
    book, running, reserves, kept, in_force = (
        np.full(len(paths), float(start))
        for start in (given.book_value, given.book_yield, given.reserves, given.profit_reserve, 1)
    )
    # The reserves, had only the guaranteed rate been credited; and the outgo on those.
    floor, guaranteed = reserves, np.zeros(len(paths))
    for year in range(1, len(discount)):
        market, target = market * growth[year - 1], targets[year - 1]
        coupons = running * book
        income = coupons + given.realised_share * (market - book - coupons)
        running = running + (target - running) / given.bond_term

        # Policyholders' share goes through the profit reserve, which smooths towards the target.
        theirs = income * (reserves + kept) / np.maximum(book, reserves + kept)
        available = kept + np.maximum(given.profit_share * theirs - given.charge * reserves, 0)
        wanted = np.maximum(target * reserves, kept / _RELEASE_YEARS)
        interest = np.maximum(np.minimum(wanted, available), given.guaranteed_rate * reserves)
        now_kept = np.maximum(available - interest, 0)

        shortfall = np.maximum(target - interest / reserves - given.lapse_band, 0)
        lapses = np.minimum(given.lapse_rate + given.lapse_response * shortfall, given.most_lapses)
        lapses = np.minimum(lapses * lapse_factor, 1)
        if year == 1:
            lapses = lapses + (1 - lapses) * _column(scenarios, "mass_lapse")
        benefits = lapses * (reserves + interest)
        expenses = given.expenses * given.reserves * in_force * prices[year]
        profit = income - interest - (now_kept - kept) - expenses
        # Shareholders' own capital is released as the business runs off.
        profit += lapses * (book - reserves - kept)

        paid = benefits + expenses + profit
        market, book = market - paid, book + income - paid
        reserves = np.maximum(reserves + interest - benefits, 1e-12)
        kept = now_kept
        in_force = in_force * (1 - lapses)
        profits += discount[year] * profit
        outgo += discount[year] * (benefits + expenses)
        if given.discretionary:
            floor = floor * (1 + given.guaranteed_rate)
            guaranteed += discount[year] * (lapses * floor + expenses)
            floor = floor * (1 - lapses)

    closing = reserves + kept + given.profit_share * np.maximum(market - book, 0)
    profits += discount[-1] * (market - closing)
    outgo += discount[-1] * closing
    results = {"own_funds": profits, "best_estimate": outgo, "leakage": profits + outgo - opening}
    if given.discretionary:
        results["discretionary"] = outgo - guaranteed - discount[-1] * floor
    return pd.DataFrame(results)


def _fund(
    given: Assumptions, scenarios: pd.DataFrame, paths: Paths
) -> tuple[FloatArray, FloatArray]:
    """Its stressed value, and its growth by year and path. Each year it returns to its mix."""
    yearly, term = np.s_[:, :: paths.model.steps_a_year], given.bond_term
    equity, discount = paths.equity[yearly], paths.discount[yearly]
    # Equity is bought for cash after the markets have moved, and before any shock.
    bought_now = _column(scenarios, "equity_share")
    cash = 1 - given.equity - given.corporate - given.sovereign - bought_now
    fall = (1 - given.other_equity) * _column(scenarios, "equity_1_fall")
    fall = fall + given.other_equity * _column(scenarios, "equity_2_fall")
    worth = cash + (given.equity * equity[:, 0] + bought_now) * (1 - fall)
    growth = cash[:, None] * discount[:, :-1] / discount[:, 1:]
    growth += (given.equity + bought_now)[:, None] * equity[:, 1:] / equity[:, :-1]
    for issuer in ("corporate", "sovereign"):
        held, share = paths.surviving(issuer)[yearly], getattr(given, issuer)
        bought, sold = paths.bond(term, issuer)[yearly], paths.bond(term - 1, issuer)[yearly]
        kept = 1 - _column(scenarios, f"{issuer}_fall")
        worth += share * kept * bought[:, 0] / paths.base.bond(term, issuer)
        growth += share * (held * sold)[:, 1:] / (held * bought)[:, :-1]
    return given.market_value * worth, np.ascontiguousarray(growth.T)


def _column(scenarios: pd.DataFrame, name: str) -> FloatArray:
    """One that a study need not have."""
    return scenarios[name].to_numpy() if name in scenarios else np.zeros(len(scenarios))


def check(drivers: Sequence[str], **assumptions: Any) -> Assumptions:
    return settings_of(Assumptions, assumptions)
