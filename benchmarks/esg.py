"""Path generation beside pyesg, and memory as inner paths grow."""

import tempfile
from pathlib import Path

import pandas as pd
import pyesg
from measure import alone, run, seconds, target

from proxylib.rules import Liquid, as_published
from proxylib.scenarios.esg import EsgSettings, build_esg
from proxylib.study import copy_example, load_study

PATHS, YEARS = 50_000, 30


def speed():
    """Geometric Brownian motion by months, which both have."""
    settings = EsgSettings(
        years=YEARS, steps_a_year=12, curve={"rates": {YEARS: 0.03}}, equity={"volatility": 0.2}
    )
    esg = build_esg(
        settings, {}, Liquid.read(settings.curve, Path()).under(as_published("2015")), 1
    )
    ours, _ = seconds(lambda: [p.equity for _, p in esg.paths(pd.DataFrame(index=[0]), PATHS)], 3)
    peer = pyesg.GeometricBrownianMotion(mu=0.03, sigma=0.2)
    theirs, _ = seconds(lambda: peer.scenarios(1.0, 1 / 12, PATHS, 12 * YEARS, random_state=1), 3)
    print(f"{PATHS:,} paths of {12 * YEARS} steps: {ours:.2f} s against {theirs:.2f} s")
    target("times as fast as pyesg", theirs / ours, at_least=2)


def savings_base(paths):
    with tempfile.TemporaryDirectory() as folder:
        study = load_study(copy_example("savings", Path(folder)))
    study.valuers_for("base", paths)[0].model(study.domain.base())


def memory():
    few, many = (alone(savings_base, paths)[1] for paths in (100_000, 1_000_000))
    print(f"{few:.3f} GB, then {many:.3f} GB")
    target("memory at ten times the inner paths", many / few, at_most=1.1)


if __name__ == "__main__":
    run(speed, memory)
