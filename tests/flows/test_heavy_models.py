"""Each way to bring a heavy model."""

import json
import operator
import runpy
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from distributed import Client

from proxylib.study import load_study

CURVED = "assets += 150 * np.sin(2 * equity) + 4000 * equity * spread"
PYTHON = 'python = "model.py:value"'
PROGRAM = """
import sys
import pandas as pd
from model import value

scenarios = pd.read_csv(sys.argv[1], index_col=0)
value(scenarios)[::-1].to_csv(sys.argv[2], sep=";", decimal=",")
"""


def command(*more):
    arguments = [sys.executable, "program.py", "{scenarios}", "{results}"]
    return {
        PYTHON: "\n".join([f"command = {json.dumps(arguments)}", 'files = ["model.py"]', *more])
    }


def answer(request, rows=slice(None)):
    scenarios = pd.read_csv(request["scenarios"], index_col=0)
    runpy.run_path("model.py")["value"](scenarios)[rows].to_csv(request["results"])


@pytest.mark.slow
def test_python_command_and_hand_off_give_one_scr(flow, study, here):
    by_python = flow("run", study(more=CURVED)).json
    (here / "program.py").write_text(PROGRAM)
    assert flow("run", study(command(), more=CURVED)).json["scr"] == by_python["scr"]

    handed = study({PYTHON: 'handoff = "exchange"\nversion = "Q4"'}, more=CURVED)
    (request,) = flow("run", handed, code=4).json["waiting"]
    answer(request, slice(10, None))
    (request,) = flow("retry", "latest", code=4).json["waiting"]
    assert request["count"] == 10 + 8  # with the check scenarios
    answer(request)
    (request,) = flow("retry", "latest", code=4).json["waiting"]
    assert request["step"] == "handoff-probe"
    answer(request)
    assert flow("retry", "latest").json["scr"] == by_python["scr"]


def test_a_hand_off_gets_its_exact_scr_in_one_more_trip(flow, study):
    add = "exact = true\n[validation]\ntail_scenarios = 0"
    by_python = flow("run", study(more=CURVED, add=add)).json["exact"]
    handed = study({PYTHON: 'handoff = "exchange"\nversion = "Q4"'}, more=CURVED, add=add)
    answer(*flow("run", handed, code=4).json["waiting"])
    answer(*flow("retry", "latest", code=4).json["waiting"])
    exact = flow("retry", "latest").json["exact"]
    assert (exact["status"], exact["scr"], len(exact["rounds"])) == ("exact", by_python["scr"], 1)


@pytest.mark.parametrize(
    ("program", "told"),
    [
        ("import sys; sys.exit('no licence')", "no licence"),
        ("import time; time.sleep(60)", "time_limit"),
        ("pass", "results"),
    ],
)
@pytest.mark.slow
def test_a_command_that_fails_says_why(flow, study, here, program, told):
    (here / "program.py").write_text(program)
    failed = flow("run", study(command("retries = 0", "time_limit = 1")), code=1)
    assert told in failed.err


def test_several_models_add_up_by_weight(flow, study):
    whole = flow("run", study(more=CURVED)).json
    changes = {
        "[heavy_model]": f"[heavy_models.bonds]\n{PYTHON}\n[heavy_models.annuities]",
        "assets = 1\nliabilities": "bonds.assets = 1\nannuities.liabilities",
    }
    assert flow("run", study(changes, more=CURVED)).json["scr"] == pytest.approx(whole["scr"])


def test_a_model_takes_its_modules_and_data_to_the_workers(scheduler, study, here):
    (here / "extra.txt").write_text("25")
    (here / "tasks.py").write_text("EXTRA = float(open('extra.txt').read())")
    changes = {PYTHON: PYTHON + '\nfiles = ["extra.txt"]'}
    model = load_study(study(changes, more="import tasks\nassets += tasks.EXTRA")).valuers[0].model
    for file in here.iterdir():
        file.unlink()
    with Client(scheduler) as client:
        valued = client.submit(operator.call, model, pd.DataFrame({"equity": [0.0], "spread": 0.0}))
        assert valued.result().results["assets"].item() == 1025


def test_a_model_with_state_is_not_shared_between_threads(flow, study):
    more = "import time\nvalue.assets = assets\ntime.sleep(0.2)\nassert value.assets is assets"
    assert flow("run", study(more=more)).json["own_funds"] == pytest.approx(300)


@pytest.fixture
def results_only(here):
    generator = np.random.default_rng(1)
    for name, count in (("fit", 300), ("test", 80)):
        stresses = pd.DataFrame(generator.uniform(-1, 1, (count, 2)), columns=["a", "b"])
        stresses.to_csv(f"{name}.csv", index_label="id")
        funds = 10 + 3 * stresses["a"] - stresses["b"] ** 2
        funds.rename("NAV")[::-1].to_csv(f"{name}-results.csv", index_label="Stress")
    (here / "study.toml").write_text(
        "[drivers.a]\n[drivers.b]\n[results]\n"
        'fitting = { scenarios = "fit.csv", results = "fit-results.csv" }\n'
        'validation = { scenarios = "test.csv", results = "test-results.csv" }\n'
    )
    return here / "study.toml"


def test_results_alone_give_a_proxy_and_say_what_is_skipped(flow, results_only):
    run = flow("run", results_only).json
    skipped = {step["name"]: step["reason"] for step in run["steps"] if step["status"] == "skipped"}
    assert "simulations" in skipped["capital"]
    assert (run["scr"], run["heavy_runs"]) == (None, 0)
    assert run["own_funds"] == pytest.approx(10)
    assert run["validation"]["rmse"] < 1e-9


def test_results_and_simulations_as_files_give_an_scr(flow, results_only):
    a, b = np.random.default_rng(2).normal(0, 0.2, (2, 10_000))
    pd.DataFrame({"B": b, "A": a}).to_excel("simulations.xlsx", index=False)
    results_only.write_text(results_only.read_text() + '[simulations]\nfile = "simulations.xlsx"')
    assert flow("run", results_only).json["scr"] == pytest.approx(np.sort(b**2 - 3 * a)[-50])


@pytest.mark.slow
def test_the_annuity_runs_on_the_papers_curve_and_table(flow, proxyflow, here, real_data):
    proxyflow("init", "annuity", here)
    for name, source in {
        "nominal.xlsx": "curves/GLC Nominal month end data_2016 to present.xlsx",
        "real.xlsx": "curves/GLC Real month end data_2016 to present.xlsx",
        "life-tables.xls": "mortality/nationallifetables3yearenglandandwales.xls",
    }.items():
        shutil.copy(real_data / source, name)
    text = (here / "study.toml").read_text()
    for key in ("curve", "real_curve", "mortality"):
        text = text.replace(f"# {key} =", f"{key} =")
    (here / "study.toml").write_text(text.replace("1_000_000\nexact = true", "100_000"))
    run = flow("run", "study.toml").json
    assert 0 < run["validation"]["rmse"] < 0.005 * run["scr"]
    assert "life-tables.xls" in proxyflow("show", "latest", "--json").json["files"]


@pytest.mark.slow
def test_the_lifelib_example_runs_through_the_flow(flow, here, root):
    import lifelib
    import modelx

    shutil.copytree(root / "docs" / "lifelib", here, dirs_exist_ok=True)
    lifelib.create("basiclife", "basiclife")
    # Policies in their last year, since a valuation's time goes by the months projected.
    file = "basiclife/BasicTerm_ME/model_point_table.xlsx"
    points = pd.read_excel(file, index_col=0)
    points[(12 * points["policy_term"] - points["duration_mth"]).between(1, 12)].to_excel(file)
    run = flow("run", "study.toml").json
    model = modelx.read_model("basiclife/BasicTerm_ME")
    assert run["own_funds"] == pytest.approx(model.Projection.pv_net_cf().sum() / 1e6)
    model.close()
    assert 0 < run["validation"]["rmse"] < 0.005 * run["scr"]
