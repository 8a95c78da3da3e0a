import ast
import graphlib
import subprocess
import sys
import tomllib

import pytest

LAYERS = ["proxylib", "tasks", "flows", "cli"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(root, layer):
    barred = {f"proxyflow.{name}." for name in LAYERS[LAYERS.index(layer) + 1 :]}
    barred |= {f"{name}." for name in LAYERS[1:]}
    if layer == "proxylib":
        barred |= {"prefect.", "dask.", "distributed.", "fsspec.", "s3fs."}
    for path in (root / layer).rglob("*.py"):
        assert not [name for name in imports(path) if f"{name}.".startswith(tuple(barred))], path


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
        "from proxyflow.cli import _compare, _proxies, _read\n"
        "print(sorted({'prefect', 'dask', 'distributed'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
