"""The rules in each flow, on an annuity fund whose every figure has a closed form."""

import io
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from proxyflow.tasks.briefing.snapshots import snapshot_of
from proxyflow.tasks.store import RunRecord, Store
from proxylib.errors import InputError
from proxylib.examples.orsa import carriers
from proxylib.study import copy_example, load_study

Z = 2.5758
STUDY = """
name = "fund"
date = {date}
outputs = {{ assets = 1, liabilities = -1 }}
fit = {{ method = "stepwise", scenarios = 300, max_order = 3 }}
capital = {{ simulations = 131_072, sampling = "sobol" }}
heavy_model = {{ python = "fund.py:value", batch_size = 5000, curve = true }}

[drivers]
equity.category = "market.equity"
equity.stress = "relative"
equity.base = 100
equity.distribution = {{ name = "norm", scale = 0.15 }}
rate.category = "market.rates"
rate.base = 0.02
rate.domain = [-0.02, 0.02]
rate.distribution = {{ name = "norm", scale = 0.002 }}
lives.category = "life.longevity"
lives.stress = "relative"
lives.distribution = {{ name = "norm", scale = 0.06 }}
costs.category = "life.expense"
costs.stress = "relative"
costs.distribution = {{ name = "norm", scale = 0.1 }}

[dependence]
copula = "gaussian"

[curve]
rates = {{ 1 = 0.02, 2 = 0.02, 3 = 0.02, 4 = 0.02, 10 = 0.02, 20 = 0.02, 30 = 0.015 }}
ultimate_forward_rate = 0.033
last_liquid_point = 20
weights = {{ 20 = 0.5, 30 = 0.5 }}
shapes = {{ rate = "level" }}

[carriers]
from_model = ["pensions", "policies"]
years = 4

[risk_margin]
deduct = true
risks = {{ "life.longevity" = "pensions", costs = "policies" }}
"""
FORMULA = """modules = { life = "pensions" }

[standard_formula]
symmetric_adjustment = { driver = "equity", mean = 70 }
frozen = { default = 10 }
[standard_formula.mapping]
interest = "curve_shock"
equity_1 = "equity"
longevity = "lives"
"""
FUND = """
import pandas as pd

def value(s):
    owed = 2000 * (1 + s["spot_40"]) ** -40 * (1 - 0.5 * s["lives"]) + 200 * (1 + s["costs"])
    results = pd.DataFrame({"assets": 1300 + 300 * (1 + s["equity"]), "liabilities": owed})
    for year in range(5):
        results[f"pensions_{year}"], results[f"policies_{year}"] = 4 - year, 2 * (year < 2)
    return results
"""
TERMS = {"2015": (0.06, 1), "2027": (0.0475, 0.96)}


@pytest.fixture
def fund(here):
    def write(add="", date="2026-12-31", changes=None):
        (here / "fund.py").write_text(FUND)
        text = STUDY.format(date=date) + add
        for old, new in (changes or {}).items():
            assert old in text
            text = text.replace(old, new)
        (here / "fund.toml").write_text(text)
        return here / "fund.toml"

    return write


@pytest.fixture
def pensions(proxyflow, here):
    """Their value, by the `curve` command, which is tested against published curves."""

    def value(rules, shift=0.0, *flags):
        rates = {1: 0.02, 2: 0.02, 3: 0.02, 4: 0.02, 10: 0.02, 20: 0.02, 30: 0.015}
        for own, moved in (("base.csv", 0), ("moved.csv", shift)):
            (pd.Series(rates, name="rate").rename_axis("term") + moved).to_csv(own)
        own = ["--rules", rules, "--ufr", 0.033, "--json"]
        own += ["--weights", "20=0.5", "30=0.5"] if rules == "2027" else ["--last-liquid-point", 20]
        own += ["--alpha", proxyflow("curve", "base.csv", *own).json["alpha"]]
        return 2000 * (1 + proxyflow("curve", "moved.csv", *own, *flags).json["rows"][39][1]) ** -40

    return value


def margin(pensions, rules="2015", rate=0.02, year=0):
    """In a later year the costs have the plan's volume, for as long as their carrier lasts."""
    cost, decay = TERMS[rules]
    end = 2 if year < 2 else year + 2
    scrs = [
        Z * np.hypot(0.03 * pensions * (1 - t / 4), 20 * 0.8**year * (t < end))
        for t in range(year, 4)
    ]
    return cost * sum(decay**t * scr / (1 + rate) ** (t + 1) for t, scr in enumerate(scrs))


def test_the_risk_margin_comes_off_own_funds_in_every_flow(flow, proxyflow, fund, pensions):
    path, owed, later = fund(), pensions("2015"), pensions("2015", -0.01)
    run = flow("run", path).json
    assert run["risk_margin"]["total"] == approx(margin(owed), rel=0.01)
    assert run["own_funds"] == approx(1400 - owed)
    assert run["headline"]["own_funds"] == approx(1400 - owed - run["risk_margin"]["total"])
    assert "net of the risk margin" in run["headline"]["basis"]
    assert "taken off own funds" in Path(run["report"]).read_text()
    for command in ("aggregate", "review"):
        assert flow(command, path, code=(0, 3)).json["headline"] == approx(run["headline"])

    rolled = flow("roll-forward", path, "--level", "rate=0.01", "--date", "2027-01-04").json
    assert rolled["risk_margin"]["total"] == approx(margin(later, rate=0.01), rel=0.015)
    assert rolled["headline"]["own_funds"] == approx(
        rolled["own_funds"] - rolled["risk_margin"]["total"]
    )
    asked = proxyflow("what-if", path, "--level", "rate=0.01", "--json").json
    assert (asked["headline"], asked["risk_margin"]) == (
        approx(rolled["headline"]),
        rolled["risk_margin"],
    )
    told = proxyflow("explain", run["run_id"], rolled["run_id"], "--json").json
    assert told["changes"][0]["own_funds"] == approx(
        rolled["headline"]["own_funds"] - run["headline"]["own_funds"]
    )
    assert (told["warnings"], any(one["parts"] for one in told["changes"][1:])) == ([], False)
    # What the dashboard's sliders are made from.
    snapshot = snapshot_of(Store(), RunRecord.read(Store(), run["run_id"]))
    (slid,) = snapshot.ratios_after(pd.DataFrame({"rate": [-0.01]}))
    assert slid == approx(rolled["headline"]["solvency_ratio"])
    assert proxyflow("dashboard", path, "--json").json["headline"] == rolled["headline"]

    crossed = flow("roll-forward", path, "--date", "2027-02-01", code=3).json
    assert crossed["risk_margin"]["total"] == approx(margin(owed, "2027"), rel=0.01)
    assert "another curve" in crossed["findings"][0]
    new = flow("run", path, "--date", "2027-02-01").json
    told = proxyflow("explain", run["run_id"], new["run_id"], "--json").json
    assert "business" not in [one["cause"] for one in told["changes"] if one["parts"]]
    assert new["own_funds"] == approx(1400 - pensions("2027"))

    kept = flow("aggregate", fund(changes={"deduct = true": ""})).json
    assert kept["headline"]["own_funds"] == approx(new["own_funds"])
    told = proxyflow("explain", new["run_id"], kept["run_id"], "--json").json
    (method,) = [one for one in told["changes"] if one["parts"]]
    assert (method["cause"], method["own_funds"]) == ("method", approx(new["risk_margin"]["total"]))


def by_formula(pensions, rules, equity=1.0, mean=70.0):
    owed, limit = pensions(rules), 0.1 if rules == "2015" else 0.13
    rates, lives = pensions(rules, 0, "--shock", "down") - owed, 0.1 * owed
    shares = 300 * equity * (0.39 + np.clip(0.5 * (100 * equity / mean - 1.08), -limit, limit))
    market = np.sqrt(rates**2 + shares**2 + rates * shares)
    scr = np.sqrt(market**2 + lives**2 + 100 + 0.5 * (market * lives + 10 * market + 10 * lives))
    cost, decay = TERMS[rules]
    taken = cost * sum(decay**t * lives * (1 - t / 4) / 1.02 ** (t + 1) for t in range(4))
    return 1100 + 300 * equity - owed - taken, scr, market


def test_the_formula_stands_beside_the_model_and_both_cross_the_rules(
    flow, proxyflow, fund, pensions
):
    path = fund(FORMULA)
    run = flow("run", path).json
    found, (funds, scr, market) = run["standard_formula"], by_formula(pensions, "2015")
    assert (found["headline"]["own_funds"], found["headline"]["scr"]) == approx((funds, scr))
    assert found["categories"]["market"] == approx(market)
    assert found["categories"]["life.longevity"] == approx(0.1 * pensions("2015"))
    assert (found["given"], "expense" in found["absent"]) == ({"default": 10}, True)
    assert "Given as amounts" in Path(run["report"]).read_text()

    both = flow("compare-rules", path).json
    assert both["standard_formula"]["old"] == found["headline"]
    new = both["standard_formula"]["new"]
    assert (new["own_funds"], new["scr"]) == approx(by_formula(pensions, "2027")[:2])
    assert both["internal_model"]["old"] == approx(run["headline"])
    assert flow("compare-rules", path).json["heavy_runs"] == 0
    afresh = flow("run", fund(FORMULA + '[rules]\nregime = "2027"')).json
    assert afresh["standard_formula"]["headline"] == approx(new)
    for figure, share in (("own_funds", 0.002), ("scr", 0.01)):
        assert both["internal_model"]["new"][figure] == approx(
            afresh["headline"][figure], rel=share
        )


def test_the_monitor_follows_the_index_and_the_change_of_rules(flow, proxyflow, fund, pensions):
    days = pd.bdate_range("2020-01-01", "2027-02-05", name="date")
    index = pd.Series(
        np.exp(np.arange(len(days)) / 1400 + 0.05 * np.sin(np.arange(len(days)) / 9)), days
    )
    (index := 100 * index / index["2027-01-15"]).rename("price").to_csv("index.csv")
    watched = '[indicators]\nequity.file = "index.csv"\n[monitor]\n'
    watched += "".join(f"zone.{name} = [-0.001, 0.001]\n" for name in ("rate", "lives", "costs"))
    watched += "zone.equity = [-0.2, 0.2]"
    path = fund(FORMULA + watched, "2027-01-15", {", mean = 70": ""})
    first = flow("monitor", path, "--to", "2027-01-20").json
    run = flow("monitor", path, "--back-test", 4).json
    assert [one["date"] for one in run["calibrations"]] == ["2027-01-15", "2027-01-30"]
    table = pd.read_csv(io.StringIO(proxyflow("export", "latest", "history").out), index_col="date")
    for day in ("2027-01-15", "2027-01-22", "2027-01-29", "2027-02-01", "2027-02-05"):
        rules = "2027" if day > "2027-01-30" else "2015"
        mean = index[pd.Timestamp(day) - pd.DateOffset(months=36, days=-1) : day].mean()
        known = by_formula(pensions, rules, index[day] / 100, mean)[:2]
        assert table.loc[day, ["own_funds", "scr"]].tolist() == approx(known, rel=2e-4)
        assert rules in table["basis"][day]
    assert table["symmetric_adjustment"].nunique() > 8
    assert table["ratio_average"]["2027-02-01"] == approx(table["ratio"]["2027-02-01"])
    assert any("The rules change on 2027-01-30" in one for one in run["warnings"])
    told = proxyflow("explain", first["run_id"], run["run_id"], "--json").json
    causes = {one["cause"] for one in told["changes"] if one["parts"]}
    assert (causes, told["warnings"]) == ({"markets", "method"}, [])


def test_an_internal_models_days_are_recalibrated_for_the_new_curve(flow, fund, pensions):
    pd.Series(100.0, pd.bdate_range("2027-01-01", "2027-02-02", name="date"), name="p").to_csv(
        "index.csv"
    )
    run = flow("monitor", fund('[indicators]\nequity.file = "index.csv"', "2027-01-28")).json
    assert [one["date"] for one in run["calibrations"]] == ["2027-01-28", "2027-01-30"]
    owed = pensions("2027")
    assert run["headline"]["own_funds"] == approx(1400 - owed - margin(owed, "2027"), abs=0.2)


@pytest.mark.parametrize("kind", ["command", "handoff"])
def test_an_outside_model_is_given_the_curve(flow, fund, pensions, here, kind):
    script = "import sys, pandas, fund\n"
    script += "fund.value(pandas.read_csv(sys.argv[1], index_col=0)).to_csv(sys.argv[2])"
    (here / "outside.py").write_text(script)
    models = {
        "command": 'command = ["{python}", "outside.py", "{scenarios}", "{results}"]',
        "handoff": 'handoff = "exchange", version = 1',
    }
    run = flow(
        "run", fund(FORMULA, changes={'python = "fund.py:value"': models[kind]}), code=(0, 4)
    ).json
    for _ in range(4):
        for request in run["waiting"]:
            scenarios = pd.read_csv(request["scenarios"], index_col=0)
            runpy.run_path("fund.py")["value"](scenarios).to_csv(request["results"])
            run = flow("retry", "latest", code=(0, 4)).json
    assert run["standard_formula"]["headline"]["scr"] == approx(by_formula(pensions, "2015")[1])
    assert run["risk_margin"]["total"] == approx(margin(pensions("2015")), rel=0.01)


def test_a_study_that_was_calibrated_without_its_formula_costs_no_heavy_run(flow, study, here):
    path = study(add="[standard_formula]\nshocks.equity_1 = { equity = -0.39 }\n")
    first = flow("run", path).json
    assert first["standard_formula"]["headline"]["scr"] == approx(0.39 * 300)
    record = RunRecord.read(Store(), first["run_id"])
    record.steps = [step for step in record.steps if "formula" not in step.name]
    record.save(Store())
    again = flow("run", path).json
    assert ("standard_formula" in again, "in_calibration" in again["warnings"][-1]) == (False, True)


def test_the_formulas_runs_come_out_of_a_budget(flow, study):
    changes = {'method = "stepwise"\nscenarios = 500\nmax_order = 4': "budget = 60"}
    mapping = '[standard_formula.mapping]\nequity_1 = "equity"\ninterest.spread.term = 5'
    run = flow("run", study(changes, add=mapping), code=(0, 3)).json
    assert run["standard_formula"]["charges"]["interest"] == approx(0.01 * 5000)
    assert (run["heavy_runs"] <= 60, load_study("study.toml").allowance.budget) == (True, 56)


def test_the_formula_by_entity_with_tax_and_a_ring_fence(flow, study):
    more = "return pd.DataFrame({'a': 500 + 300 * equity, 'b': 90 - 5000 * spread, "
    more += "'c': 200 - 100 * equity - 2000 * spread})"
    firm = """
entities.one = { outputs = ["a"], tax = { rate = 0.25, limit = 20 }, capital_items.tier_two = 900 }
entities.fund = { outputs = ["b"], parent = "one", ring_fenced = true }
entities.two = { outputs = ["c"], tax = { rate = 0.3, limit = 99 } }
[standard_formula]
shocks = { equity_1 = { equity = -0.4 }, spread = { spread = 0.01 } }
entities.two.frozen.operational = 4
"""
    changes = {
        "assets = 1\nliabilities = -1": "a = 1\nb = 1\nc = 1",
        "seed = 1": "seed = 1\n" + firm.partition("[standard")[0],
    }
    run = flow(
        "run",
        study(changes, more=more, add="[standard" + firm.partition("[standard")[2]),
        code=(0, 3),
    ).json
    found = run["standard_formula"]
    scrs = {name: one["scr"] for name, one in found["entities"].items()}
    assert scrs == approx({"one": 120 + 50 - 20, "fund": 50, "two": 0.7 * 24})
    before_tax = np.sqrt(80**2 + 20**2 + 1.5 * 80 * 20) + 4 + 50
    assert found["categories"]["spread"] == approx(20 + 50)
    scr = before_tax - (20 + 0.3 * 24) * before_tax / (170 + 24)
    assert (found["headline"]["scr"], found["headline"]["own_funds"]) == approx(
        (scr, 750 + scr / 2)
    )


PLAN = """
[capital_plan]
years = 2
surplus = [30, 20]
dividends = 10
outputs.assets = { run_off = 0.9, new_business = [1.1, 1] }
outputs.liabilities = { run_off = 0.8, risks = { lives = "pensions" } }
stress_paths = { file = "paths.csv" }
"""


def test_the_capital_plan_against_its_closed_form(flow, proxyflow, fund, pensions, here):
    (here / "paths.csv").write_text("name,year,equity\nCrash,1,-0.4\nCrash,2,0.5\nRuin,1,-0.99\n")
    flat = {"scale = 0.002": "scale = 1e-6", "[curve]": '[rules]\nregime = "2015"\n[curve]'}
    path, owed = fund(PLAN, changes=flat), pensions("2015")
    assert "no calibration yet" in proxyflow("project", path, code=2).err
    start = flow("run", path).json["headline"]
    run = flow("project", path).json
    paths = run["capital_plan"]["paths"]
    assert (run["heavy_runs"], list(paths)) == (0, ["Plan", "Crash", "Ruin"])
    assert (paths["Plan"][0]["own_funds"], paths["Plan"][0]["scr"]) == approx(
        (start["own_funds"], start["scr"])
    )
    for name, levels in (("Plan", [1, 1, 1]), ("Crash", [1, 0.6, 0.9])):
        funds = 1400 - owed
        for year, held, retained in ((1, 297, 20), (2, 267.3, 10)):
            funds += retained + held * (levels[year] - levels[year - 1])
            losses = 0.15 * held * levels[year], 0.03 * owed * (1 - year / 4), 20 * 0.8**year
            found = paths[name][year]
            assert found["scr"] == approx(Z * np.linalg.norm(losses), rel=0.01)
            assert found["risk_margin"] == approx(margin(owed, year=year), rel=0.015)
            assert found["own_funds"] == approx(funds - found["risk_margin"], abs=0.05)
    assert paths["Ruin"][1]["outside"] == ["equity"]
    assert "What the plan approximates" in Path(run["report"]).read_text()
    for old, new, words in (
        ("run_off = 0.9", "run_off = 90", "5% is 0.95"),
        ("[30, 20]", "[30]", "one for each of 2 years"),
        ('lives = "pensions" }', 'lives = "pension" }', 'Did you mean "pensions"'),
        ("years = 2", "years = 2\npaths.x.equity = [-20]", "-0.20"),
    ):
        assert words in proxyflow("project", fund(PLAN, changes=flat | {old: new}), code=2).err


@pytest.mark.slow
def test_the_annuitys_plan_against_its_aged_business(flow, here):
    """benchmarks/plan.py has years 1, 3 and 5, and the stress paths."""
    path = copy_example("orsa", here)
    text = path.read_text()
    flow("run", path)
    planned = flow("project", path, code=3).json["capital_plan"]["paths"]["Plan"][5]
    carriers(5).to_csv("carriers.csv")
    aged = text.replace("batch_size", "settings.years_on = 5\nbatch_size")
    path.write_text(aged.replace("2025-12-31", "2030-12-31"))
    afresh = flow("run", path, code=(0, 3)).json
    assert planned["scr"] == approx(afresh["headline"]["scr"], rel=0.02)
    assert planned["risk_margin"] == approx(afresh["risk_margin"]["total"], rel=0.02)
    assert planned["own_funds"] + 5 * 20 == approx(afresh["headline"]["own_funds"], rel=0.005)


@pytest.mark.parametrize(("first", "code"), [(2026, 0), (2021, 2), (2027, 2), (1, 2)])
def test_carriers_in_calendar_years_must_start_with_the_valuation_date(fund, first, code):
    rows = "".join(f"{first + year},{4 - year},{2 * (year < 2)}\n" for year in range(5))
    Path("carriers.csv").write_text("year,pensions,policies\n" + rows)
    path = fund(
        changes={'from_model = ["pensions", "policies"]\nyears = 4': 'file = "carriers.csv"'}
    )
    if code:
        with pytest.raises(InputError, match="valuation date"):
            load_study(path)
    else:
        assert load_study(path).carriers["pensions"].to_dict() == {0: 4, 1: 3, 2: 2, 3: 1, 4: 0}
