import io
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from proxylib.projection import Product
from proxylib.study import copy_example

SMALL = "outer = 200\npaths = 300\nvalidation_inner = 400\nstart_inner = 400\ntolerance = 0.03"


def exported(proxyflow, step):
    return pd.read_csv(io.StringIO(proxyflow("export", "latest", step).out), index_col=0)


@pytest.fixture
def small(here):
    def write(old="", new=""):
        path = (
            here / "study.toml"
            if (here / "study.toml").exists()
            else copy_example("bond-guarantee", here)
        )
        text = path.read_text().replace("outer = 1000", SMALL).replace("years = 10", "years = 3")
        path.write_text(re.sub("(?m)^stress_paths.*", "", text).replace(old, new))
        return path

    return write


@pytest.mark.slow
def test_the_bond_guarantee(flow, proxyflow, here):
    run = flow("project", copy_example("bond-guarantee", here)).json
    assert [year["year"] for year in run["years"] if year["relative_rmse"] < 0.01] == list(
        range(1, 10)
    )
    paths = exported(proxyflow, "projection")
    last = paths[paths["year"] == 10]
    assert len(last) == 10_000
    assert last["value"].min() >= 1.02**10 - 1e-12
    assert np.sort(last["account"] / last["fund"])[7000:].mean() == approx(run["value"], abs=0.005)
    plain, corrected = run["bias"]["10"].values()
    assert abs(corrected) < -plain / 2

    stresses = pd.DataFrame(run["stresses"]).set_index(["name", "year"])
    given = pd.read_csv(here / "stresses.csv", index_col=["name", "year"])
    np.testing.assert_allclose(stresses.loc[given.index, given.columns], given, atol=1e-7)
    recession = stresses.loc["Recession", 5]
    assert (
        recession["percentile"]
        == (paths[paths["year"] == 5]["reserve"] < recession["reserve"]).mean()
    )
    assert stresses["outside"]["Inflation"].any()
    assert not stresses["outside"]["Steady"].any()
    at_once = proxyflow("what-if", "study.toml", "--paths", "stresses.csv", "--json").json
    assert at_once["stresses"] == run["stresses"]

    for row, words in (("x,1,3,0,0.02,0", "3% is 0.03"), ("x,2,0.01,0,0.02,0", "run from 1")):
        (here / "bad.csv").write_text("name,year,rate_level,rate_slope,spread,credit_cycle\n" + row)
        assert words in proxyflow("what-if", "study.toml", "--paths", "bad.csv", code=2).err
    (here / "product.py").write_text((here / "product.py").read_text().replace("}, 8", "}, 9"))
    assert (
        "as it now is" in proxyflow("what-if", "study.toml", "--paths", "stresses.csv", code=2).err
    )


@pytest.mark.slow
def test_one_year_is_retried_alone_and_a_missing_variable_is_found(
    flow, small, here, tmp_path_factory
):
    flag = tmp_path_factory.mktemp("flag") / "broken"
    path = small("settings =", "retries = 0\nsettings =")
    flag.touch()
    fault = f"    import os\n    assert economy.year != 2 or not os.path.exists({str(flag)!r})\n"
    source = (here / "product.py").read_text()
    (here / "product.py").write_text(
        source.replace(
            "    growth = economy.bond_fund(MIX, TERM)\n",
            fault + "    growth = economy.bond_fund(MIX, TERM)\n",
        )
    )
    assert flow("project", path, code=1).steps("failed") == ["heavy-fitting-year2-001"]
    flag.unlink()
    again = flow("retry", "latest")
    assert "heavy-fitting-year1-001" in again.steps("reused")
    assert "heavy-fitting-year2-001" in again.steps("computed")

    small(', "account"]', "]")
    blind = flow("project", small("tolerance = 0.03", "tolerance = 0.01"), code=3).json
    assert "`variables`" in blind["findings"][0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"account"]', '"acount"]', 'Did you mean "account"'),
        ("inner = 100", "inner = 3", "at least 4 paths"),
        ("level = 0.7", "level = 70", "projection.level"),
        ("slope = 0.015", "slope = -0.02", "cannot give a curve"),
        ('"product.py"', '"product.py:value"', "advance and payout"),
    ],
)
def test_a_wrong_projection_is_refused(proxyflow, small, old, new, words):
    assert words in proxyflow("project", small(old, new), code=2).err


def test_a_projection_alone_cannot_be_calibrated(proxyflow, small):
    assert "proxyflow project" in proxyflow("run", small(), code=2).err


@pytest.mark.slow
def test_results_that_an_earlier_release_seeded_are_kept_and_repeated(flow, small, monkeypatch):
    path, valuing = small("years = 3", "years = 2"), Product.valuing
    with monkeypatch.context() as patch:
        patch.setattr(Product, "valuing", lambda *given, **keys: valuing(*given, **keys).earlier)
        before = flow("project", path).json
    again = flow("project", path).json
    assert (again["heavy_runs"], again["years"]) == (0, before["years"])
    assert flow("verify", before["run_id"], "--recompute").json["status"] == "reproduced"
