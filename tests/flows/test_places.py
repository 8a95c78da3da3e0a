"""The same numbers wherever the work is done and kept."""

import pytest

CURVED = "assets += 150 * np.sin(2 * equity) + 4000 * equity * spread"


def outputs(proxyflow, store):
    """Each step's output is named by its checksum."""
    steps = proxyflow("show", "latest", "--store", store, "--json").json["steps"]
    return {step["name"]: step["output"] for step in steps if not step["name"].startswith("heavy")}


@pytest.mark.slow
def test_workers_and_batch_size_change_nothing(flow, study, proxyflow):
    flow("run", study(more=CURVED), "--workers", 1, "--store", "one")
    flow("run", study({"= 250": "= 77"}, more=CURVED), "--workers", 2, "--store", "two")
    assert outputs(proxyflow, "one") == outputs(proxyflow, "two")


@pytest.mark.with_tasks
@pytest.mark.slow
def test_s3_holds_the_same_as_a_folder(flow, study, proxyflow, bucket):
    flow("run", study(more=CURVED), "--store", "folder")
    run = flow("run", "study.toml", "--store", bucket).json
    assert run["report"].startswith(bucket)
    assert outputs(proxyflow, bucket) == outputs(proxyflow, "folder")
    assert flow("run", "study.toml", "--store", bucket).json["heavy_runs"] == 0
    assert "not-a-real-secret" not in proxyflow("show", "latest", "--store", bucket, "--json").out
    assert len(proxyflow("prune", "--keep", 1, "--store", bucket, "--json").json["runs"]) == 1
    assert len(proxyflow("runs", "--store", bucket, "--json").json["runs"]) == 1
    proxyflow("verify", "latest", "--store", bucket)
