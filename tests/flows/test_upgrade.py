"""A store of release 0.1, run again."""

import shutil

import pytest

from proxyflow.tasks.store import Store, list_runs


@pytest.mark.slow
def test_its_calibration_costs_no_heavy_run_and_keeps_its_simulations(flow, here, root):
    shutil.copytree(root / "tests/released/format-1", here, dirs_exist_ok=True)
    shutil.unpack_archive("store.zip", "proxyflow-store")
    before = next(record for record in list_runs(Store())[0] if record.flow == "calibrate")
    for _ in range(2):
        again = flow("run", "study.toml").json
        assert again["heavy_runs"] == 0 and again["exact"]["scr"] == before.figures["exact"]["scr"]
        assert again["scr"] == pytest.approx(before.figures["scr"], rel=1e-12)
    assert list_runs(Store())[0][0].step("simulations").output == before.step("simulations").output
    study = here / "study.toml"
    study.write_text(study.read_text().replace("-0.5", "-0.49"))
    flow("aggregate", "study.toml")
    assert list_runs(Store())[0][0].step("simulations").output.is_drawn
