"""The same numbers wherever the work is done and kept."""

import pytest
from moto.server import ThreadedMotoServer

CURVED = "assets += 150 * np.sin(2 * equity) + 4000 * equity * spread"


@pytest.fixture
def bucket(monkeypatch):
    import s3fs

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    monkeypatch.setenv("AWS_ENDPOINT_URL", "http://{}:{}".format(*server.get_host_and_port()))
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "testing")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "not-a-real-secret")
    monkeypatch.setenv("AWS_DEFAULT_REGION", "us-east-1")
    s3fs.S3FileSystem(skip_instance_cache=True).mkdir("capital")
    yield "s3://capital/store"
    server.stop()


def outputs(proxyflow, store):
    """Each step's output is named by its checksum."""
    steps = proxyflow("show", "latest", "--store", store, "--json").json["steps"]
    return {step["name"]: step["output"] for step in steps if not step["name"].startswith("heavy")}


def test_workers_and_batch_size_change_nothing(flow, study, proxyflow):
    flow("run", study(more=CURVED), "--workers", 1, "--store", "one")
    flow("run", study({"= 250": "= 77"}, more=CURVED), "--workers", 2, "--store", "two")
    assert outputs(proxyflow, "one") == outputs(proxyflow, "two")


def test_s3_holds_the_same_as_a_folder(flow, study, proxyflow, bucket):
    flow("run", study(more=CURVED), "--store", "folder")
    run = flow("run", "study.toml", "--store", bucket).json
    assert run["report"].startswith(bucket)
    assert outputs(proxyflow, bucket) == outputs(proxyflow, "folder")
    assert flow("run", "study.toml", "--store", bucket).json["heavy_runs"] == 0
    assert "not-a-real-secret" not in proxyflow("show", "latest", "--store", bucket, "--json").out
