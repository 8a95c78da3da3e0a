import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm

from proxylib.examples import annuity
from proxylib.study import copy_example

KINKED = "assets -= 25 * np.abs(np.sin(9 * equity + 200 * spread)) / 10"


def simulations(proxyflow):
    return pd.read_csv(io.StringIO(proxyflow("export", "latest", "simulations").out), index_col=0)


@pytest.mark.slow
def test_the_annuitys_exact_scr_is_that_of_valuing_every_simulation(flow, proxyflow, here):
    path = copy_example("annuity", here)
    path.write_text(path.read_text().replace("1_000_000", "20_000"))
    run = flow("run", path).json
    valued = annuity.value(simulations(proxyflow))
    losses = run["own_funds"] - valued["assets"] + valued["liabilities"]
    assert run["exact"]["status"] == "exact"
    assert run["exact"]["scr"] == approx(np.sort(losses)[-100], rel=1e-12) != run["scr"]
    assert run["exact"]["heavy_runs"] < 300
    assert run["validation"]["rmse"] < 0.005 * run["scr"]
    assert "It rests on the bounds." in Path(run["report"]).read_text()


def test_tight_bounds_are_reported_and_no_scenario_is_valued_twice(flow, study, proxyflow, here):
    log = f"\nscenarios.to_csv({str(here / 'log.csv')!r}, mode='a', header=False)"
    dry = flow("run", study(more=KINKED + log, add='exact = "dry-run"')).json["exact"]
    run = flow(
        "run", study(more=KINKED + log, add="exact = true\nelimination.bounds = [-0.001, 0.001]")
    ).json
    equity, spread = simulations(proxyflow).to_numpy().T
    losses = 5000 * spread - 300 * equity + 2.5 * np.abs(np.sin(9 * equity + 200 * spread))
    assert run["exact"]["scr"] == approx(np.sort(losses)[-100], rel=1e-12)
    assert any("breached" in warning for warning in run["warnings"])
    assert (dry["status"], dry["heavy_runs"]) == ("bounded", 0)
    assert dry["interval"][0] < run["exact"]["scr"] < dry["interval"][1]
    assert not pd.read_csv("log.csv", header=None, index_col=0).duplicated().any()
    assert flow("run", "study.toml").json["heavy_runs"] == 0


def test_allocation_what_if_and_plan_on_a_linear_model(flow, study, proxyflow):
    run = flow("run", study(small=False, add="exact = true")).json
    found, exposure = run["allocation"], np.array([300 * 0.15, -5000 * 0.004])
    with_all = np.array([[1, -0.5], [-0.5, 1]]) @ exposure
    z, sigma = norm.ppf(0.995), np.sqrt(exposure @ with_all)
    assert run["exact"]["scr"] == approx(run["scr"])
    assert list(found["standalone"].values()) == approx(z * np.abs(exposure), rel=0.01)
    assert list(found["by_driver"].values()) == approx(z * exposure * with_all / sigma, rel=0.05)
    assert (
        sum(found["by_driver"].values()) == approx(sum(found["by_output"].values())) == run["scr"]
    )
    assert found["by_output"]["liabilities"] < 0 < found["diversification"]
    assert 5000 * found["biting"]["spread"] - 300 * found["biting"]["equity"] == approx(run["scr"])

    stressed = proxyflow("what-if", "study.toml", "--stress", "equity=-20%", "--json").json
    assert stressed["own_funds"] == approx(240)
    assert stressed["scr"] == approx(z * np.sqrt(36**2 + 20**2 + 36 * 20), rel=0.01)
    assert proxyflow("what-if", "latest", "--level", "equity=4800", "--json").json["scr"] == approx(
        stressed["scr"]
    )
    plan = proxyflow("plan", "latest", "--bound", 1, "--report", "plan.html", "--json").json
    assert plan["runs"][2]["single"] == approx(4e6 * norm.pdf(z) / sigma, rel=0.07)
    assert "<img" in Path("plan.html").read_text()
