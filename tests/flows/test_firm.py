"""The firm of docs/firm.md in every flow, against a brute force of its own."""

import io
import re
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

FEWER = "capital = { simulations = 20_000 }\n"
MODEL = """
import pandas as pd

def value(s):
    assert s["default"].isin([0, 1]).all()
    return pd.DataFrame({
        "uk_assets": 5000 + 300 * s.equity - 30000 * s.spread - 60 * s.default,
        "uk_bel": 4300 - 18000 * s.spread + 1500 * s.longevity - 9000 * s.longevity * s.spread,
        "wp_surplus": 200 + 180 * s.equity - 90 * s.equity**2 - 2000 * s.spread - 100 * s.longevity,
        "eu_surplus": 400 + 250 * s.equity - 4000 * s.spread - 300 * s.longevity,
    })
"""
HEAVY = 'heavy_model = { python = "model.py:value" }\n'
IMPORTED = 'proxy = { file = "proxy.csv" }\n'
BENT = MODEL.replace("200 + 180", "200 + 40 * (s.equity + 0.2).clip(upper=0) + 180")
TRIGGER = '[[triggers]]\nname = "fund"\nentity = "with_profits"\nbelow = 1.5\n'


@pytest.fixture
def firm(here, root):
    page = (root / "docs/firm.md").read_text(encoding="utf-8")
    for name, text in zip(
        ("risks", "correlations", "proxy"), re.findall("(?s)```csv\n(.*?)```", page), strict=True
    ):
        Path(f"{name}.csv").write_text(text)
    text = re.search("(?s)```toml\n(.*?)```", page)[1]
    assert len(text.splitlines()) < 25

    def write(before=FEWER, after="", changes=(), model=MODEL):
        own = text
        for old, new in dict(changes).items():
            assert old in own
            own = own.replace(old, new)
        Path("study.toml").write_text(before + own + after)
        Path("model.py").write_text(model)
        return "study.toml"

    return write


def brute_force(stresses, equity=0.0, spread=0.0, model=MODEL, limit=80):
    """By node: eligible own funds and the SCR."""
    exec(model, scope := {})

    def sheets(s):
        v = scope["value"](
            s.assign(equity=(1 + equity) * (1 + s.equity) - 1, spread=s.spread + spread)
        )
        return pd.DataFrame({"uk": v.uk_assets - v.uk_bel, "wp": v.wp_surplus, "eu": v.eu_surplus})

    base = sheets(0 * stresses[:1]).iloc[0]
    own = base - sheets(stresses)
    uk = own.uk + own.wp.clip(lower=0)
    uk -= (0.25 * uk).clip(upper=limit)
    group, uk, wp, eu = (one.nlargest(100).iloc[-1] for one in (uk + own.eu, uk, own.wp, own.eu))
    funds = base.uk + min(base.wp, wp)
    return {
        "group": approx((funds + base.eu + min(200, group / 2), group), rel=1e-7),
        "uk": approx((funds + min(200, uk / 2), uk), rel=1e-7),
        "with_profits": approx((base.wp, wp), rel=1e-7),
        "eu": approx((base.eu, eu), rel=1e-7),
    }


def figures(answer):
    each = {"group": answer["headline"], **answer["entities"]}
    return {
        n: (one.get("eligible_own_funds", one.get("own_funds")), one["scr"])
        for n, one in each.items()
    }


def simulations(proxyflow, run="latest"):
    return pd.read_csv(io.StringIO(proxyflow("export", run, "simulations").out), index_col=0)


def test_three_spreadsheets_give_a_groups_scr(firm, flow, proxyflow):
    found, stresses = flow("aggregate", firm()).json, simulations(proxyflow)
    assert figures(found) == brute_force(stresses)
    assert (found["own_funds"], found["heavy_runs"], found["tail_unvalidated"]) == (
        approx(1300),
        0,
        1,
    )
    scr, entities, categories = found["headline"]["scr"], found["entities"], found["categories"]
    assert entities["uk"]["contribution"] + entities["eu"]["contribution"] == approx(scr)
    assert categories["market"]["contribution"] + categories["life"]["contribution"] == approx(scr)
    assert found["scr"] > scr and found["warnings"] == [
        "The imported proxy was not validated here."
    ]
    page = Path(found["report"]).read_text(encoding="utf-8")
    assert all(text in page for text in ("not validated here", "The entities", "market.credit"))
    assert any("media" in name for name in zipfile.ZipFile(found["workbook"]).namelist())

    stressed = proxyflow("what-if", "study.toml", "--stress", "equity=-0.25", "--json").json
    assert figures(stressed) == brute_force(stresses, equity=-0.25)
    assert figures(stressed["before"]) == brute_force(stresses)
    moved = flow(
        "roll-forward", firm(after=TRIGGER), "--level", "equity=4500", "spread=0.018", code=3
    ).json
    assert figures(moved) == brute_force(stresses, -0.25, 0.006)
    assert moved["triggers"][0]["reading"] == moved["entities"]["with_profits"]["solvency_ratio"]
    assert "aggregate" in proxyflow("run", "study.toml", code=2).err


@pytest.mark.slow
def test_an_imported_proxy_is_monitored_and_reviewed(firm, flow, proxyflow):
    days = pd.bdate_range("2026-01-02", periods=4)
    pd.DataFrame({"date": days, "close": [6000, 5700, 5200, 4800]}).to_csv("e.csv", index=False)
    after = (
        TRIGGER.replace("1.5", "1.7")
        + '[market.equity]\nfile = "e.csv"\n[review]\nratio_limits = [1.5]\n'
    )
    study = firm(FEWER + "date = 2026-01-02\n", after, {})
    Path(study).write_text(Path(study).read_text() + "[drivers.equity]\ndomain = [-0.9, 1.5]\n")
    reviewed, stresses = flow("review", study).json, simulations(proxyflow)
    assert figures(reviewed) == brute_force(stresses)
    assert reviewed["parts"]["proxy"]["status"] == "warn"
    case = reviewed["parts"]["reverse-stress"]["figures"]["1.5"]
    pairs = [f"{name}={stress}" for name, stress in case["stress"].items()]
    there = proxyflow("what-if", study, "--stress", *pairs, "--json").json["headline"]
    assert there["solvency_ratio"] == approx(1.5, rel=1e-3)

    watched = flow("monitor", study, "--to", "2026-01-07", code=3).json
    assert figures(watched) == brute_force(stresses, equity=-0.2)
    assert "the ratio of with_profits" in watched["findings"][0]
    assert "not validated here" in watched["headline"]["basis"]
    proxyflow("verify", watched["run_id"], "--recompute")


@pytest.mark.slow
def test_the_eleven_tests_judge_an_imported_proxy(firm, flow, proxyflow):
    passed = flow("run", firm(FEWER + HEAVY)).json
    assert figures(passed) == brute_force(simulations(proxyflow))
    assert passed["proxy"]["method"] == "imported" and passed["heavy_runs"] < 350
    found = flow("aggregate", firm(FEWER + HEAVY, changes={"df = 8": "df = 3"})).json
    assert (found["calibration"], found["warnings"]) == (passed["run_id"], [])
    assert found["tail_unvalidated"] == found["tail_outside"] < 0.2

    # An error that is slight beside the group's SCR is material to the fund.
    failed = flow("run", firm(FEWER + HEAVY, model=BENT), "--store", "other", code=3).json
    around = failed["validation"]["tests"]["scr_misestimation"]["outputs"]
    assert [name for name, one in around.items() if one["status"] == "fail"] == [
        "the entity with_profits"
    ]
    fund, true = (
        failed["entities"]["with_profits"],
        brute_force(simulations(proxyflow, passed["run_id"]), model=BENT),
    )
    assert fund["scr"] == approx(true["with_profits"].expected[1], rel=0.02) != fund["scr_by_proxy"]
    assert (
        "failed validation"
        in flow("aggregate", "study.toml", "--store", "other").json["headline"]["basis"]
    )


@pytest.mark.slow
def test_a_fitted_firm_is_exact_and_is_aggregated_again_for_nothing(firm, flow, proxyflow):
    before = HEAVY + "capital = { simulations = 20_000, exact = true, standalone_runs = true }\n"
    before += "fit = { method = 'adaptive', scenarios = 256 }\nvalidation.tolerance = 0.2\n"
    run = flow("run", firm(before, changes={IMPORTED: ""}, model=BENT)).json
    stresses = simulations(proxyflow)
    assert figures(run) == brute_force(stresses, model=BENT)
    assert {one["basis"][:5] for one in run["entities"].values()} == {"exact"}
    assert run["entities"]["uk"]["scr_before_tax"] == approx(run["entities"]["uk"]["scr"] + 80)
    for command in ("aggregate", "roll-forward"):
        again = flow(command, "study.toml").json
        assert figures(again) == brute_force(stresses, model=BENT) and again["heavy_runs"] == 0
        for path, one in again["categories"].items():
            assert one["standalone"] == approx(run["categories"][path]["standalone"])
    tested = flow("roll-forward", "study.toml", "--level", "equity=5700", "--back-test").json
    for node, true in brute_force(stresses, -0.05, model=BENT).items():
        assert figures(tested)[node] == approx(true.expected, rel=0.03)

    study = firm(before, changes={IMPORTED: "", "limit = 80": "limit = 20"}, model=BENT)
    changed = flow("aggregate", study)
    assert changed.json["heavy_runs"] == 0 and "simulations" in changed.steps("reused")
    for node, true in brute_force(stresses, model=BENT, limit=20).items():
        assert figures(changed.json)[node] == approx(true.expected, rel=0.002)
    proxyflow("verify", changed.json["run_id"], "--recompute")

    proxyflow("export", run["run_id"], "fit", "--out", "ours.json")
    proxyflow("formula", "ours.json", "--out", "proxy.csv")
    own = FEWER.replace("}", ", base = 'proxy' }")
    ours = flow(
        "run",
        firm(
            before.replace("exact = true, standalone_runs = true", "base = 'proxy'"),
            changes={IMPORTED: ""},
            model=BENT,
        ),
    ).json
    assert flow("aggregate", firm(own)).json["group"]["scr"] == approx(
        ours["group"]["scr_by_proxy"], rel=1e-9
    )
