"""The example group's figures beside valuing every simulation by its heavy model."""

import json
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import run, seconds

from proxyflow.tasks.store import Store, find_run
from proxylib.examples import copy_example
from proxylib.firm import Books
from proxylib.study import load_study


def polynomial():
    measured("[capital]", "[capital]\nstandalone_runs = true")


def process():
    fit = 'method = "adaptive"\ncriterion = "bic"\nscenarios = 2048'
    measured(fit, 'method = "gaussian-process"\nscenarios = 512')


def measured(old, new):
    with tempfile.TemporaryDirectory() as folder:
        path, store = copy_example("group", Path(folder)), f"{folder}/store"
        path.write_text(path.read_text().replace(old, new))
        command = [sys.executable, "-m", "proxyflow.cli", "run", path, "--store", store, "--json"]
        taken, done = seconds(lambda: subprocess.run(command, capture_output=True, check=False))
        found, study = json.loads(done.stdout), load_study(path)
        stresses = pd.concat(
            find_run(Store(store), "latest").stored(Store(store), "simulations").load()
        )
        value = runpy.run_path(f"{folder}/model.py")["value"]
    books = Books.of(
        study.settings.firm, study.settings.weights, value(study.domain.base()).iloc[0]
    )
    brute, results = seconds(lambda: value(stresses))
    failed = [n for n, test in found["validation"]["tests"].items() if test["status"] == "fail"]
    print(f"{found['heavy_runs']:,} runs in {taken:.0f} s; brute force {brute:.1f} s; {failed}")
    for node, losses in books.losses(results).items():
        true, own = np.sort(losses)[-5000], found["entities"].get(node, found["group"])
        errors = [f"{own[key] / true - 1:+.1%}" for key in ("scr_by_proxy", "scr")]
        print(f"{node or 'group'}: {true:.1f}; by the proxy, and as reported: {errors}")
    gaps = []
    for one in found["categories"].values():
        alone = value(stresses * stresses.columns.isin(one["drivers"]))
        true = np.sort(books.before_tax().loss(alone))[-5000]
        gaps.append([abs(one[key] / true - 1) for key in ("standalone_by_proxy", "standalone")])
    print(f"categories, likewise: mean {np.mean(gaps, axis=0)}, worst {np.max(gaps, axis=0)}")


if __name__ == "__main__":
    run(polynomial, process)
