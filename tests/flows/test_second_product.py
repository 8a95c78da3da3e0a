"""A product written from the docs alone: an accumulation guarantee with a ratchet and a fee."""

import numpy as np
import pandas as pd
import pytest

PRODUCT = """
import numpy as np


def roll(state, economy, equity_share, fee):
    account, guarantee = state["account"], state["guarantee"]
    bonds = economy.bond_fund({"government": 0.5, "BBB": 0.5}, 5)
    growth = equity_share * economy.equity + (1 - equity_share) * bonds
    for year in range(economy.years):
        account = account * growth[:, year] * (1 - fee)
        guarantee = np.maximum(guarantee, account)
    return account, guarantee


def advance(state, economy, **terms):
    account, guarantee = roll(state, economy, **terms)
    return {"account": account, "guarantee": guarantee}


def payout(state, economy, **terms):
    account, guarantee = roll(state, economy, **terms)
    return (guarantee - account) / economy.cash.prod(axis=1)
"""
STUDY = """
name = "ratchet"

[projection]
years = 4
state = { account = 100, guarantee = 100 }
variables = ["log(account)", "log(guarantee)", "rate_level", "spread"]
product = { python = "product.py", settings = { equity_share = 0.6, fee = 0.015 } }
statistic = "var"
level = 0.9
outer = 500
paths = 4000
validation_inner = 1000
start_inner = 20000
worst = 1
tolerance = 0.05  # on 1,000 paths the accurate values' own noise is about 2% of the mean

[fit]
method = "adaptive"
"""
# The same two returns, in either order. Only a rise that comes first is locked in.
STRESSES = """name,year,equity_return
rise first,1,0.3
rise first,2,-0.25
fall first,1,-0.25
fall first,2,0.3
"""


@pytest.mark.slow
def test_a_ratchet_guarantee_s_var_agrees_with_the_payouts_on_its_paths(flow, proxyflow, here):
    files = {"product.py": PRODUCT, "study.toml": STUDY, "stresses.csv": STRESSES}
    for name, text in files.items():
        (here / name).write_text(text)

    run = flow("project", "study.toml").json
    assert {year["year"]: year["passed"] for year in run["years"]} == {1: True, 2: True, 3: True}

    proxyflow("export", run["run_id"], "projection", "--out", "paths.csv")
    paths = pd.read_csv("paths.csv").pivot(index="scenario", columns="year")
    account, value = paths["account"].to_numpy(), paths["value"].to_numpy()
    shortfall = account.max(axis=1) - account[:, 4]
    assert value[:, 4] == pytest.approx(shortfall)

    cash = 1 + paths["rate_level"].to_numpy()[:, :4]
    discounted = [shortfall / cash[:, year:].prod(axis=1) for year in range(4)]
    # Both tolerances are about three standard errors.
    assert run["value"] == pytest.approx(np.quantile(discounted[0], 0.9), rel=0.06)
    for year in (1, 2, 3):
        # A VaR(90) is exceeded on a tenth of the paths, be it low or high. A constant would not be.
        exceeded = discounted[year] > value[:, year]
        high = value[:, year] > np.median(value[:, year])
        assert [exceeded[high].mean(), exceeded[~high].mean()] == pytest.approx([0.1] * 2, abs=0.02)

    answer = proxyflow("what-if", "study.toml", "--paths", "stresses.csv", "--json").json
    rise, fall = (row for row in answer["stresses"] if row["year"] == 2)
    assert rise["guarantee"] > 110 > fall["guarantee"]
    assert rise["reserve"] > fall["reserve"] + 5
