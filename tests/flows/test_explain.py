"""The analysis of change, against closed forms: the study's loss is linear in normal drivers."""

import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm

MANY = {"20_000": '131_072\nsampling = "sobol"'}
CAUSES = [
    "markets",
    "business",
    "distributions",
    "dependence",
    "structure",
    "method",
    "proxy_error",
]
WIDER = {"scale = 0.15": "scale = 0.2"}
LAPSE = '[drivers.lapse]\ndistribution = { name = "norm", scale = 0.1 }\n\n[dependence]'
WITH_LAPSE = {
    "[dependence]": LAPSE,
    "[[1.0, -0.5], [-0.5, 1.0]]": "[[1, -0.5, 0], [-0.5, 1, 0], [0, 0, 1]]",
}


def scr(equity=45, spread=20, rho=0.5, other=0, level=0.995):
    """From each driver's deviation of the loss."""
    return norm.ppf(level) * np.sqrt(equity**2 + spread**2 + 2 * rho * equity * spread + other**2)


def near(value):
    return approx(value, abs=0.004 * scr())


@pytest.fixture
def start(flow, calibrated, study):
    calibrated()
    return flow("aggregate", study(MANY)).json


@pytest.fixture
def explain(proxyflow):
    def moves(first, second, *flags):
        """By cause, but for those that are exactly nothing; once seen to add up."""
        found = proxyflow("explain", first["run_id"], second["run_id"], "--json", *flags).json
        assert [one["cause"] for one in found["changes"]] == CAUSES
        accounts = [(found, first["headline"], second["headline"])]
        for name, account in found["entities"].items():
            ends = [run["entities"].get(name) for run in (first, second)]
            ends = [
                e and e | {"own_funds": e.get("eligible_own_funds", e["own_funds"])} for e in ends
            ]
            accounts.append((account, *(one or {"own_funds": 0, "scr": 0} for one in ends)))
        for account, old, new in accounts:
            for key in old.keys() & new.keys() & {"own_funds", "scr", "solvency_ratio"}:
                total = sum(one[key] for one in account["changes"])
                assert total == approx(new[key] - old[key], abs=1e-7)
                for one in account["changes"]:
                    assert sum(part[key] for part in one["parts"]) == approx(one[key], abs=1e-9)
        moves.found = found
        every = {one["cause"]: (one["own_funds"], one["scr"]) for one in found["changes"]}
        return {cause: pair for cause, pair in every.items() if any(pair)}

    return moves


def parts(found, cause):
    (own,) = [one["parts"] for one in found["changes"] if one["cause"] == cause]
    return {part["name"]: (part["own_funds"], part["scr"]) for part in own}


@pytest.mark.parametrize(
    ("changes", "add", "cause", "funds", "after"),
    [
        (WIDER, "", "distributions", 0, scr(60)),
        ({"-0.5], [-0.5": "0.25], [0.25"}, "", "dependence", 0, scr(rho=-0.25)),
        ({"[capital]": "[capital]\nlevel = 0.99"}, "", "method", 0, scr(level=0.99)),
        ({"seed = 1": "seed = 2"}, "", "method", 0, scr()),
        (
            {},
            '[entities.life]\noutputs = ["assets", "liabilities"]\n'
            "tax = { rate = 0.25, limit = 100 }\ncapital_items.tier_two = 100",
            "structure",
            0.375 * scr(),
            0.75 * scr(),
        ),
    ],
)
def test_each_cause_alone(flow, study, start, explain, changes, add, cause, funds, after):
    other = flow("aggregate", study(MANY | changes, add=add)).json
    assert explain(start, other) == {cause: (near(funds), near(after - scr()))}


def test_nothing_changed(start, explain):
    assert explain(start, start) == {}
    assert explain.found["sentences"] == ["Nothing changed."]


def test_markets_by_driver_and_business_by_output(flow, study, start, explain):
    scalars = "[roll_forward]\nscalars.liabilities.new_business = 1.1\n"
    scalars += 'overlays = [{ reason = "tax", own_funds = -5, scr = 3 }]'
    levels = "--level", "equity=5400", "spread=0.0085"
    rolled = flow("roll-forward", study(MANY, add=scalars), *levels).json
    assert list(explain(start, rolled)) == ["markets", "business"]
    assert parts(explain.found, "markets") == {
        "equity": (approx(-30), near(scr(40.5) - scr())),
        "spread": approx((-5, 0), abs=1e-6),
    }
    assert parts(explain.found, "business") == {
        "liabilities": (approx(-68.9), near(scr(39.15, 19.6) - scr(40.5))),
        "overlays": approx((-5, 3)),
    }
    assert explain.found["sentences"][0].startswith("Changes in the business")
    backwards = explain(rolled, start)
    assert backwards["markets"][0] == approx(29 + 4.9)


def test_two_causes_in_order_and_by_shapley(flow, study, start, explain):
    rolled = flow("roll-forward", study(MANY | WIDER), "--level", "equity=3600").json
    first, last = scr(27) - scr(), scr(36) - scr(60)
    total = scr(36) - scr()
    assert explain(start, rolled) == {
        "markets": (approx(-120), near(first)),
        "distributions": (0, near(total - first)),
    }
    assert explain(start, rolled, "--shapley") == {
        "markets": (approx(-120), near((first + last) / 2)),
        "distributions": (0, near(total - (first + last) / 2)),
    }


def test_a_new_heavy_model_is_business_only_where_it_changed(flow, study, explain):
    bent = "assets = assets + 5 * np.sin(9 * equity)"
    first = flow("run", study(MANY, more=bent), code=(0, 3)).json
    other = MANY | {"max_order = 4": "max_order = 6"}
    refitted = flow("run", study(other, more=bent), code=(0, 3)).json
    assert list(explain(first, refitted)) == ["proxy_error"]
    grown = flow("run", study(other, more=bent + "\nliabilities *= 1.1"), code=(0, 3)).json
    assert list(explain(first, grown)) == ["business", "proxy_error"]
    assert parts(explain.found, "business").keys() == {"liabilities"}
    assert explain.found["changes"][1]["own_funds"] == approx(-70)


def test_a_correction_is_carried_and_only_its_change_is_proxy_error(flow, study, explain):
    bent, exact = "assets = assets - 900 * np.abs(equity) ** 3", {"20_000": "20_000\nexact = true"}
    plain = flow("run", study(more=bent), code=(0, 3)).json
    found = flow("run", study(exact, more=bent), code=(0, 3)).json
    gap = found["exact"]["scr"] - plain["headline"]["scr"]
    assert abs(gap) > 0.01
    assert explain(plain, found) == {"proxy_error": (0, approx(gap))}


def test_new_and_dropped_drivers_outputs_and_entities(flow, study, here, explain):
    life = '[entities.life]\noutputs = ["assets", "liabilities"%s]\n'
    first = flow("run", study(MANY, add=life % "")).json
    add = life % ', "fees"' + '[entities.bank]\noutputs = ["loans"]\n'
    study(MANY | WITH_LAPSE | {"assets = 1": "assets = 1\nfees = 1\nloans = 1"}, add=add)
    model = (here / "model.py").read_text()
    more = '{"fees": 20 - 400 * scenarios["lapse"], "loans": 50 - 1000 * spread, "assets"'
    (here / "model.py").write_text(model.replace('{"assets"', more))
    second = flow("run", "study.toml").json
    found = explain(first, second)
    assert found.pop("method") == (0, near(0))
    assert found == {
        "business": (approx(70), near(scr(spread=24) - scr())),
        "distributions": (0, near(scr(spread=24, other=40) - scr(spread=24))),
    }
    assert list(parts(explain.found, "distributions")) == ["lapse (new)"]
    life, bank = (explain.found["entities"][name] for name in ("life", "bank"))
    assert (parts(life, "business")["fees (new)"][0], parts(life, "structure")) == (approx(20), {})
    assert parts(bank, "structure") == {"bank": (approx(50), near(4 * norm.ppf(0.995)))}
    found = explain(second, first, "--shapley")
    assert found["distributions"][1] == near(scr(spread=24) - scr(spread=24, other=40))


def test_files_of_simulations_are_split_by_rank(flow, calibrated, study, explain):
    calibrated()
    table = pd.DataFrame(
        np.random.default_rng(0).normal(size=(20_000, 2)) * [0.15, 0.004],
        None,
        ["equity", "spread"],
    )
    given = {"simulations = 20_000": "", 'copula = "gaussian"': 'file = "s.csv"'}
    given |= {"[dependence]": "[simulations]", "correlation = [[1.0, -0.5], [-0.5, 1.0]]": ""}
    wider, shuffled = table * [1.2, 1], table.assign(spread=table["spread"].to_numpy()[::-1])
    runs, true = [], []
    for one in (table, wider, shuffled):
        one.to_csv("s.csv", index_label="id")
        runs.append(flow("aggregate", study(given)).json)
        true.append((5000 * one["spread"] - 300 * one["equity"]).nlargest(100).iloc[-1])
    assert explain(runs[0], runs[1]) == {"distributions": (0, approx(true[1] - true[0]))}
    assert list(parts(explain.found, "distributions")) == ["equity"]
    assert explain(runs[0], runs[2]) == {"dependence": (0, approx(true[2] - true[0]))}


def test_a_store_of_release_one(flow, proxyflow, here, root, explain):
    shutil.copytree(root / "tests/released/format-1", here, dirs_exist_ok=True)
    zipfile.ZipFile("store.zip").extractall("proxyflow-store")
    ids = [one["run_id"] for one in proxyflow("runs", "--json").json["runs"]]
    monitored, calibration = (proxyflow("show", one, "--json").json for one in (ids[0], ids[-1]))
    assert "markets" in explain(calibration, monitored)
    path = Path("study.toml")
    path.write_text(path.read_text().replace("scale = 0.004", "scale = 0.005"))
    rolled = flow("roll-forward", path, "--level", "equity=5400").json
    found = explain(calibration, rolled)
    assert (list(found), found["markets"][0]) == (["markets", "distributions"], approx(-29.1))
    assert not explain.found["warnings"]


def test_the_log_judges_changes_singly_and_together(flow, proxyflow, study):
    limits = "[model_change]\nmajor = 0.1\ncumulative = 0.12"
    scales = [0.15, 0.165, 0.15, 0.16, 0.2]
    for number, scale in enumerate(scales):
        run = flow("run", study({"scale = 0.15": f"scale = {scale}"}, add=limits)).json
        proxyflow("sign-off", run["run_id"], "--by", f"=actuary {number}")
    flow("run", study({"scale = 0.15": "scale = 0.1"}, add=limits))
    found = proxyflow("change-log", "study.toml", "--json").json
    verdicts = ["first", "minor", "major, cumulatively", "minor", "major"]
    assert [one["verdict"] for one in found["log"]] == verdicts
    scrs = np.array([scr(300 * scale) for scale in scales])
    sizes = [one["size"] for one in found["log"][1:]]
    assert sizes == approx(np.abs(np.diff(scrs)) / scrs[:-1], abs=0.015)
    assert found["log"][1]["changed"] == ["drivers.equity.distribution.scale: 0.15 → 0.165"]
    sheets = pd.read_excel(found["workbook"], sheet_name=None, header=None, engine="calamine")
    assert "=actuary 4" in sheets["2 The log"].to_numpy()


def test_a_run_with_no_scr_is_refused(flow, proxyflow, study):
    broken = {"batch_size": "retries = 0\nbatch_size"}
    failed = flow("run", study(broken, more="1 / 0"), code=1).json["run_id"]
    assert "did not finish" in proxyflow("explain", failed, failed, code=2).err
    assert "no signed-off" in proxyflow("change-log", "study.toml", code=2).err
    assert "no run with an SCR" in proxyflow("dashboard", "study.toml", code=2).err
