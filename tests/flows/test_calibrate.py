import io
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

CURVED = "assets += 150 * np.sin(2 * equity) + 4000 * equity * spread"


def test_a_program_that_has_imported_prefect_may_run_one_command_after_another(
    flow, study, prefect
):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    before = dict(os.environ), prefect.post("/flow_runs/count", {}).json()
    with temporary_settings({PREFECT_API_URL: None}):
        flow("run", study())
    assert prefect.post("/flow_runs/count", {}).json() == before[1] + 1
    assert "PROXYFLOW_SCHEDULER" not in os.environ.keys() - before[0].keys()


@pytest.mark.with_tasks
def test_a_linear_model_gives_the_analytic_scr(flow, study, proxyflow):
    run = flow("run", study(small=False)).json
    exposure = np.array([300 * 0.15, -5000 * 0.004])
    exact = norm.ppf(0.995) * np.sqrt(exposure @ [[1, -0.5], [-0.5, 1]] @ exposure)
    assert abs(run["scr"] - exact) < 3 * run["scr_standard_error"] < 0.01 * exact
    assert run["own_funds"] == pytest.approx(300)
    assert Path(run["report"]).read_text().startswith("<!doctype html>")

    simulations = pd.read_csv(io.StringIO(proxyflow("export", "latest", "simulations").out))
    losses = np.sort(5000 * simulations["spread"] - 300 * simulations["equity"])
    assert len(losses) == 1_000_000
    assert losses[-5000] == pytest.approx(run["scr"], rel=1e-9)
    assert proxyflow("runs", "--json").json["runs"][0]["run_id"] == run["run_id"]
    assert proxyflow("show", run["run_id"], "--json").json["scr"] == run["scr"]


def test_a_second_run_and_another_method_value_no_scenario_again(flow, study):
    first = flow("run", study(more=CURVED))
    again = flow("run", "study.toml")
    assert first.json["heavy_runs"] > 500
    assert again.json["heavy_runs"] == 0
    assert again.json["scr"] == first.json["scr"]
    assert not again.steps("computed")

    other = flow("run", study({"stepwise": "adaptive"}, more=CURVED))
    valued = {step["name"] for step in other.json["steps"] if step["heavy_runs"]}
    assert all(name.startswith("heavy-probe") for name in valued)
    assert "fit" in other.steps("computed")
    assert "simulations" in other.steps("reused")


def test_an_edit_to_the_model_is_never_masked(flow, study):
    before = flow("run", study()).json
    after = flow("run", study(more="assets = assets + 50")).json
    assert after["own_funds"] == pytest.approx(before["own_funds"] + 50)


@pytest.mark.parametrize(
    ("fault", "told"),
    [
        ("raise RuntimeError('licence server down')", "licence server down"),
        ("assets.loc[300] = np.nan", "300"),
        ("assets, liabilities = assets[1:], liabilities[1:]", "249"),
    ],
)
def test_retry_values_the_failed_batch_and_no_other(flow, study, here, fault, told):
    flag = here / "broken"
    flag.touch()
    more = f"import os\nif 300 in scenarios.index and os.path.exists({str(flag)!r}): {fault}"
    failed = flow("run", study({"batch_size": "retries = 0\nbatch_size"}, more=more), code=1)
    assert failed.steps("failed") == ["heavy-fitting-002"]
    assert "heavy-fitting-001" in failed.steps("computed")
    assert told in failed.err
    assert "Traceback" not in failed.err
    assert failed.json["scr"] is None

    flag.unlink()
    done = flow("retry", failed.json["run_id"]).json
    valued = {s["name"]: s["heavy_runs"] for s in done["steps"] if s["heavy_runs"]}
    assert {n: c for n, c in valued.items() if "probe" not in n} == {"heavy-fitting-002": 250}
    assert (done["run_id"], done["status"]) == (failed.json["run_id"], "completed")


def test_a_passing_fault_is_retried_within_the_run(flow, study, here):
    seen = str(here / "seen")
    more = f"import os\nif 300 in scenarios.index and not os.path.isdir({seen!r}):\n    os.mkdir({seen!r}); 1 / 0"  # noqa: E501
    assert flow("run", study(more=more)).json["status"] == "completed"
    assert Path(seen).is_dir()


@pytest.mark.with_tasks
def test_a_named_step_is_redone_with_all_that_follows(flow, study):
    first = flow("run", study()).json
    again = flow("retry", "latest", "--step", "fit")
    assert {"fit", "losses", "capital", "validate", "report"} <= set(again.steps("computed"))
    assert "simulations" in again.steps("reused")
    assert (again.json["scr"], again.json["heavy_runs"]) == (first["scr"], 0)


def test_a_damaged_step_is_computed_again_with_a_warning(flow, study, here, proxyflow):
    first = flow("run", study()).json
    steps = {step["name"]: step for step in proxyflow("show", "latest", "--json").json["steps"]}
    (stored,) = (here / "proxyflow-store").rglob(steps["fit"]["output"]["objects"][0])
    stored.write_bytes(stored.read_bytes()[:-20])
    again = flow("run", "study.toml")
    assert again.steps("computed") == ["fit"]
    assert again.json["scr"] == first["scr"]
    assert any("computed again" in warning for warning in again.json["warnings"])


def test_a_poor_proxy_is_a_finding(flow, study):
    changes = {'"stepwise"': '"ols"', "max_order = 4": "max_order = 1"}
    run = flow("run", study(changes, more="assets -= 900 * equity**2"), code=3).json
    assert run["validation"]["tests"]["out_of_sample"]["status"] == "fail"
    assert Path(run["report"]).is_file()


@pytest.mark.with_tasks
def test_prefect_shows_each_step_and_the_summary(flow, study, prefect, proxyflow):
    flow("run", study())
    run = flow("run", "study.toml").json
    shown = proxyflow("show", run["run_id"], "--json").json
    mine = {"flow_runs": {"id": {"any_": [shown["attempts"][-1]["prefect_run"]]}}}
    wanted = {step["name"]: "Reused" for step in run["steps"] if step["status"] == "reused"}
    for _ in range(300):
        tasks = prefect.client.post("/task_runs/filter", json=mine).json()
        if (states := {task["name"]: task["state_name"] for task in tasks}) == wanted:
            break
        time.sleep(0.1)
    assert states == wanted
    artifacts = {
        a["key"]: a["data"] for a in prefect.client.post("/artifacts/filter", json=mine).json()
    }
    assert "SCR" in artifacts["calibrate-summary"]
    assert "data:image/png" in artifacts["calibrate-charts"]


@pytest.mark.parametrize("design", ["random", "expert", "interpolation"])
def test_each_design_recovers_a_polynomial(flow, study, design):
    old = 'method = "stepwise"\nscenarios = 500\nmax_order = 4'
    more = "assets += 90 * equity**2 + 4000 * equity * spread"
    run = flow("run", study({old: f'design = "{design}"'}, more=more)).json
    assert run["validation"]["rmse"] < 1e-8


def test_last_periods_form_takes_new_coefficients(flow, study, proxyflow):
    first = flow("run", study(more=CURVED)).json
    proxyflow("export", "latest", "fit", "--out", "last.json")
    changes = {'method = "stepwise"': 'form = "last.json"'}
    second = flow("run", study(changes, more=CURVED + "\nassets *= 2\nliabilities *= 2")).json
    assert second["proxy"] == {"method": "ols", "terms": first["proxy"]["terms"]}
    assert second["scr"] == pytest.approx(2 * first["scr"], rel=1e-8)
