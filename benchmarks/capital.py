"""The exact SCR beside valuing a million simulations; and ten million simulations of 20 drivers."""

import io
import json
import os
import subprocess
import sys
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pandas as pd
from measure import alone, run, seconds, target

from proxyflow.cli import main
from proxyflow.tasks.store import Store, find_run
from proxylib.examples import annuity
from proxylib.threads import in_threads

MODEL = """
import numpy as np

def value(scenarios):
    return 100 * np.tanh(scenarios.sum(axis=1) / 10) - scenarios["x0"] * scenarios["x1"]
"""


def exact():
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "proxyflow.cli", "demo", "--store", folder, "--json"]
        ours, done = seconds(lambda: subprocess.run(command, capture_output=True, check=True))
        summary, store = json.loads(done.stdout), Store(folder)
        blocks = list(find_run(store, "latest").stored(store, "simulations").load())
    theirs, values = seconds(lambda: pd.concat(in_threads(annuity.value, blocks)))
    brute = np.sort(summary["own_funds"] - values["assets"] + values["liabilities"])[-5000]
    found = summary["exact"]
    print(
        f"proxy {summary['scr']:.6f}, {found['status']} {found['scr']:.6f}, brute force {brute:.6f}"
    )
    print(f"the whole demo took {ours:.0f} s, and brute force {theirs:.0f} s")
    target("gap from brute force", abs(found["scr"] - brute), at_most=1e-9)
    target("targeted heavy runs", found["heavy_runs"], at_most=499)
    target("heavy runs in all", summary["heavy_runs"], at_most=600)


def calibrated(simulations):
    drivers = "".join(f'[drivers.x{n}]\ndistribution = {{ name = "norm" }}\n' for n in range(20))
    rest = '[heavy_model]\npython = "model.py:value"\n[fit]\nmethod = "adaptive"\nmax_terms = 100\n'
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study.toml")
        study.write_text(f"{drivers}{rest}[capital]\nsimulations = {simulations}\n")
        study.with_name("model.py").write_text(MODEL)
        os.environ["PROXYFLOW_STORE"] = f"{folder}/store"
        with redirect_stdout(io.StringIO()):
            main(["run", str(study), "--workers", "1"])
        steps = find_run(Store(), "latest").steps
    return sum(
        s.seconds
        for s in steps
        if s.name in ("simulations", "losses", "capital", "probes", "allocation")
    )


def scale():
    (few, _), (many, memory) = (alone(calibrated, count) for count in (10**6, 10**7))
    print(
        f"the steps on simulations took {few:.1f} s for a million, and {many:.1f} s for ten million"
    )
    target("time at ten times the simulations", many / few, at_most=11)
    target("GB", memory, at_most=2)


if __name__ == "__main__":
    run(exact, scale)
