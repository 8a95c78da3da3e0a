from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from proxyflow.tasks.calibrate.inputs import Kept
from proxyflow.tasks.store import Store, find_run
from proxylib.study import copy_example, load_study

# The study's own funds are 300 + SLOPES @ stresses, with this covariance.
SLOPES, COVARIANCE = np.array([300, -5000]), np.array([[0.0225, -0.0003], [-0.0003, 1.6e-5]])
SPREAD = np.sqrt(SLOPES @ COVARIANCE @ SLOPES)
REVIEW = """
[review]
seeds = 6
ratio_limits = [1.0, 5.0]
history.file = "history.csv"
estimator.python = "method.py:capital"
scenarios = [{ name = "<b>crash", stress = { equity = -0.4, spread = 0.01 }, once_in_years = 50 }]
periods = [{ name = "2025", stress = { equity = -0.1, spread = 0.002 }, change = -70 }]
"""


def test_a_linear_model_against_closed_forms(flow, study, here):
    moves = np.random.default_rng(0).multivariate_normal([0, 0], COVARIANCE, 300) * [1, 2]
    pd.DataFrame(moves, columns=["equity", "spread"]).to_csv("history.csv")
    (here / "method.py").write_text("def capital(triangle):\n    return 26.44 + 0 * triangle[0, 0]")
    run = flow(
        "review", study({'stress = "relative"\n': "", "20_000": "100_000"}, add=REVIEW), code=3
    ).json
    parts = {name: part.get("figures") for name, part in run["parts"].items()}

    for limit, loss in (("0.0", 300), ("1.0", 300 - run["scr"])):
        found = parts["reverse-stress"][limit]
        assert list(found["stress"].values()) == approx(
            -loss * COVARIANCE @ SLOPES / SPREAD**2, rel=1e-4
        )
        assert found["confirmed"]
    assert "there already" in run["parts"]["reverse-stress"]["doubts"][0]

    wider = np.array([[1.21, 1.1], [1.1, 1]]) * COVARIANCE
    assert parts["sensitivity"]["equity: scale"][1] == approx(
        np.sqrt(SLOPES @ wider @ SLOPES) / SPREAD - 1, abs=0.004
    )
    tighter = np.array([[1, 1.2], [1.2, 1]]) * COVARIANCE
    assert parts["sensitivity"]["equity with spread"][0] == approx(
        np.sqrt(SLOPES @ tighter @ SLOPES) / SPREAD - 1, abs=0.006
    )

    error = SPREAD * np.sqrt(0.995 * 0.005 / 100_000) / stats.norm.pdf(stats.norm.ppf(0.995))
    assert parts["convergence"]["scr"]["needed"] == approx(
        100_000 * (196 * error / run["scr"]) ** 2, rel=0.6
    )
    assert 0.3 < parts["convergence"]["scr"]["across_seeds"] / error < 2
    assert parts["scenarios"]["<b>crash"]["loss"] == approx(170)
    assert parts["scenarios"]["<b>crash"]["once_in_years"] == approx(
        1 / stats.norm.sf(170 / SPREAD), rel=0.25
    )
    period = parts["attribution"]["2025"]
    assert (*period["by_driver"].values(), period["unexplained"]) == approx((-30, -10, -30))
    assert period["percentile"] == approx(stats.norm.cdf(-70 / SPREAD), abs=0.005)
    assert parts["ruin"]["loss_probability"] == approx(0.5, abs=0.01)
    assert parts["reserve-methods"]["additive, Your estimator"]["bias"] == approx(0, abs=1e-3)

    assert [
        "distribution of spread" in run["findings"][0],
        "unexplained" in run["findings"][1],
    ] == [True, True]
    assert len(run["findings"]) == 2
    page = Path(run["report"]).read_text()
    assert "Not run. The study has no review.back_tests." in page
    assert "<b>crash" not in page


@pytest.mark.slow
def test_the_heavy_model_corrects_a_reverse_stress_beyond_the_domain(flow, study, proxyflow):
    changes = {"[-0.9, 0.9]": "[-0.5, 0.5]", '"gaussian"': '"t"\ndf = 5'}
    bent = "assets -= 100 * np.maximum(0, -0.5 - equity)"
    run = flow("review", study(changes, more=bent))
    assert "reverse-2" in run.steps("computed")
    assert (run.json["heavy_runs"] > 500, "made calibration" in run.json["warnings"][-1]) == (
        True,
        True,
    )
    cases = run.json["parts"]["reverse-stress"]["figures"]
    equity, spread = cases["0.0"]["stress"].values()
    assert 300 + 300 * equity - 5000 * spread - 100 * (-0.5 - equity) == approx(
        0, abs=0.005 * run.json["scr"]
    )
    # A relative stress leaves less to lose, so the SCR there is not today's.
    assert cases["1.0"]["own_funds"] == approx(cases["1.0"]["scr"], rel=0.005)
    assert cases["1.0"]["scr"] < 0.85 * run.json["scr"]

    rebased = study(changes | {"6000": "6600"}, more=bent)
    assert not Kept(Store(), find_run(Store(), run.json["reviewed"])).is_of(load_study(rebased))
    rolled = flow("roll-forward", rebased, "--level", "equity=6600").json
    assert "The base of equity has changed" in rolled["warnings"][0]
    assert "have changed since" in proxyflow("what-if", rebased, "--stress", "equity=0").err


@pytest.mark.slow
def test_the_annuity_is_reviewed_in_full_with_no_outside_file(flow, here):
    path = copy_example("annuity", here)
    path.write_text(
        path.read_text().replace("1_000_000\nexact = true", "50_000").replace("= 2048", "= 1024")
    )
    run = flow("review", path).json
    assert {part["status"] for part in run["parts"].values()} <= {"pass", "warn"}
    assert len(run["parts"]) == 14
    assert Path(run["report"]).read_text().count("Article 24") == 10
