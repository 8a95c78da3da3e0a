"""The package at both ends of what pyproject.toml allows. These tests download its dependencies."""

import ast
import json
import os
import shutil
import sqlite3
import subprocess
import sys
import sysconfig
from contextlib import closing
from pathlib import Path
from statistics import NormalDist

import pytest
from pytest import approx
from uv import find_uv_bin

pytestmark = pytest.mark.slow

PACKAGES = {
    "proxylib": "proxylib",
    "tasks": "proxyflow.tasks",
    "flows": "proxyflow.flows",
    "cli": "proxyflow.cli",
}
# Taken on import, before the `home` fixture hides the certificates that a download needs.
ONLINE = dict(os.environ)


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-6000:]
    return done.stdout


def uv(*arguments):
    return run(find_uv_bin(), "--no-python-downloads", *arguments, env=ONLINE)


def newest_python():
    if named := os.environ.get("PROXYFLOW_TEST_PYTHON"):
        return named
    newer = {}
    for found in json.loads(uv("python", "list", "--only-installed", "--output-format", "json")):
        version = tuple(found["version_parts"][part] for part in ("major", "minor", "patch"))
        released = found["version"].replace(".", "").isdigit()
        usual = (found["implementation"], found["variant"]) == ("cpython", "default")
        if released and usual and version[:2] > sys.version_info[:2]:
            newer[version] = found["path"]
    if not newer:
        running = sysconfig.get_python_version()
        pytest.skip(f"uv finds no Python newer than {running}; set PROXYFLOW_TEST_PYTHON")
    return newer[max(newer)]


@pytest.fixture
def install(root, tmp_path):
    """Makes an environment of the package and its dependencies alone, and gives its scripts."""
    source, folder = tmp_path / "source", tmp_path / "environment"
    for name in PACKAGES:
        shutil.copytree(root / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(root / name, source / name)

    def make(python, *options):
        uv("venv", "--no-project", "--python", python, folder)
        # Named as requirements, our dependencies are the direct ones.
        wanted = ["--requirements", source / "pyproject.toml", source]
        uv("pip", "install", "--python", folder, *options, *wanted)
        return sysconfig.get_path("scripts", "venv", {"base": folder, "platbase": folder})

    yield make
    shutil.rmtree(folder, ignore_errors=True)  # pytest would keep a gigabyte for each


def every_import(root):
    """Our modules, and all that they import: a slow library is imported only where it is used."""
    lines = set()
    for folder, package in PACKAGES.items():
        for path in (root / folder).rglob("*.py"):
            parts = [package, *path.relative_to(root / folder).with_suffix("").parts]
            lines.add("import " + ".".join(parts).removesuffix(".__init__"))
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.Import):
                    lines.update(f"import {a.name}" for a in node.names if is_library(a.name))
                elif isinstance(node, ast.ImportFrom) and is_library(node.module or "proxylib"):
                    lines.add(ast.unparse(node))
    return "\n".join(sorted(lines))


def is_library(module):
    return module.partition(".")[0] not in {"proxylib", "proxyflow", *sys.stdlib_module_names}


def scr(equity, spread):
    """The study's loss is normal. These are own funds' slopes in its two stresses."""
    a, b = 0.15 * equity, 0.004 * spread
    return NormalDist().inv_cdf(0.995) * (a * a + b * b + 2 * -0.5 * a * b) ** 0.5


@pytest.fixture
def check(root, study, here):
    def it_works(scripts):
        home = here / "home"
        # Without bytecode, each process would compile the libraries again.
        unwanted = ("PROXYFLOW_", "PREFECT_API", "PYTHONPATH", "PYTHONDONTWRITEBYTECODE")
        env = {k: v for k, v in os.environ.items() if not k.startswith(unwanted)}
        env |= {"PROXYFLOW_HOME": str(home), "PREFECT_HOME": str(home / "client")}
        env |= {"PREFECT_SERVER_ANALYTICS_ENABLED": "false"}
        run(shutil.which("python", path=scripts), "-", input=every_import(root), env=env)

        def flow(*arguments):
            command = shutil.which("proxyflow", path=scripts)
            return json.loads(run(command, *arguments, "--workers", "1", "--json", env=env))

        path = study({"simulations = 20_000": 'simulations = 100_000\nsampling = "sobol"'})
        calibrated = flow("run", path)
        assert calibrated["own_funds"] == approx(300)
        assert calibrated["scr"] == approx(scr(300, -5000), rel=0.005)
        assert Path(calibrated["report"]).is_file()

        rolled = flow("roll-forward", path, "--level", "equity=5400", "spread=0.01")
        assert rolled["heavy_runs"] == 0
        assert rolled["own_funds"] == approx(300 - 300 * 0.1 - 5000 * 0.0025)
        assert rolled["scr"] == approx(scr(0.9 * 300, -5000), rel=0.005)

        # Tasks are reported over a websocket, and a flow succeeds even if the server has none.
        with closing(sqlite3.connect(home / "server-1" / "prefect.db")) as database:
            recorded = database.execute("select count(distinct flow_run_id) from task_run")
            assert recorded.fetchone() == (2,), (home / "server-1" / "server.log").read_text()

    return it_works


def test_it_works_at_the_lowest_versions_allowed(install, check):
    check(install(sys.executable, "--resolution", "lowest-direct"))


def test_it_works_on_the_newest_python(install, check, root):
    check(install(newest_python(), "--constraints", root / "constraints.txt"))
