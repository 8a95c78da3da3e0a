"""The commands that work on files alone."""

import io
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

FIT = ("fit", "fit.csv", "fit-results.csv", "--out", "proxy.json")
TEST = ("test.csv", "test-results.csv")


def truth(stresses):
    return 1000 + 300 * stresses["equity"] - 9000 * stresses["rate"] * (1 + stresses["equity"])


@pytest.fixture
def runs(here):
    generator = np.random.default_rng(1)
    for name, count in (("fit", 400), ("test", 200)):
        stresses = pd.DataFrame(
            generator.uniform(-1, 1, (count, 2)) * [0.5, 0.02], columns=["equity", "rate"]
        )
        stresses.to_csv(f"{name}.csv", index_label="Scenario")
        truth(stresses).rename("NAV")[::-1].to_csv(f"{name}-results.csv", index_label="Stress")


def test_fit_predict_validate(proxyflow, runs):
    assert proxyflow(*FIT, "--json").json["terms"] == 4
    predicted = pd.read_csv(io.StringIO(proxyflow("predict", "proxy.json", "test.csv").out))
    np.testing.assert_allclose(predicted["NAV"], truth(pd.read_csv("test.csv")))
    tests = proxyflow("validate", "proxy.json", *TEST, "--report", "tests.html", "--json").json
    assert tests["rmse"] < 1e-9
    assert tests["tests"]["out_of_sample"]["status"] == "pass"
    assert Path(tests["report"]).is_file()


def test_a_poor_proxy_is_a_finding(proxyflow, runs):
    proxyflow(*FIT, "--term", "equity")
    assert "out_of_sample fails" in proxyflow("validate", "proxy.json", *TEST, code=3).out


def test_with_no_weights_the_headline_is_the_worst_outputs(proxyflow, here):
    stresses = pd.DataFrame({"x": np.linspace(-1, 1, 60)}).rename_axis("id")
    stresses.to_csv("s.csv")
    for name, slope in (("fit.csv", 1), ("test.csv", 1.2)):
        pd.DataFrame({"assets": 2 * stresses["x"], "bel": slope * stresses["x"]}).to_csv(name)
    proxyflow("fit", "s.csv", "fit.csv", "--out", "proxy.json")
    found = proxyflow("validate", "proxy.json", "s.csv", "test.csv", "--json", code=3).json
    assert found["rmse"] == pytest.approx(0.2 * stresses["x"].std(ddof=0))


def test_predict_counts_scenarios_outside_the_domain(proxyflow, runs):
    proxyflow(*FIT)
    Path("far.csv").write_text("id,rate,equity\nnear,0,0\nfar,0,-0.9\n")
    assert "1 of 2 scenarios lie outside" in proxyflow("predict", "proxy.json", "far.csv").err


def test_files_saved_another_way_give_the_same_proxy(proxyflow, runs):
    proxyflow(*FIT)
    clean = proxyflow("predict", "proxy.json", "test.csv").out
    stresses, results = (pd.read_csv(name, dtype=str) for name in FIT[1:3])
    for name, table in (
        ("fit.csv", stresses),
        ("fit-results.csv", results.sample(frac=1, random_state=0)),
    ):
        text = table.to_csv(index=False, sep=";", lineterminator="\r\n").replace(".", ",")
        Path(name).write_bytes(text.encode("utf-16"))
    proxyflow(*FIT)
    assert proxyflow("predict", "proxy.json", "test.csv").out == clean


def test_formula(proxyflow, runs):
    proxyflow(*FIT)
    table = pd.read_csv(io.StringIO(proxyflow("formula", "proxy.json").out))
    found = table.set_index(["equity", "rate"])["coefficient"].to_dict()
    assert found == pytest.approx({(0, 0): 1000, (1, 0): 300, (0, 1): -9000, (1, 1): -9000})
    proxyflow("formula", "proxy.json", "--out", "proxy.xlsx")
    with zipfile.ZipFile("proxy.xlsx") as book:
        assert b"<f>" in book.read("xl/worksheets/sheet1.xml")


def test_compare(proxyflow, runs):
    arguments = ("--methods", "stepwise,lasso", "--validation", *TEST, "--report", "methods.html")
    rows = proxyflow("compare", *FIT[1:3], *arguments, "--json").json["methods"]
    assert [row["method"] for row in rows] == ["stepwise", "lasso"]
    assert rows[0]["rmse"] < 1e-9 < rows[1]["rmse"]
    assert "<img" in Path("methods.html").read_text()


def test_bad_input_is_code_2_and_overwrites_nothing(proxyflow, runs):
    before = Path("fit.csv").read_bytes()
    proxyflow(*FIT[:-1], "fit.csv", code=2)
    assert Path("fit.csv").read_bytes() == before
    assert "fit.csv" in proxyflow("predict", "fit.csv", "test.csv", code=2).err
    assert "stepwise" in proxyflow(*FIT, "--method", "stepwize", code=2).err


def test_neither_prefect_nor_dask_is_imported(runs):
    code = (
        f"import sys; from proxyflow.cli import main; main({list(FIT)});"
        f"main(['validate', 'proxy.json', *{TEST}]);"
        "sys.exit(bool({'prefect', 'dask', 'distributed'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_read(proxyflow, here):
    Path("curve.csv").write_text("Term;Rate\n1;2,5%\n2;3%\n")
    assert proxyflow("read", "curve", "curve.csv").out.split() == [
        "term,rate",
        "1.0,0.025",
        "2.0,0.03",
    ]


@pytest.mark.slow
def test_a_real_internal_model(proxyflow, here, real_data):
    def files(name):
        return [real_data / f"dav-portfolio-1/{name}_{part}.csv" for part in ("input", "result")]

    proxyflow("fit", *files("train"), "--out", "proxy.json", "--method", "adaptive")
    assert proxyflow("validate", "proxy.json", *files("validation"), "--json").json["mae"] < 0.024
