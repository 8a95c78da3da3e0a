"""Doubtful results stop the run, and sound ones pass with no question."""

import re
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest

PYTHON = 'python = "model.py:value"'
ONE_TRIP = "[validation]\ntail_scenarios = 0"


def handed(version, more=""):
    return {PYTHON: f'handoff = "exchange"\nversion = "{version}"\n{more}'}


def results(request):
    scenarios = pd.read_csv(request["scenarios"], index_col=0)
    return runpy.run_path("model.py")["value"](scenarios)


def test_each_kind_of_wrong_file_is_stopped_until_it_is_replaced_or_accepted(flow, study):
    (last,) = flow("run", study(handed("Q3"), add=ONE_TRIP), code=4).json["waiting"]
    results(last).to_csv(last["results"])
    assert flow("retry", "latest").json["warnings"] == []

    grown = {"more": "assets *= 1.02", "add": ONE_TRIP}
    (request,) = flow("run", study(handed("Q4"), **grown), code=4).json["waiting"]
    path, sound = Path(request["results"]), results(request)
    stale = pd.read_csv(last["results"], index_col=0)
    assert len(sound) == request["count"]

    def refused(text):
        path.write_text(text)
        answer = flow("retry", "latest", code=2)
        assert answer.json["heavy_runs"] == 0
        return answer.err

    assert "another request" in refused(stale.to_csv())
    told = refused(stale.set_axis(sound.index).to_csv())
    assert ("same stresses as scenario" in told, "an earlier version" in told) == (True, True)
    assert "but the 6 check scenarios" in refused(stale[:-6].to_csv())
    assert "cut off" in refused(sound.to_csv()[:-14])
    assert "the request has" in refused(sound.assign(equity=0.1).to_csv())
    told = refused((1000 * sound).to_csv())
    assert "Has the unit changed?" in told

    study(handed("Q4", re.search(r'accept\.\w+ = ".*"', told)[0]), **grown)
    run = flow("retry", "latest").json
    assert run["own_funds"] == pytest.approx(320_000)
    assert '"your reason"' in run["warnings"][0]
    assert "the study accepts it" in Path(run["report"]).read_text()
    assert "is doubtful" in refused((900 * sound).to_csv())


def test_a_model_in_thousands_is_seen_beside_the_others(flow, study):
    changes = {
        "[heavy_model]": f"[heavy_models.bonds]\n{PYTHON}\n[heavy_models.annuities]",
        f"{PYTHON}\nbatch_size": 'handoff = "exchange"\nversion = "Q4"\nbatch_size',
        "assets = 1\nliabilities": "bonds.assets = 1\nannuities.liabilities",
    }
    (request,) = flow("run", study(changes), code=4).json["waiting"]
    (results(request) / 1000).to_csv(request["results"])
    assert "[heavy_models.annuities]" in flow("retry", "latest", code=2).err
    results(request).to_csv(request["results"])
    (request,) = flow("retry", "latest", code=4).json["waiting"]
    (results(request) + 3).to_csv(request["results"])
    assert "one that was valued earlier" in flow("retry", "latest", code=2).err
    results(request).to_csv(request["results"])
    assert flow("retry", "latest").json["own_funds"] == pytest.approx(300)


def test_a_request_that_an_earlier_release_left_waiting_is_still_answered(flow, here, root):
    shutil.unpack_archive(root / "tests/released/waiting-format-1.zip", here)
    (scenarios,) = here.glob("exchange/*/scenarios.csv")
    before = scenarios.read_bytes()
    (request,) = flow("run", "study.toml", code=4).json["waiting"]
    assert (Path(request["scenarios"]), scenarios.read_bytes()) == (scenarios, before)
    results(request).to_csv(request["results"])
    run = flow("retry", "latest").json
    assert (run["own_funds"], run["warnings"]) == (pytest.approx(300), [])
