"""A firm's commands beside those of release 0.1, which is installed apart from the history.

Both have the example `group` with a million simulations, no entities and 1,500 fitting runs.
"""

import json
import os
import runpy
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from measure import run, seconds, target

from proxyflow.tasks.store import Store, find_run
from proxylib.examples import copy_example
from proxylib.study import load_study

RELEASE = "352b914"
FALL = ["equity_uk=7000", "equity_eu=4400", "gbp_level=0.037", "gbp_spread_a=0.012"]
LEAST = """import numba, numpy, pandas, pydantic.main, scipy.stats
numpy.random.default_rng().standard_normal((1_000_000, 42))"""
SCRATCH = tempfile.TemporaryDirectory()


def released_python():
    """PROXYFLOW_RELEASED may name a checkout of it that `make install` has set up."""
    if not (folder := os.environ.get("PROXYFLOW_RELEASED")):
        folder = f"{SCRATCH.name}/release"
        subprocess.run(["git", "clone", "-q", Path(__file__).parents[1], folder], check=True)
        subprocess.run(["git", "-C", folder, "checkout", "-q", RELEASE], check=True)
        subprocess.run(["make", "-sC", folder, "install"], check=True)
    python = f"{folder}/.venv/bin/python"
    subprocess.run([python, "-m", "compileall", "-q", "-x", ".venv", folder], check=True)
    return python


def inline(table):
    return "{" + ", ".join(f"{key} = {json.dumps(value)}" for key, value in table.items()) + "}"


def write_group(folder, fit):
    """In keys that both releases read."""
    own = load_study(path := copy_example("group", folder)).settings
    lines = ['name = "group"', "seed = 1", "[heavy_model]", 'python = "model.py:value"']
    for name, driver in own.drivers.items():
        lines += [f"[drivers.{name}]", f'stress = "{driver.stress}"']
        lines += [f"base = {driver.base}"] * (driver.base is not None)
        lines.append(f"distribution = {inline(driver.distribution.model_dump(exclude_none=True))}")
    lines += ["[dependence]", 'copula = "t"', f"df = {own.dependence.df}"]
    lines += [f"correlation = {own.dependence.correlation}", "[outputs]"]
    lines += [f"{name} = {weight}" for name, weight in own.weights.items()]
    path.write_text("\n".join([*lines, "[fit]", fit, ""]))
    return path


class Session:
    """One release's commands, timed whole. An earlier run has set up Prefect and compiled."""

    def __init__(self, python, name, fit):
        self.python, folder = python, Path(SCRATCH.name, name)
        self.study, self.store = write_group(folder, fit), Store(folder / "store")
        self.env = os.environ | {"PROXYFLOW_HOME": str(folder / "home")}
        self.command("demo", "--store", folder / "demo")
        self.env["PROXYFLOW_STORE"] = self.store.url
        self.times = {}
        self.found = self.timed("run")
        self.size = sum(self.store.sizes().values())
        tests = self.found["validation"]["tests"].items()
        failed = [f"--accept={name}=timing" for name, test in tests if test["status"] == "fail"]
        self.command("sign-off", "latest", "--by", "the benchmark", *failed)
        self.timed("roll-forward", "--no-action", "--level", *FALL)
        self.timed("what-if", "--stress", "equity_uk=-0.2")

    def command(self, *arguments):
        words = [self.python, "-m", "proxyflow.cli", *arguments, "--json"]
        done = subprocess.run(words, capture_output=True, env=self.env, check=False)
        assert done.returncode in (0, 3), done.stderr.decode()
        return json.loads(done.stdout)

    def timed(self, name, *arguments):
        self.times[name], found = seconds(lambda: self.command(name, self.study, *arguments))
        steps = [
            f"{s['name']} {s['seconds']:.1f}" for s in found.get("steps", ()) if s["seconds"] > 1
        ]
        print(f"{self.study.parent.name} {name}: {self.times[name]:.1f} s", *steps, sep=", ")
        return found

    def errors(self):
        """Against brute force: the SCR's, and the RMSE in the worst 1% of the simulations."""
        record = find_run(self.store, self.found["run_id"])
        stresses = pd.concat(record.stored(self.store, "simulations").load())
        value = runpy.run_path(self.study.with_name("model.py"))["value"]
        weights = pd.Series(load_study(self.study).settings.weights)
        true = self.found["own_funds"] - (value(stresses) @ weights).to_numpy()
        errors = record.stored(self.store, "losses").load()["loss"].to_numpy() - true
        worst = np.argsort(-true)[: len(true) // 100]
        scr = true[worst[len(true) // 200 - 1]]
        return self.found["scr"] / scr - 1, np.sqrt(np.mean(errors[worst] ** 2)) / scr


@cache
def present():
    return Session(sys.executable, "now", "scenarios = 1500")


def commands():
    old = Session(released_python(), "released", "scenarios = 1500")
    new = present()
    for name, times in {"run": 4, "roll-forward": 4, "what-if": 5}.items():
        target(f"times as fast, {name}", old.times[name] / new.times[name], at_least=times)
    least, _ = seconds(lambda: subprocess.run([sys.executable, "-c", LEAST], check=True), 2)
    print(f"To load the libraries and draw as many normals takes {least:.1f} s.")
    print(f"The stores have {old.size / 1e6:.0f} MB and {new.size / 1e6:.0f} MB.")
    target("share of the store", new.size / old.size, at_most=0.2)
    (was, was_rmse), (now, rmse) = old.errors(), new.errors()
    print(f"The SCR's error was {was:+.2%} and is {now:+.2%}; RMSE {was_rmse:.2%} and {rmse:.2%}.")
    target("RMSE in the tail, over the release's", rmse / was_rmse, at_most=1)


def processes():
    plain = Session(sys.executable, "polynomial", "scenarios = 1500\npolynomial_only = true")
    ratio = present().times["roll-forward"] / plain.times["roll-forward"]
    target("roll-forward with processes, over one with polynomials", ratio, at_most=2)


if __name__ == "__main__":
    run(commands, processes)
