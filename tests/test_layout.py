import ast
import graphlib
import importlib
import inspect
import re
import subprocess
import sys
import tomllib

import pytest

from proxyflow.flows.catalogue import FLOWS, function_of, part_of
from proxyflow.tasks.outcome import Outcome
from proxylib._moved import MOVED

LAYERS = ["proxylib", "tasks", "flows", "cli"]
PACKAGES = [flow.module for flow in FLOWS.values()]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def wrong_imports(root, layer):
    barred = {f"proxyflow.{name}." for name in LAYERS[LAYERS.index(layer) + 1 :]}
    barred |= {f"{name}." for name in LAYERS[1:]}
    if layer == "proxylib":
        barred |= {"prefect.", "dask.", "distributed.", "fsspec.", "s3fs."}
    for path in (root / layer).rglob("*.py"):
        # The engine knows no flow. The briefings read what every flow stored.
        top = path.relative_to(root / layer).parts[0]
        is_engine = layer == "tasks" and top not in [*PACKAGES, "briefing"]
        own = barred | {f"proxyflow.tasks.{name}." for name in PACKAGES if is_engine}
        own |= {"proxyflow.tasks.running."} if path.parent.name == "store" else set()
        yield from ((path.name, n) for n in imports(path) if f"{n}.".startswith(tuple(own)))


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(root, layer):
    assert list(wrong_imports(root, layer)) == []


@pytest.mark.parametrize(
    ("file", "line"),
    [
        ("proxylib/a.py", "import prefect"),
        ("proxylib/a.py", "from proxyflow.tasks import store"),
        ("tasks/review/a.py", "def later():\n    from proxyflow import flows"),
        ("tasks/running/a.py", "from proxyflow.tasks.calibrate import steps"),
        ("flows/a.py", "from proxyflow.cli import main"),
    ],
)
def test_an_import_against_the_direction_is_found(tmp_path, file, line):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text(line)
    assert len(list(wrong_imports(tmp_path, file.partition("/")[0]))) == 1


@pytest.mark.parametrize("flow", FLOWS.values(), ids=list(FLOWS))
def test_every_flow_has_the_same_shape(root, flow):
    files = {path.stem for path in (root / "tasks" / flow.module).glob("*.py")}
    assert files >= {"inputs", "steps", "stages", "outcome"}
    outcome = part_of(flow, "outcome", flow.outcome)
    assert issubclass(outcome, Outcome) and outcome.model_config["frozen"]
    function = function_of(flow)
    assert function.name == flow.name
    wanted = {"study", "store", "run_id", "redo", *(flag.parameter for flag in flow.flags)}
    assert wanted <= set(inspect.signature(function.fn).parameters)


def test_only_the_engine_touches_the_current_run_and_its_record(root):
    paths = [path for name in PACKAGES for path in (root / "tasks" / name).glob("*.py")]
    for path in [*paths, *(root / "flows").glob("*.py")]:
        assert not re.search(r"\bRUN\b|\brun\.record\b|record\.figures", path.read_text()), path


def test_no_function_takes_a_long_row_of_arguments(root):
    """The flows' own are released."""
    for path in [
        path for layer in ("proxylib", "tasks", "cli") for path in (root / layer).rglob("*.py")
    ]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.FunctionDef):
                assert len({a.arg for a in node.args.args} - {"self"}) <= 6, (path, node.name)


def test_prefect_yaml_is_what_the_declarations_give(root):
    from proxyflow.flows.deployments import prefect_yaml

    assert (root / "deployments/prefect.yaml").read_text() == prefect_yaml(), "make deployments"


def test_modules_that_moved_keep_their_released_names():
    from proxylib.heavy import annuity

    assert annuity.value is importlib.import_module("proxylib.examples.annuity").value
    for old, new in MOVED.items():
        assert importlib.import_module(old) is importlib.import_module(new)


def test_proxylib_has_no_cycle_and_nothing_in_it_imports_report(root):
    needs = {}
    for path in (root / "proxylib").rglob("*.py"):
        part = path.relative_to(root).parts[1].removesuffix(".py")
        used = {name.split(".")[1] for name in imports(path) if name.startswith("proxylib.")}
        needs.setdefault(part, set()).update(used - {part})
    graphlib.TopologicalSorter(needs).prepare()
    assert not [part for part, used in needs.items() if "report" in used]


def test_every_package_is_listed(root):
    listed = tomllib.loads((root / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {
        ".".join(path.parent.relative_to(root).parts)
        for layer in LAYERS
        for path in (root / layer).rglob("__init__.py")
    }
    assert {name.removeprefix("proxyflow.") for name in listed} == found


def test_commands_on_files_import_neither_prefect_nor_dask():
    code = (
        "import sys, proxylib.report, proxylib.validation\n"
        "from proxyflow.cli import _compare, _plan, _proxies, _read, _runs, _what_if\n"
        "print(sorted({'prefect', 'dask', 'distributed'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
