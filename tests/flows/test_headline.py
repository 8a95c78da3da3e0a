"""One SCR, wherever it is read."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from proxylib.exhibits import amount

LINEAR = {'"stepwise"': '"ols"', "max_order = 4": "max_order = 1", "seed = 1": "date = 2026-01-05"}
BENT = "assets += 300 * equity**2"
WATCHED = """
[market.equity]
file = "equity.csv"
[[triggers]]
name = "fall"
driver = "equity"
below = -0.05
[alerts]
webhook_env = "HOOK"
"""


def leading(report):
    return re.search(r'class="value">([^<]*)<', Path(report).read_text())[1]


@pytest.mark.parametrize("basis", ["exact", "plus"])
def test_every_flow_leads_with_the_calibrations_best_figure(
    flow, study, proxyflow, prefect, webhook, here, basis
):
    (here / "equity.csv").write_text("date,close\n2026-01-05,6000\n2026-01-06,6000\n")
    exact = "exact = true\nelimination.max_runs = 20_000" * (basis == "exact")
    run = flow("run", study(LINEAR, more=BENT, add=exact + WATCHED), code=3).json
    headline, scr = run["headline"], amount(run["headline"]["scr"])
    equity, spread = pd.read_csv(
        io.StringIO(proxyflow("export", "latest", "simulations").out), index_col=0
    ).T.to_numpy()
    truth = np.sort(5000 * spread - 300 * equity - 300 * equity**2)[-100]
    assert headline["scr"] == approx(truth, rel=1e-9 if exact else 0.1)
    assert (run["scr"] < 0.7 * truth, basis in headline["basis"]) == (True, True)
    assert headline["solvency_ratio"] == approx(300 / headline["scr"])
    assert sum(run["allocation"]["by_driver"].values()) == approx(headline["scr"])

    assert proxyflow("show", "latest").out.splitlines()[1].split()[:2] == ["SCR", scr]
    assert (scr in proxyflow("runs").out.split(), leading(run["report"])) == (True, scr)
    assert proxyflow("runs", "--json").json["runs"][0]["headline"] == headline
    newest = {"artifacts": {"key": {"any_": ["calibrate-summary"]}}, "sort": "CREATED_DESC"}
    assert f"**SCR: {scr}**" in prefect.post("/artifacts/filter", newest).json()[0]["data"]

    failed = [n for n, test in run["validation"]["tests"].items() if test["status"] == "fail"]
    proxyflow("sign-off", "latest", "--by", "A", *(f"--accept={name}=Known." for name in failed))
    roll = ("roll-forward", "study.toml", "--date", "2026-01-06")
    others = [
        flow(*roll).json,
        flow("monitor", "study.toml").json,
        flow("review", "study.toml").json,
    ]
    others.append(proxyflow("what-if", "study.toml", "--stress", "equity=0", "--json").json)
    for other in others:
        assert (other["headline"]["scr"], other["scr"]) == approx((headline["scr"], run["scr"]))
        assert other["headline"]["solvency_ratio"] == approx(headline["solvency_ratio"])
    assert [leading(others[0]["report"]), leading(others[2]["report"])] == [scr, scr]

    fallen = flow(*roll, "--level", "equity=5400", code=3).json
    assert fallen["headline"]["scr"] == approx(fallen["scr"] * headline["scr"] / run["scr"])
    assert webhook[0]["headline"] == fallen["headline"]
    assert f"the SCR is {amount(fallen['headline']['scr'])}" in webhook[0]["text"]


def test_an_absurd_move_and_a_group_that_cancels_are_questioned(flow, study):
    group = '["market"]\n[dependence.groups.market]\nmembers = ["equity", "spread"]'
    answer = flow(
        "run",
        study(
            {"0.004": "0.4", 'copula = "gaussian"': f"members = {group}"},
            more="assets += 4950 * spread",
        ),
    )
    before = answer.err.partition("heavy")[0]
    assert re.search(r"spread +0.0075 +-1.023 +1.038", before)
    assert "spread: from its base of 0.0075" in before
    absurd, cancels = answer.json["warnings"]
    assert ("confirmed = true" in absurd, '["-equity", "spread"]' in cancels) == (True, True)
    assert answer.json["drivers"]["equity"]["levels"] == approx([3681.8, 8318.2], abs=0.1)
    assert "Correlations between drivers" in Path(answer.json["report"]).read_text()
    assert cancels in flow("roll-forward", "study.toml").json["warnings"]


def test_stand_alone_capital_is_the_heavy_models(flow, study):
    add, more = "standalone_runs = true", "assets -= 600 * np.maximum(-0.5 - equity, 0)"
    run = flow("run", study(LINEAR, more=more, add=add), code=3).json
    assert run["allocation"]["standalone"]["equity"] == approx(300 * 0.3864, rel=0.03)
    assert any("contradict the proxy's stand-alone capital" in w for w in run["warnings"])
