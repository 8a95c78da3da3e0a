"""A worker that would give other results is refused, and nothing of it is stored."""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest
from distributed import Client

from proxyflow.cli._server import free_port
from proxyflow.tasks.store import Store
from proxylib.heavy import UnlikeWorkerError, agreed
from proxylib.processes import child_process

PYTHON = 'python = "model.py:value"'


@pytest.fixture
def refusal(proxyflow, prefect, tmp_path_factory):
    """What a run says on a cluster whose worker looks in a folder of its own first."""
    folder, address = tmp_path_factory.mktemp("worker"), f"tcp://127.0.0.1:{free_port()}"
    dask, quiet = [sys.executable, "-m", "dask"], {"stderr": subprocess.DEVNULL, "cwd": folder}
    loopback = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    own = {"PYTHONPATH": str(folder), "PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}
    worker = [*dask, "worker", address, "--host", "127.0.0.1", "--no-nanny", *loopback]
    with ExitStack() as stack:
        stack.enter_context(
            child_process([*dask, "scheduler", "--host", address, *loopback], **quiet)
        )
        started = []

        def run(path):
            if not started:
                started.append(
                    stack.enter_context(child_process(worker, env=os.environ | own, **quiet))
                )
                with Client(address, timeout=60) as client:
                    client.wait_for_workers(1, timeout=60)
            told = proxyflow("run", path, "--scheduler", address, code=1).err
            assert not Store().names("heavy")
            return told

        run.folder = folder
        yield run


@pytest.mark.parametrize("is_earlier", [False, True])
@pytest.mark.slow
def test_another_release(refusal, study, root, is_earlier):
    copy = shutil.copytree(root / "proxylib", refusal.folder / "proxylib")
    with (copy / "heavy/__init__.py").open("a") as source:
        source.write("# another release\n")
    if is_earlier:  # it has no such check
        (copy / "heavy/__init__.py").write_text("")
        (copy / "heavy/_needs.py").unlink()
    assert "does not have the same release of proxyflow as the flow" in refusal(study())


@pytest.mark.slow
def test_other_model_files(refusal, study, here, monkeypatch, tmp_path_factory):
    ours = tmp_path_factory.mktemp("ours")
    for number, folder in enumerate([ours, refusal.folder]):
        (folder / "firm_model.py").write_text(f"def value(scenarios): return {number}")
        (folder / "valuation").write_text(f"#!/bin/sh\nexit {number}")
        (folder / "valuation").chmod(0o755)
    monkeypatch.syspath_prepend(ours)
    monkeypatch.setenv("PATH", f"{ours}{os.pathsep}{os.environ['PATH']}")
    installed = 'python = "firm_model:value"\nversion = "1"'
    assert "same package firm_model" in refusal(study({PYTHON: installed}))
    assert "same library firm_model" in refusal(study(more="import firm_model"))
    command = 'command = ["valuation", "{scenarios}", "{results}"]'
    assert "same program valuation" in refusal(study({PYTHON: command}))


def test_an_unlisted_file_that_is_not_the_studys(flow, study, here):
    """The worker holds the file as it was, as one with its own copy of the folder would."""
    (here / "rates.txt").write_text("1")
    more = "import os\nopen('rates.txt').read()\n"
    more += "if 300 in scenarios.index and os.path.exists('edit'):\n"
    more += "    os.system('echo 2 > rates.txt')"
    # Batches come in any order, so the worker is first made to know the file.
    flow("run", study(more=more), "--store", "earlier")
    (here / "edit").touch()
    failed = flow("run", "study.toml", code=1)
    assert "read rates.txt on a worker whose copy differs" in failed.err
    assert "heavy-fitting-002" in failed.steps("failed")


def test_workers_must_agree_on_what_only_they_have():
    need = ("package", "firm_model")
    assert agreed({need: None}, {"one": {need: "a"}, "two": {need: "a"}}) == {need: "a"}
    with pytest.raises(UnlikeWorkerError, match=r"two does not have the same package .* as one"):
        agreed({need: None}, {"one": {need: "a"}, "two": {need: "b"}})
