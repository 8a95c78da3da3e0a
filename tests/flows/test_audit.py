from pathlib import Path

import pytest

from proxyflow.tasks.store import Store, find_run

TRIGGER = '[[triggers]]\nname = "fall"\ndriver = "equity"\nbelow = -0.2\naction = "recalibrate"\n'


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.slow
def test_a_run_is_repeated_from_its_record_alone(
    flow, study, proxyflow, here, webhook, tmp_path_factory
):
    outside = tmp_path_factory.mktemp("outside") / "drift"
    drift = f"import os\nassets += os.path.exists({str(outside)!r})"
    run = flow("run", study(more=drift, add=TRIGGER + '[alerts]\nwebhook_env = "HOOK"')).json
    proxyflow("sign-off", "latest", "--by", "Actuary")
    rolled = flow("roll-forward", "study.toml", "--level", "equity=4500", code=3).json
    for name in ("study.toml", "model.py"):
        (here / name).unlink()
    before = contents("proxyflow-store")

    again = flow("verify", run["run_id"], "--recompute").json
    assert (again["status"], again["steps"], again["heavy_runs"]) == (
        "reproduced",
        [],
        run["heavy_runs"],
    )
    assert flow("verify", rolled["run_id"], "--recompute").json["status"] == "reproduced"
    outside.touch()
    drifted = flow("verify", run["run_id"], "--recompute", code=3).json
    assert drifted["results"]["own_funds"] == pytest.approx([300, 301])
    assert flow("verify", run["run_id"], "--recompute", "--reuse-heavy").json["heavy_runs"] == 0
    assert (contents("proxyflow-store") == before, len(webhook)) == (True, 1)

    fitted = find_run(Store(), run["run_id"]).step("fitting-results").output.objects[0]
    next(Path("proxyflow-store").rglob(fitted)).unlink()
    assert run["run_id"] in proxyflow("verify", rolled["run_id"], code=3).out


@pytest.mark.slow
def test_diff_and_prune(flow, study, proxyflow):
    url = "store"
    at = ("--store", url)
    signed = flow("run", study(), *at).json
    proxyflow("sign-off", "latest", "--by", "Actuary", *at)
    old = flow("run", study({"scale = 0.15": "scale = 0.2"}, more="assets += 1"), *at).json
    new = flow("run", study(more="assets += 2"), *at).json

    changed = proxyflow("diff", signed["run_id"], old["run_id"], *at, "--json").json
    assert changed["study"] == {"drivers.equity.distribution.scale": [0.15, 0.2]}
    assert (set(changed["files"]), changed["software"]) == ({"study.toml", "model.py"}, {})
    assert changed["results"]["scr"] == [signed["scr"], old["scr"]]
    assert ("simulations" in changed["steps"], "scenarios" in changed["steps"]) == (True, False)
    assert "nothing changed" in proxyflow("diff", "latest", new["run_id"], *at).out

    store = Store(url)
    before, prune = store.sizes(), ("prune", "--keep", 1, "--heavy", *at, "--json")
    assert proxyflow("prune", *at, "--json").json["files"] == 0
    planned = proxyflow(*prune, "--dry-run").json
    assert store.sizes() == before
    assert (planned["runs"], planned["protected"]) == (
        [old["run_id"]],
        {signed["run_id"]: "it is signed off"},
    )
    assert (
        proxyflow(*prune).json["bytes"]
        == planned["bytes"]
        == sum(before.values()) - sum(store.sizes().values())
    )
    assert len(store.names("heavy")) == 2
    for run in (signed, new):
        proxyflow("verify", run["run_id"], *at)
    assert proxyflow("prune", "--before", "2999-01-01", *at, "--json").json["runs"] == []

    record = find_run(store, "latest")
    record.attempts[-1].status = "running"
    record.save(store)
    assert "may still be going" in proxyflow("prune", *at, code=2).err
