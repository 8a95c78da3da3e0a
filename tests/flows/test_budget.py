"""A calibration within a budget, against valuing every simulation and the model's own count."""

import io
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

PYTHON = 'python = "model.py:value"'
KINK = "liabilities = liabilities + 1500 * np.maximum(10 * spread - equity - 0.2, 0)"
ALL, WIDER = "budget = 120\nprecision = 0", {"scale = 0.15 ": "scale = 0.151 "}
LENIENT = "[validation]\ntolerance = 0.2\n"


@pytest.fixture
def budgeted(study, here):
    """Its model lists every scenario that it is given."""

    def write(fit="budget = 120", changes=None, *, more=KINK, add=LENIENT):
        listed = f"scenarios.to_csv({str(here / 'valued.txt')!r}, mode='a', header=False)"
        design = 'method = "stepwise"\nscenarios = 500\nmax_order = 4'
        changes = ({design: fit} if fit else {}) | (changes or {})
        return study(changes, more=f"{listed}\n{more}", add=add)

    return write


def valued():
    return pd.read_csv("valued.txt", header=None, index_col=0)


@pytest.fixture
def brute_force(proxyflow):
    def scr(equity=0.0):
        text = proxyflow("export", "latest", "simulations").out
        stresses = pd.read_csv(io.StringIO(text), index_col=0, engine="pyarrow")
        stresses = pd.concat([0 * stresses[:1], stresses])
        if equity:
            stresses["equity"] = (1 + equity) * (1 + stresses["equity"]) - 1
        exec(
            Path("model.py").read_text().replace("scenarios.to_csv", "dict.fromkeys('') #"), s := {}
        )
        funds = s["value"](stresses).eval("assets - liabilities").to_numpy()
        return funds[0] - np.sort(funds[1:])[99]

    return scr


def test_the_budget_covers_every_run_and_the_interval_holds_the_truth(flow, budgeted, brute_force):
    run, true = flow("run", budgeted(ALL)).json, brute_force()
    assert run["heavy_runs"] == len(valued()) == len(valued().drop_duplicates()) <= 120
    low, high = run["scr_interval"]
    assert low <= true <= high < low + 0.02 * true
    assert run["scr"] == pytest.approx(true, rel=0.003)
    assert len(run["validation"]["tests"]) == 11
    assert "Another 100 runs" in Path(run["report"]).read_text()
    again = flow("run", "study.toml").json
    assert (again["heavy_runs"], again["scr_interval"]) == (0, [low, high])


def test_it_stops_once_the_interval_is_narrow_enough(flow, budgeted, brute_force):
    run = flow("run", budgeted("budget = 400", more="")).json
    assert run["budget"]["stopped_early"] and len(valued()) < 250
    assert run["scr"] == pytest.approx(brute_force(), rel=1e-4)


def test_no_held_out_run_is_fitted(flow, budgeted, proxyflow):
    run = flow("run", budgeted()).json
    fitted, *held = (
        pd.read_csv(io.StringIO(proxyflow("export", "latest", step).out), index_col=0)
        for step in ("scenarios", "validation-scenarios", "probe-scenarios")
    )
    assert all(len(one) and fitted.merge(one).empty for one in held)
    assert len(fitted) == run["budget"]["fitted"]


def test_a_small_change_of_the_risks_costs_no_run(flow, budgeted, brute_force):
    flow("run", budgeted(ALL))
    run = flow("run", budgeted(ALL, WIDER)).json
    assert run["heavy_runs"] == 0
    assert run["scr"] == pytest.approx(brute_force(), rel=0.003)


@pytest.mark.slow
def test_a_larger_budget_asks_only_for_what_is_lacking(flow, budgeted, brute_force):
    flow("run", budgeted("budget = 100\nprecision = 0"))
    run = flow("run", budgeted("budget = 160\nprecision = 0")).json
    assert (run["heavy_runs"], len(valued()), run["budget"]["held_out"]) == (60, 160, 36)
    assert run["scr"] == pytest.approx(brute_force(), rel=0.003)


@pytest.mark.slow
def test_the_runs_of_a_design_are_used_first(flow, budgeted, brute_force):
    before = flow("run", budgeted(None)).json["heavy_runs"]
    run = flow("run", budgeted()).json
    assert run["budget"]["stored"] == before - 1
    assert run["heavy_runs"] <= run["budget"]["held_out"]
    assert run["scr"] == pytest.approx(brute_force(), rel=0.003)


@pytest.mark.slow
def test_at_other_levels_the_stored_runs_are_still_used(flow, budgeted, brute_force, proxyflow):
    first = flow("run", budgeted()).json
    print(
        valued().round(9).duplicated().sum(),
        valued()[valued().round(9).duplicated(keep=False)],
        first["budget"],
    )
    rolled = flow("roll-forward", "study.toml", "--level", "equity=5700").json
    run = flow("run", "study.toml", "--level", "equity=5700").json
    assert run["budget"]["stored"] == first["heavy_runs"]
    assert run["scr"] == pytest.approx(brute_force(-0.05), rel=0.003)
    assert rolled["scr"] == pytest.approx(run["scr"], rel=0.01)
    assert run["validation"]["tests"]["form_change"]["statistic"] < 0.005
    proxyflow("verify", run["run_id"], "--recompute")
    assert "is large" in proxyflow("what-if", "study.toml", "--stress", "equity=-0.2").err


@pytest.mark.slow
@pytest.mark.parametrize("step", ["scenarios", "validation-scenarios"])
def test_a_removed_scenario_is_never_fitted_again(flow, budgeted, proxyflow, step):
    def exported(step):
        return pd.read_csv(io.StringIO(proxyflow("export", "latest", step).out), index_col=0)

    flow("run", budgeted(ALL))
    bad, kind = exported(step)[5:6], "fitting" if step == "scenarios" else "validation"
    add = f"{LENIENT}remove = [{{ scenario = {bad.index[0]}, set = '{kind}', reason = 'Bad.' }}]"
    for scale in ("0.15", "0.151", "0.17"):
        flow("run", budgeted(ALL, {"scale = 0.15 ": f"scale = {scale} "}, add=add))
        assert exported("scenarios").merge(bad).empty


def test_simulations_of_few_kinds_are_refused_before_any_run(flow, budgeted):
    coins = {
        f'"norm", loc = 0.0, scale = {scale}': '"bernoulli", p = 0.1' for scale in (0.15, 0.004)
    }
    assert "only 4 different" in flow("run", budgeted(changes=coins), code=2).err
    assert not Path("valued.txt").exists()


@pytest.mark.slow
def test_a_changed_model_is_given_the_scenarios_that_the_other_has(flow, budgeted):
    def models(version):
        return {
            "[heavy_model]": f"[heavy_models.bonds]\n{PYTHON}\n[heavy_models.annuities]",
            "batch_size": f'version = "{version}"\nbatch_size',
            "assets = 1\nliabilities": "bonds.assets = 1\nannuities.liabilities",
        }

    flow("run", budgeted(ALL, models("Q3")))
    before = len(valued())
    flow("run", budgeted(ALL, models("Q4")))
    assert len(valued()) - before < 0.75 * before


@pytest.mark.parametrize("trips", [1, 2, pytest.param(4, marks=pytest.mark.slow)])
def test_by_hand_off_it_takes_no_more_trips_than_it_may(flow, budgeted, brute_force, trips):
    handed = {PYTHON: 'handoff = "exchange"\nversion = "Q3"'}
    command = "run", budgeted(f"budget = 200\ntrips = {trips}\nprecision = 0", handed)
    for _ in range(trips):
        (request,) = flow(*command, code=4).json["waiting"]
        scenarios = pd.read_csv(request["scenarios"], index_col=0)
        runpy.run_path("model.py")["value"](scenarios).to_csv(request["results"])
        command = "retry", "latest"
    low, high = flow(*command).json["scr_interval"]
    assert len(valued()) <= 200
    assert low <= brute_force() <= high


@pytest.mark.slow
def test_after_a_fault_it_goes_on_to_the_same_answer(flow, budgeted, here, proxyflow):
    fault = (
        f"import os\nif scenarios.index.min() > 50 and os.path.exists({str(here / 'fault')!r}):\n"
        "    raise OSError('No licence is free.')"
    )
    path = budgeted(ALL, {PYTHON: f"{PYTHON}\nretries = 0"}, more=f"{KINK}\n{fault}")
    whole = flow("run", path, "--store", "other").json
    (here / "fault").touch()
    spent = flow("run", path, code=1).json["heavy_runs"]
    (here / "fault").unlink()
    run = flow("retry", "latest").json
    assert 0 < spent == whole["heavy_runs"] - run["heavy_runs"]
    assert run["scr_interval"] == whole["scr_interval"]
    proxyflow("verify", run["run_id"], "--recompute")


def test_the_exact_scr_is_brute_forces(flow, budgeted, brute_force):
    run = flow("run", budgeted(changes={"[capital]": "[capital]\nexact = true"})).json
    assert run["headline"]["scr"] == pytest.approx(brute_force(), rel=1e-12)
    assert len(valued()) < 160


@pytest.mark.slow
def test_a_cliff_that_only_a_validation_run_touches_is_not_passed_over(flow, budgeted, proxyflow):
    smooth = flow("run", budgeted(add="", more="assets += 200 * equity**2")).json
    text = proxyflow("export", "latest", "validation-scenarios").out
    equity = pd.read_csv(io.StringIO(text))["equity"].iloc[1]
    cliff = f"assets += 200 * equity**2 - 150 * (abs(equity - {equity}) < 1e-5)"
    run = flow("run", budgeted(add="", more=cliff), "--store", "other", code=3).json
    assert np.ptp(run["scr_interval"]) > 10 * np.ptp(smooth["scr_interval"])
    assert any("cliff" in warning for warning in run["warnings"])


@pytest.mark.slow
def test_on_inner_paths_the_interval_allows_for_their_noise(flow, proxyflow, black_scholes):
    proxyflow("init", "with-profits", "fund")
    text = (path := Path("fund/study.toml")).read_text().replace("action = true", "action = false")
    path.write_text(f"{text.split('[fit]')[0]}[fit]\nbudget = 150\n[capital]\nsimulations = 20_000")
    run = flow("run", path).json
    stresses = pd.read_csv(io.StringIO(proxyflow("export", "latest", "simulations").out))
    stresses = pd.concat([0 * stresses[:1], stresses])
    funds = (80 * stresses["equity"] - black_scholes(stresses)).to_numpy()
    low, high = run["scr_interval"]
    assert low <= funds[0] - np.sort(funds[1:])[99] <= high < 1.15 * low


@pytest.mark.parametrize(
    ("fit", "add", "told"),
    [
        ("budget = 10", "", "The least is"),
        ("budget = 100\nmethod = 'lasso'", "", "method"),
        ("budget = 100\nmax_order = 3", "", "max_order"),
        ("trips = 3", "", "budget"),
        ("budget = 100", "[validation]\non_failure = ['shift']", "on_failure"),
    ],
)
def test_a_budget_that_cannot_be_kept_is_refused(proxyflow, budgeted, fit, add, told):
    assert told in proxyflow("run", budgeted(fit, add=add), code=2).err
    assert not Path("valued.txt").exists()
