"""The bond guarantee by proxies, beside full nested simulation."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import run, seconds, target

from proxylib.projection import outer_paths, states_at
from proxylib.study import copy_example, load_study

SAMPLE = 20


def bond_guarantee():
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "proxyflow.cli", "demo", "bond-guarantee", "--json"]
        took, done = seconds(
            lambda: subprocess.run(command, cwd=folder, capture_output=True, check=True)
        )
        product = load_study(copy_example("bond-guarantee", Path(folder, "study"))).product
        settings = product.settings
        paths = outer_paths(settings.economy, settings.years, SAMPLE, 1, 1, "sample")
        paths = paths.join(product.advancing().model(paths).results)
        model = product.valuing(settings.validation_inner).model
        sample, _ = seconds(
            lambda: [model(states_at(year, paths, settings)) for year in range(1, 10)], 2
        )
    found, nested = json.loads(done.stdout), sample * settings.paths / SAMPLE / 2
    print(
        f"nested on two cores would take {nested:.0f} s, {nested / took:.0f} times as long; "
        f"bias {found['bias']['10']}"
    )
    target("seconds for the demo", took, at_most=120)
    for year in found["years"][::4]:
        target(f"RMSE in year {year['year']}", year["relative_rmse"], at_most=0.01)


if __name__ == "__main__":
    run(bond_guarantee)
