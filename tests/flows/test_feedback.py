"""What happens when validation fails: the feedback loop, and sign-off."""

import io
from pathlib import Path

import pandas as pd
import pytest

LINEAR = {'"stepwise"': '"ols"', "max_order = 4": "max_order = 1"}
BENT = "assets -= 300 * equity**2"


def exported(proxyflow, step):
    return pd.read_csv(io.StringIO(proxyflow("export", "latest", step).out), index_col=0)


def test_the_loop_stops_at_the_first_remedy_that_works(flow, study, proxyflow):
    remedies = '[validation]\non_failure = ["more_scenarios", "more_terms", "shift"]'
    run = flow("run", study(LINEAR, more=BENT, add=remedies)).json
    rounds = [(r["remedy"], r["scenarios"], r["terms"], bool(r["failed"])) for r in run["rounds"]]
    assert rounds == [
        (None, 500, 6, True),
        ("more_scenarios", 1000, 6, True),
        ("more_terms", 1000, 12, False),
    ]
    assert run["validation"]["rmse"] < 1e-8
    assert run["scr"] == run["rounds"][-1]["scr"]
    names = (
        "validation-scenarios-round1",
        "validation-scenarios-round2",
        "validation-scenarios",
        "scenarios",
    )
    assert not pd.concat(exported(proxyflow, name) for name in names).duplicated().any()
    assert (
        sum(s["heavy_runs"] for s in run["steps"] if s["name"].startswith("heavy-fitting")) == 1000
    )
    assert "Feedback loop" in Path(run["report"]).read_text()


def test_a_shift_is_judged_on_fresh_scenarios(flow, study):
    offset = "assets += 20 * ((scenarios.index == 0) | (scenarios.index > 1_000_000))"
    run = flow("run", study(more=offset, add='[validation]\non_failure = ["shift"]')).json
    assert "bias" in run["rounds"][0]["failed"]
    assert run["validation"]["rmse"] < 1e-8


def test_a_removed_scenario_is_not_valued_and_its_reason_is_reported(flow, study, proxyflow):
    removal = '[[validation.remove]]\nscenario = 7\nreason = "The model cannot value it."\n'
    fault = "assert 7 not in scenarios.index"
    assert 'set = "fitting"' in flow("run", study(more=fault, add=removal), code=2).err
    run = flow("run", study(more=fault, add=removal + 'set = "fitting"')).json
    assert len(exported(proxyflow, "scenarios")) == 499
    assert "The model cannot value it." in Path(run["report"]).read_text()


def test_a_failed_calibration_is_current_only_once_signed_off(flow, study, proxyflow):
    def current():
        return [run["run_id"] for run in proxyflow("runs", "--json").json["runs"] if run["current"]]

    sound = flow("run", study(more=BENT)).json
    poor = flow("run", study(LINEAR, more=BENT), code=3).json
    failed = [
        name for name, test in poor["validation"]["tests"].items() if test["status"] == "fail"
    ]
    assert {"form_change", "scr_misestimation"} <= set(failed)
    assert poor["scr_understatement"] * poor["scr"] == pytest.approx(
        sound["scr"] - poor["scr"], rel=0.3
    )
    assert current() == [sound["run_id"]]

    sign = ("sign-off", poor["run_id"], "--by", "<b>Chief Actuary</b>")
    reasons = [part for name in failed for part in ("--accept", f"{name}=Prudent for {name}.")]
    assert failed[-1] in proxyflow(*sign, *reasons[:-2], code=2).err
    assert current() == [sound["run_id"]]
    proxyflow(*sign, *reasons)
    assert current() == [poor["run_id"]]
    page = Path(poor["report"]).read_text()
    assert "&lt;b&gt;Chief Actuary" in page
    assert "Prudent for form_change." in page
    assert list(proxyflow("show", "latest", "--json").json["sign_off"]["limitations"]) == failed
    proxyflow(*sign, *reasons, code=2)
    flow("retry", "latest", "--step", "fit", code=2)


def test_the_adjusted_scr_is_near_the_heavy_models(flow, study):
    exact = flow("run", study(more=BENT.replace("-=", "+="))).json
    poor = flow("run", study(LINEAR, more=BENT.replace("-=", "+=")), code=3).json
    assert poor["scr"] < 0.7 * exact["scr"]
    assert poor["adjusted_scr"] == pytest.approx(exact["scr"], rel=0.1)
