import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm

from proxylib.study import copy_example

STUDY = """
name = "fund"
date = {date}
drivers.equity = {{ stress = "relative", base = 100 }}
drivers.rate = {{ base = 0.02 }}
heavy_model = {{ python = "fund.py:value", batch_size = 5000 }}
fit = {{ method = "adaptive", scenarios = 512 }}
outputs = {{ assets = 1, liabilities = -1 }}
indicators.equity.file = '{folder}/^GSPC.csv'
indicators.rate = {{ file = '{folder}/DGS10.csv', unit = "percent" }}
triggers = [
    {{ name = "fall", driver = "equity", below = -0.20 }},
    {{ name = "rise", driver = "rate", above = 0.01 }},
]

[standard_formula]
tax_rate = 0.25
tier_one = 150
shocks.equity_1 = {{ equity = -0.39 }}
shocks.interest_up = {{ rate = 0.01 }}
shocks.interest_down = {{ rate = -0.008 }}
frozen = {{ operational = 5, longevity = {{ amount = 30, volume = "liabilities" }} }}

[monitor]
appetite.target = 1.3
"""
FUND = """
import numpy as np
import pandas as pd
from scipy.stats import norm

def value(scenarios):
    equity, rate = 200 * (1 + scenarios["equity"]), 0.02 + scenarios["rate"]
    strike = 190 * np.exp(-10 * rate)
    d = np.log(equity / strike) / 0.5 + 0.25
    put = strike * norm.cdf(0.5 - d) - equity * norm.cdf(-d)
    assets = equity + 1000 * np.exp(-8 * rate)
    return pd.DataFrame({"assets": assets, "liabilities": put + 1050 * np.exp(-11 * rate)})
"""


def full_ratio(equity, rate):
    """The fund's ratio, worked out here from start to finish."""

    def sheet(e, r):
        held, strike = 200 * (1 + e), 190 * np.exp(-10 * (0.02 + r))
        d = np.log(held / strike) / 0.5 + 0.25
        owed = strike * norm.cdf(0.5 - d) - held * norm.cdf(-d) + 1050 * np.exp(-11 * (0.02 + r))
        return held + 1000 * np.exp(-8 * (0.02 + r)) - owed, owed

    net, owed = sheet(equity, rate)
    shares = net - sheet(0.61 * (1 + equity) - 1, rate)[0]
    rates = net - sheet(equity, rate - 0.008)[0]
    market, life = np.sqrt(shares**2 + rates**2 + shares * rates), 30 * owed / sheet(0, 0)[1]
    before_tax, tax = np.sqrt(market**2 + life**2 + 0.5 * market * life) + 5, 0.25 * (net - 150)
    return (net - tax) / (before_tax - np.clip(tax, 0, 0.25 * before_tax))


@pytest.fixture
def fund(here):
    def write(folder, date="2019-12-31", add=""):
        (here / "fund.py").write_text(FUND)
        (here / "fund.toml").write_text(STUDY.format(date=date, folder=folder) + add)
        return here / "fund.toml"

    return write


@pytest.fixture
def prices(here):
    """Quiet years, and a slide in equities through February 2020."""
    days = pd.bdate_range("2014-01-01", "2020-03-31", name="date")
    walks = np.random.default_rng(1).normal(0, [0.005, 0.02], (len(days), 2)).cumsum(axis=0)
    slide = np.clip((days - pd.Timestamp("2020-02-03")).days, 0, 25) * 0.008
    table = pd.DataFrame(
        {"^GSPC": 3000 * np.exp(walks[:, 0] - slide), "DGS10": 3 + walks[:, 1]}, days
    )
    for name in table:
        table[name].to_csv(here / f"{name}.csv")
    return table


@pytest.fixture
def history(proxyflow):
    def read():
        return pd.read_csv(
            io.StringIO(proxyflow("export", "latest", "history").out), index_col="date"
        )

    return read


def test_the_formulas_days_are_explained_and_shown(flow, proxyflow, fund, prices, history, here):
    study = fund(here)
    first, second = (
        flow("monitor", study, "--to", day, code=(0, 3)).json
        for day in ("2020-01-15", "2020-02-10")
    )
    old, new = (history().loc[run["date"], ["move_equity", "move_rate"]] for run in (first, second))
    ratios = [full_ratio(*moves) for moves in (old, (new.iloc[0], old.iloc[1]), new)]
    markets, *others = proxyflow("explain", first["run_id"], "latest", "--json").json["changes"]
    steps = [part["solvency_ratio"] for part in markets["parts"]]
    assert steps == approx(np.diff(ratios), abs=0.003)
    assert not any(one["parts"] for one in others)
    board = proxyflow("dashboard", study, "--json").json
    assert (board["headline"], len(board["history"])) == (second["headline"], len(history()))
    usual = {one["name"]: one["ratio"] for one in board["sensitivities"]}
    assert usual["Equities fall 25%"] is None  # it is outside the zone
    assert len(board["sliders"]["sliders"]) == 2


def breaches(run, kind):
    return [(e["name"], e["date"]) for e in run["events"] if e["kind"] == kind and e["breached"]]


@pytest.mark.parametrize(
    ("date", "until", "first"),
    [
        ("2019-12-31", "2020-07-31", ("fall", "2020-03-12")),
        ("2021-12-31", "2022-07-29", ("rise", "2022-04-05")),
    ],
)
@pytest.mark.slow
def test_real_markets_are_replayed(flow, fund, real_data, history, date, until, first):
    run = flow(
        "monitor", fund(real_data / "market", date), "--to", until, "--back-test", code=3
    ).json
    assert breaches(run, "trigger")[0] == first
    assert breaches(run, "age") == [("calibration", until[:5] + "07-01")]
    inside = history().dropna(subset="ratio")
    np.testing.assert_allclose(
        inside["ratio"], full_ratio(inside["move_equity"], inside["move_rate"]), atol=0.02
    )
    assert len(run["back_test"]) == 10
    for day in run["back_test"]:
        moves = inside.loc[day["date"], ["move_equity", "move_rate"]]
        assert day["full"] == approx(full_ratio(*moves), rel=1e-4)


def test_history_is_kept_marked_and_restated(
    flow, fund, prices, history, webhook, prefect, proxyflow
):
    path = fund(".", add='[alerts]\nwebhook_env = "HOOK"')
    first = flow("monitor", path, "--to", "2020-01-31").json
    assert (first["new_days"], first["solvency_ratio"]) == (24, history()["ratio"].iloc[-1])

    crash = flow("monitor", path, "--stress", "equity=0.2", code=3).json
    table = history()
    assert (crash["heavy_runs"], crash["new_days"], crash["restated"]) == (0, len(table) - 24, [])
    beyond = table["move_equity"] < table["zone_low_equity"]
    assert table["status"][beyond].str.startswith("OUTSIDE ZONE: equity").all()
    assert table.filter(regex="^(ratio|own_funds|scr|mcr)")[beyond].isna().all(axis=None)
    assert (crash["scr"], crash["solvency_ratio"], webhook[0]["scr"]) == (None, None, None)
    assert crash["extrapolated"]["solvency_ratio"] == approx(table["extrapolated_ratio"].iloc[-1])
    assert breaches(crash, "zone")[0] == ("equity", beyond.idxmax())
    assert re.search(r'Solvency ratio</p><p class="value">–', Path(crash["report"]).read_text())
    assert "OUTSIDE ZONE" in proxyflow("show", "latest").out
    last = table.iloc[-1]
    expected = full_ratio(1.2 * (1 + last["move_equity"]) - 1, last["move_rate"])
    assert crash["anticipations"][0]["ratio"] == approx(expected, abs=0.005)
    assert table["ratio_average"]["2020-01-31"] == approx(
        table["ratio"]["2020-01-18":"2020-01-31"].mean()
    )
    ratios = table["ratio"].fillna(table["extrapolated_ratio"])
    assert breaches(crash, "appetite")[0] == ("target", (ratios < 1.3).idxmax())

    prices.loc["2020-01-15", "^GSPC"] *= 1.01
    prices["^GSPC"].to_csv("^GSPC.csv")
    mended = flow("monitor", path, "--from", "2020-01-10", code=3).json
    assert mended["restated"] == [{"date": "2020-01-15", "cause": "the price of equity changed"}]
    changed = history()
    assert changed.index[changed["ratio"].fillna(0) != table["ratio"].fillna(0)].tolist() == [
        "2020-01-15"
    ]
    assert f"{table['ratio']['2020-01-15']:.1%}" in changed["restated"]["2020-01-15"]
    assert len(webhook) == 1
    wanted = {"filter": {"event": {"name": ["proxyflow.monitor.appetite"]}}}
    wanted["filter"]["resource"] = {"id": ["proxyflow.study.fund"]}
    assert any(
        e["payload"]["date"] == (ratios < 1.3).idxmax()
        for e in prefect.post("/events/filter", wanted).json()["events"]
    )


def test_it_recalibrates_and_carries_on(flow, fund, prices, history):
    run = flow("monitor", fund(".", add='recalibrate_on = ["zone"]'), code=3).json
    table = history()
    assert len(run["calibrations"]) > 1
    assert [one["date"] for one in run["calibrations"][1:]] == [
        day for _, day in breaches(run, "zone")
    ]
    expected = full_ratio(table["level_equity"] / 100 - 1, table["level_rate"] - 0.02)
    np.testing.assert_allclose(table["ratio"], expected, atol=0.002)


def test_shocks_of_the_studys_own_are_not_taken_for_those_of_2027(flow, fund, prices):
    path = fund(".")
    path.write_text(path.read_text().replace("tier_one", 'rules = "2027"\ntier_one'))
    run = flow("monitor", path, "--to", "2020-01-10").json
    assert "rules of 2027" in run["headline"]["basis"]
    assert any("gives the size of interest_up, interest_down" in one for one in run["warnings"])


def test_a_shock_that_the_model_ignores_is_a_finding_on_every_day(flow, fund, prices, history):
    path = fund(".")
    shocks = "shocks.lapse_mass.m = 1\nshocks.property.equity = 0.25"
    path.write_text(path.read_text().replace("tier_one", f'switches = ["m"]\n{shocks}\ntier_one'))
    run = flow("monitor", path, "--to", "2020-01-10", code=3).json
    assert "lapse_mass leaves own funds as they were" in run["findings"][0]
    assert any("shock property raises own funds" in warning for warning in run["warnings"])
    assert history()["status"].str.contains("failed validation").all()


def test_an_internal_models_days_are_its_roll_forwards(flow, study, prices, history):
    (6000 * prices["^GSPC"] / prices["^GSPC"]["2019-12-31"]).to_csv("equity.csv")
    add = '[market.equity]\nfile = "equity.csv"\n'
    add += '[[triggers]]\nname = "fall"\ndriver = "equity"\nbelow = -0.15\naction = "recalibrate"'
    path = study({"seed = 1": "date = 2019-12-31"}, more="assets += 90 * equity**2", add=add)
    flow("monitor", path, "--to", "2020-02-07")
    day = history().loc["2020-02-05"]
    rolled = flow("roll-forward", path, "--date", "2020-02-05").json
    assert [day["own_funds"], day["scr"]] == approx([rolled["own_funds"], rolled["scr"]], rel=1e-12)

    later = flow("monitor", path, code=3)
    assert "days-2020-01" in later.steps("reused")
    assert later.json["calibrations"][1]["date"] == breaches(later.json, "trigger")[0][1]
    again = flow("monitor", path).json
    assert (again["calibrations"], again["restated"]) == (later.json["calibrations"], [])


@pytest.mark.slow
def test_the_savings_example_needs_no_outside_file(flow, here, history):
    path = copy_example("savings", here)
    small = path.read_text().replace("= 16_384", "= 512\ntolerance = 0.15").replace("10_000", "200")
    path.write_text(
        small.replace("polynomial_only = true", 'method = "adaptive"\ncriterion = "bic"')
    )
    run = flow("monitor", path, code=3).json
    assert run["synthetic"]
    assert 0 < run["days_outside"] < 30
    assert run["calibrations"][0]["is_validated"]
    assert set(history()["prices"]) == {"synthetic"}
    assert "on synthetic prices" in Path(run["report"]).read_text()
