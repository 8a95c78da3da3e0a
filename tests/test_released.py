"""What earlier versions promised: what they stored, and the names that programs use."""

import importlib
import inspect
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from proxyflow.cli._arguments import parser
from proxyflow.tasks.store import Store, list_runs
from proxylib.fitting import read_proxy
from proxylib.study import load_study

RELEASED = Path(__file__).parent / "released"


@pytest.fixture
def kept(here):
    """Never made again: a later format adds a folder beside it."""
    shutil.copytree(RELEASED / "format-1", here, dirs_exist_ok=True)
    zipfile.ZipFile("store.zip").extractall("proxyflow-store")
    return json.loads(Path("figures.json").read_text())


def test_the_store_opens_whole(kept, proxyflow):
    records, damaged = list_runs(Store())
    assert ({record.flow for record in records}, damaged) == ({"calibrate", "monitor"}, [])
    for record in records:
        proxyflow("verify", record.run_id)
        assert proxyflow("show", record.run_id, "--json").json["scr"] == kept[record.flow]
        for step in [step for step in record.steps if step.output]:
            assert proxyflow("export", record.run_id, step.name).out
    calibration = proxyflow("runs", "--json").json["runs"][-1]
    assert (calibration["signed_off"], calibration["current"]) == (True, True)
    stressed = proxyflow("what-if", "study.toml", "--stress", "equity=-0.1", "--json").json
    assert stressed["own_funds"] == pytest.approx(300 - 30 + 0.9)


def test_the_proxy_file_and_the_study_open(kept, proxyflow):
    Path("scenarios.csv").write_text("id,equity,spread\n1,-0.5,0.01\n")
    (row,) = proxyflow("predict", "proxy.json", "scenarios.csv", "--json").json["rows"]
    assert row[1] == pytest.approx(300 - 150 + 22.5 - 50)
    assert load_study("study.toml").domain.drivers == ("equity", "spread")


@pytest.mark.parametrize(
    ("file", "command"),
    [
        ("proxyflow-store/proxyflow-store.json", ["show", "latest"]),
        ("proxyflow-store/proxyflow-store.json", ["runs"]),
        ("proxyflow-store/proxyflow-store.json", ["prune"]),
        ("proxy.json", ["formula", "proxy.json"]),
    ],
)
def test_a_newer_format_is_refused(kept, proxyflow, file, command):
    Path(file).write_text(json.dumps(json.loads(Path(file).read_text()) | {"format_version": 99}))
    assert "Upgrade proxyflow" in proxyflow(*command, code=2).err


def resolved(name):
    module, _, path = name.partition(":")
    found = importlib.import_module(module)
    for part in path.split("."):
        found = getattr(found, part)
    return found


def test_every_public_name_keeps_its_arguments(root):
    docs = (root / "docs/python.md").read_text()
    for name, arguments in json.loads((RELEASED / "python.json").read_text()).items():
        assert name.partition(":")[2].split(".")[-1] in docs
        if arguments is None:
            resolved(name)
            continue
        now = inspect.signature(resolved(name)).parameters
        assert list(now)[: len(arguments)] == arguments, name
        assert all(p.default is not p.empty for p in list(now.values())[len(arguments) :]), name


def test_the_commands_and_flags_are_those_pinned():
    """New ones go in a further file. None may ever be taken away."""
    commands = parser()._subparsers._group_actions[0].choices
    now = {
        name: sorted(flag for a in one._actions[1:] for flag in a.option_strings or [a.metavar])
        for name, one in commands.items()
    }
    pinned = {}
    for file in RELEASED.glob("commands*.json"):
        for name, flags in json.loads(file.read_text()).items():
            pinned[name] = sorted([*pinned.get(name, ()), *flags.split()])
    assert now == pinned


def test_a_proxy_file_with_a_process_means_what_the_docs_say():
    path = RELEASED / "proxy-format-2/proxy.json"
    content, stresses = (
        json.loads(path.read_text()),
        pd.DataFrame({"equity": [-0.5], "spread": [0.1]}),
    )
    (output,) = content["outputs"]
    (process,) = output["processes"]
    low, high = np.array([[driver["low"], driver["high"]] for driver in content["drivers"]]).T
    x = 2 * (stresses.to_numpy()[0] - low) / (high - low) - 1
    r = np.linalg.norm((x[process["drivers"]] - process["centres"]) * process["scales"], axis=1)
    value = (1 + r + process["smooth"] * r**2 / 3) * np.exp(-r) @ process["weights"]
    value += sum(
        t["coefficient"] * np.prod((3**0.5 * x) ** t["powers"]) for t in output["legendre_terms"]
    )
    assert read_proxy(path).own_funds(stresses)[0] == pytest.approx(value)
    assert value == pytest.approx(300 - 50 - 5, abs=1)


def test_a_proxy_file_with_directions_means_what_the_docs_say():
    content = json.loads((path := RELEASED / "proxy-format-3/proxy.json").read_text())
    stresses, (output,) = pd.DataFrame({"equity": [-0.5], "spread": [0.1]}), content["outputs"]
    (process,) = output["processes"]
    low, high = np.array([[driver["low"], driver["high"]] for driver in content["drivers"]]).T
    x = 2 * (stresses.to_numpy()[0] - low) / (high - low) - 1
    gaps = x[process["drivers"]] - process["centres"]
    r = np.linalg.norm(np.hstack([gaps * process["scales"], gaps @ process["directions"]]), axis=1)
    value = (1 + r + process["smooth"] * r**2 / 3) * np.exp(-r) @ process["weights"]
    value += sum(
        t["coefficient"] * np.prod((3**0.5 * x) ** t["powers"]) for t in output["legendre_terms"]
    )
    assert read_proxy(path).own_funds(stresses)[0] == pytest.approx(value)
    assert value == pytest.approx(300 - 50 - 160, abs=1)
