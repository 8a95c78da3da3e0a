"""The package as users get it. Its dependencies are this environment's, so nothing is fetched."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import psutil
import pytest

SOURCE = ["proxylib", "tasks", "flows", "cli", "pyproject.toml", "README.md"]
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check", "--quiet"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


@pytest.fixture
def source(root, tmp_path):
    copy = tmp_path / "source"
    for name in SOURCE:
        if (root / name).is_dir():
            shutil.copytree(root / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(root / name, copy / name)
    return copy


def install(what, folder):
    """A new environment that sees this one's libraries, but not its editable checkout."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    paths = sysconfig.get_paths("venv", {"base": folder, "platbase": folder})
    (Path(paths["purelib"]) / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    python = shutil.which("python", path=paths["scripts"])
    subprocess.run([python, *PIP[1:], "install", *OFFLINE, "--ignore-installed", what], check=True)
    return Path(paths["purelib"]), shutil.which("proxyflow", path=paths["scripts"])


def files(folder):
    every = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder) for path in every if "__pycache__" not in path.parts}


@pytest.mark.slow
def test_a_wheel_and_a_git_url_hold_every_file_and_the_demo_runs(source, tmp_path):
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init", "-q"], ["add", "."], ["commit", "-qm", "Source"]):
        subprocess.run([*git, *arguments], check=True)
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source], check=True)
    for number, what in enumerate([f"git+{source.as_uri()}", *tmp_path.glob("*.whl")]):
        site, command = install(what, tmp_path / f"environment-{number}")
        assert files(site / "proxylib") == files(source / "proxylib")
        for name in ("tasks", "flows", "cli"):
            assert files(site / "proxyflow" / name) == files(source / name)

    work, home = tmp_path / "work", str(tmp_path / "home")
    work.mkdir()
    (work / "tasks.py").write_text("raise SystemExit('a tasks.py of the user was imported')")
    clean = {k: v for k, v in os.environ.items() if not k.startswith(("PREFECT_", "PROXYFLOW_"))}
    printed = subprocess.check_output(
        [command, "demo", "--json"], cwd=work, env={**clean, "PROXYFLOW_HOME": home}
    )
    run = json.loads(printed)
    assert 0 < run["validation"]["rmse"] < 0.005 * run["scr"]
    assert Path(run["report"]).is_file()
    every = psutil.process_iter(["environ"])
    left = [p for p in every if (p.info["environ"] or {}).get("PROXYFLOW_HOME") == home]
    # Python's own resource tracker ends only on seeing that the command has.
    assert psutil.wait_procs(left, timeout=5)[1] == []
