"""The `esg` flow, and calibrations that use quotes, files, controls, replication and a total."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from proxyflow.tasks.store import Store, find_run
from proxylib.study import copy_example

ALONE = "[esg]\nyears = 10\ncurve.rates = { 1 = 0.025, 5 = 0.025, 10 = 0.025, 20 = 0.025 }\n"
QUOTED = 'rates.swaptions.file = "matrix.csv"\nequity.options.file = "surface.csv"\n'
DESIGN = 'scenarios = 50_000\nlink = { guarantee = "log" }'


@pytest.fixture
def quotes(here):
    Path("matrix.csv").write_text("expiry,2Y,10Y\n1Y,0.0076,0.0069\n5Y,0.0074,0.0067\n")
    smiles = "1Y,0.235,0.178,0.148\n2Y,0.222,0.183,0.158\n5Y,0.214,0.193,0.178\n"
    Path("surface.csv").write_text("expiry,80%,100%,120%\n" + smiles)


@pytest.fixture
def fund(here):
    """The with-profits example, smaller, and with a guarantee that has a closed form."""

    def write(*changes):
        if not (here / "example.toml").exists():
            copy_example("with-profits", here).rename(here / "example.toml")
        text = (here / "example.toml").read_text()
        small = [
            ("action = true", "action = false"),
            ("sampling", "simulations = 20_000\nsampling"),
        ]
        for old, new in [
            *small,
            *changes,
            ("10_000", "1000"),
            ("scenarios = 250", "scenarios = 50"),
        ]:
            text = text.replace(old, new)
        (path := here / "study.toml").write_text(text)
        return path

    return write


def true_scr(black_scholes):
    stresses = pd.concat(find_run(Store(), "latest").stored(Store(), "simulations").load())
    losses = (
        black_scholes(stresses) - black_scholes(0 * stresses[:1]).iloc[0] - 80 * stresses["equity"]
    )
    return np.quantile(losses, 0.995)


def test_quotes_to_a_report_to_a_file_and_back(flow, proxyflow, quotes):
    Path("study.toml").write_text(ALONE + QUOTED)
    run = flow("esg", "study.toml").json
    assert (run["heavy_runs"], set(run["checks"].values())) == (0, {"pass"})
    assert run["rates"]["volatility"] == approx(0.0078, abs=0.0004)
    assert (run["equity"]["model"], run["equity"]["rmse_points"] < 0.5) == ("heston", True)
    page = Path(run["report"]).read_text()
    assert all(words in page for words in ("Each quote", "Martingale test", "from the paths"))
    assert "esg-checks" in flow("esg", "study.toml").steps("reused")
    assert "has no drivers" in proxyflow("run", "study.toml", code=2).err

    proxyflow(
        "export", "latest", "inner", "--layout", "wide", "--paths", 1000, "--out", "w.parquet"
    )
    Path("file.toml").write_text(ALONE + QUOTED + 'scenarios.file = "w.parquet"')
    assert flow("esg", "file.toml").json["scenarios"]["trials"] == 1000
    assert flow("verify", "latest", "--recompute").json["status"] != "differs"
    Path("file.toml").write_text(Path("file.toml").read_text().replace("20 = 0.025", "20 = 0.027"))
    assert "bond" in flow("esg", "file.toml", code=3).json["findings"][0]


def test_a_calibration_on_a_file_agrees_with_the_closed_form(flow, proxyflow, fund, black_scholes):
    Path("made.toml").write_text(ALONE + "equity.volatility = 0.2")
    flow("esg", "made.toml")
    proxyflow("export", "latest", "inner", "--layout", "long", "--paths", 8000, "--out", "long.csv")
    changes = [
        (', volatility_driver = "volatility"', ""),
        ("50_000", "500"),
        ("inner = 2", "inner = 100"),
    ]
    run = flow("run", fund(*changes, ("[esg]", '[esg]\nscenarios.file = "long.csv"')), code=(0, 3))
    assert run.json["esg"] == "pass"
    assert run.json["scr"] == approx(
        true_scr(lambda s: black_scholes(s.assign(volatility=0))), rel=0.04
    )


def test_controls_and_a_portfolio_reuse_the_fitting_runs(flow, fund, black_scholes):
    fewer = "50_000", "4000"
    plain = flow("run", fund(fewer), code=(0, 3)).json
    better = flow("run", fund(fewer, ("batch_size", "controls = true\nbatch_size")), code=(0, 3))
    assert better.json["heavy_runs"] < 200
    assert "fitting-controlled" in better.steps("computed")
    assert better.json["validation"]["rmse"] < plain["validation"]["rmse"] / 3
    assert better.json["scr"] == approx(true_scr(black_scholes), rel=0.015)

    method = DESIGN, 'scenarios = 4000\nmethod = "replicating-portfolio"'
    run = flow("run", fund(method), code=(0, 3)).json
    assert (run["heavy_runs"] < 100, run["proxy"]["method"]) == (True, "replicating-portfolio")
    assert run["scr"] == approx(true_scr(black_scholes), rel=0.03)
    assert len(run["validation"]["tests"]) == 11
    assert "-year put at" in Path(run["report"]).read_text()


def test_a_total_of_paths_is_kept_to_and_its_interval_holds(flow, proxyflow, fund, black_scholes):
    path = fund((DESIGN, "paths = 150_000"), ("scenarios = 250", ""))
    run = flow("run", path, code=(0, 3)).json
    outer = pd.read_csv(io.StringIO(proxyflow("export", "latest", "outer").out))
    assert (
        0.98 * 150_000
        < outer["inner_paths"].sum()
        == sum(run["budget"]["paths"].values())
        <= 150_000
    )
    assert run["scr_interval"][0] < true_scr(black_scholes) < run["scr_interval"][1]
    again = flow("run", path, code=(0, 3)).json
    assert (again["heavy_runs"], again["scr"]) == (0, run["scr"])


def test_a_calibration_has_the_fit_to_its_quotes(flow, fund, quotes):
    fitted = "volatility = 0.2,", 'options.file = "surface.csv",'
    path = fund(fitted, ("50_000", "1000"), ("[esg]", '[esg]\nrates.swaptions.file = "matrix.csv"'))
    run = flow("run", path, code=(0, 3)).json
    assert run["esg"] == "pass"
    assert "each end of a driver" in Path(run["report"]).read_text()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ((DESIGN, "paths = 1000\nbudget = 100"), "too few for 100 scenarios"),
        (("link", 'method = "replicating-portfolio"\nlink'), "log link"),
        (("[esg]", '[esg]\nscenarios.file = "example.toml"'), "cannot be stressed"),
    ],
)
def test_what_cannot_go_together_is_refused(proxyflow, fund, change, words):
    assert words in proxyflow("run", fund(change, ("scenarios = 250", "")), code=2).err
