"""Studies whose heavy model values inner paths."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from proxyflow.tasks.store import Store, find_run
from proxylib.fitting import read_proxy
from proxylib.study import copy_example

ESG = """
[esg]
years = 3
inner = 4
validation_inner = 400
curve.rates = { 10 = 0.02 }
rates.volatility = 0.01
equity = { volatility = 0.02, driver = "equity" }
"""
MODEL = """
import pandas as pd

def value(scenarios, paths):
    worth = paths.discount[:, -1] * paths.equity[:, -1] * KEPT
    liabilities = 700 - 1000 * scenarios["spread"]
    leakage = worth - paths.equity[:, 0]
    return pd.DataFrame({"assets": 1000 * worth, "liabilities": liabilities, "leakage": leakage})
"""


@pytest.fixture
def nested(study, here):
    def write(changes=None, kept=1):
        path = study({"batch_size": "paths = true\nbatch_size"} | (changes or {}), add=ESG)
        (here / "model.py").write_text(MODEL.replace("KEPT", str(kept)))
        return path

    return write


def exported(proxyflow, *arguments):
    return pd.read_csv(io.StringIO(proxyflow("export", "latest", *arguments).out), index_col=0)


@pytest.mark.slow
def test_lsmc_with_two_paths_against_black_scholes(flow, proxyflow, here, black_scholes):
    path = copy_example("with-profits", here)
    path.write_text(path.read_text().replace("action = true", "action = false"))
    run = flow("run", path).json
    proxyflow("export", "latest", "fit", "--out", "proxy.json")
    proxy = read_proxy("proxy.json")
    simulations = pd.concat(find_run(Store(), "latest").stored(Store(), "simulations").load())

    anywhere = proxy.domain.unscale(np.random.default_rng(0).uniform(-1, 1, (20_000, 4)))
    exact = black_scholes(anywhere)
    assert np.sqrt(np.mean((proxy.predict(anywhere)["guarantee"] - exact) ** 2)) < 0.01 * np.ptp(
        exact
    )
    assert proxy.predict(pd.concat([anywhere, simulations]))["guarantee"].min() >= 0
    losses = (
        black_scholes(simulations)
        - black_scholes(proxy.domain.base())[0]
        - 80 * simulations["equity"]
    )
    assert run["scr"] == pytest.approx(np.sort(losses)[-5000], rel=0.02)
    assert exported(proxyflow, "outer")["inner_paths"].value_counts()[2] == 50_000


def test_exported_paths_are_those_that_the_model_valued(flow, nested, proxyflow):
    run = flow("run", nested())
    assert {"outer", "inner", "esg-checks"} <= set(run.steps("computed"))
    assert "Martingale test" in Path(run.json["report"]).read_text()
    paths = exported(proxyflow, "inner", "--scenario", 7, "--scenario", 1_000_003)
    last = paths[paths["timestep"] == 3]
    assert last.groupby("scenario")["trial"].max().to_dict() == {7: 4, 1_000_003: 400}
    results = pd.concat(
        [exported(proxyflow, f"{name}-results") for name in ("fitting", "validation")]
    )
    means = (1000 * last["discount"] * last["equity"]).groupby("scenario").mean()
    np.testing.assert_allclose(means, results.loc[means.index, "assets"])
    assert results["assets_standard_error"].notna().sum() == 125

    assert flow("run", nested({"= 250": "= 77"})).json["heavy_runs"] == 0
    other = flow("run", nested({"= 250": "= 77"}), "--store", "other").json
    assert other["scr"] == run.json["scr"]


def test_a_model_that_leaks_is_a_finding(flow, nested, proxyflow):
    run = flow("run", nested(kept=0.99), code=3).json
    assert "leakage" in run["findings"][0]
    assert "esg=" in proxyflow("sign-off", "latest", "--by", "Actuary", code=2).err


def test_lsmc_is_compared_with_curve_fitting(flow, nested):
    splits = flow("compare-nesting", nested({"= 500": "= 2000"}), "--outer", 50).json["splits"]
    assert [split["drivers"] for split in splits] == [["equity"], ["equity", "spread"]]
    for split in splits:
        assert split["breusch_pagan_p"] < 0.01
        assert 0.5 < np.divide(*split["white_standard_error"]) < 2
        assert max(split["rmse"]) < 4 * split["white_standard_error"][0]
        assert split["portfolio_rmse"] < split["white_standard_error"][0]


@pytest.mark.slow
def test_the_savings_example(flow, here):
    path = copy_example("savings", here)
    small = (
        path.read_text().replace("32_768", "16_384").replace("scenarios = 200", "scenarios = 50")
    )
    path.write_text(
        small.replace("validation_inner = 4000", "validation_inner = 2000\nbase_inner = 40_000")
    )
    run = flow("run", path).json
    assert run["esg"] == "pass"
    assert run["validation"]["rmse"] < 0.05 * run["scr"]


def test_a_noisy_validation_says_what_it_took_out(flow, root):
    run = flow("run", root / "tests/proxylib/files/cases/noisy", code=(0, 3)).json
    page = Path(run["report"]).read_text()
    whole = f"{run['validation']['rmse'] / run['scr']:.1%}"
    assert f"heavy runs taken out; with it, the RMSE is {whole}" in page
