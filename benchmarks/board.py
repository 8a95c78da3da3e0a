"""`explain`, `templates` and `dashboard` on `group`: their errors and their times."""

import io
import json
import os
import runpy
import tempfile
from contextlib import redirect_stdout
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from measure import run, seconds, target

from proxyflow.cli import main
from proxyflow.tasks.briefing.dashboard import board_of
from proxyflow.tasks.store import Store, find_run
from proxylib.examples import copy_example
from proxylib.filing._layout import GRIDS, PERCENTILES
from proxylib.firm import Books
from proxylib.monitoring import Move
from proxylib.study import load_study

SCRATCH = tempfile.TemporaryDirectory()
DECEMBER = {"equity_uk": 7800, "gbp_level": 0.042, "gbp_spread_a": 0.011}
WIDER = '\n[drivers.longevity_trend]\ndistribution = { name = "t", df = 8, scale = 0.004 }\n'
POSITIONS = 40


def command(*arguments, quietly=False):
    with redirect_stdout(out := io.StringIO()):
        took, code = seconds(lambda: main([*map(str, arguments), "--json"]))
    assert code in (0, 3)
    if not quietly:
        print(f"{arguments[0]} takes {took:.0f} s", flush=True)
    return json.loads(out.getvalue())


class Quarter:
    def __init__(self, path, levels):
        flags = [f"--level={name}={level}" for name, level in levels.items()]
        self.found, self.study = command("run", path, *flags), load_study(path)
        self.value = runpy.run_path(path.with_name("model.py"))["value"]
        self.move = Move.between(self.study.settings.drivers, {}, levels)
        blocks = find_run(Store(), "latest").stored(Store(), "simulations").load()
        self.stresses = pd.concat(blocks)

    def losses(self, stresses, move, *, taxed=True):
        own, base = self.study.settings, self.value(move.composed(0 * stresses[:1])).iloc[0]
        books = Books.of(own.firm, own.weights, base)
        return (books if taxed else books.before_tax()).loss(self.value(move.composed(stresses)))


@cache
def quarters():
    """The tutorial's two calibrations."""
    os.environ["PROXYFLOW_STORE"] = f"{SCRATCH.name}/store"
    first = Quarter(path := copy_example("group", Path(SCRATCH.name, "firm")), {})
    model = path.with_name("model.py")
    model.write_text(
        model.read_text().replace("8600 *", "8900 *").replace('": 9000 *', '": 9300 *')
    )
    path.write_text(path.read_text() + WIDER)
    return first, Quarter(path, DECEMBER)


def explain():
    old, new = quarters()
    found = command("explain", old.found["run_id"], new.found["run_id"])["changes"]
    path = [(old, old, old), (old, old, new), (new, old, new), (new, new, new)]
    true = [np.quantile(model.losses(s.stresses, at.move), 0.995) for model, s, at in path]
    for one, step in zip(found, np.diff(true), strict=False):
        print(f"{one['cause']} moves the SCR by {one['scr']:.1f}; by brute force, {step:.1f}")
        target("error, as a share of the SCR", abs(one["scr"] - step) / true[0], at_most=0.01)


def templates():
    _, new = quarters()
    filed = command("templates", "latest", "--out", Path(SCRATCH.name, "t.xlsx"))
    errors = []
    for grid in [grid for grid in GRIDS if grid.mean]:
        for row, risk in grid.rows.items():
            moving = [filed["risks"][name] == risk for name in new.stresses.columns]
            if any(moving):
                own = new.losses(new.stresses * moving, new.move, taxed=False)
                true = [np.quantile(own, 0.995), own.mean(), own.std()]
                cells = list(filed["cells"][grid.sheet][row].values())
                errors.append(np.subtract(cells, [*true, *np.quantile(own, PERCENTILES)]))
    worst = np.abs(errors).max(axis=0) / new.found["headline"]["scr"]
    print(f"The worst errors: moments {worst[1:3].max():.2%}, percentiles {worst[3:].max():.2%}.")
    print(f"From the 5th percentile to the 99.5th, {worst[6:-2].max():.2%}.")
    target("the worst error in a risk's VaR, as a share of the SCR", worst[0], at_most=0.01)


def sliders():
    _, new = quarters()
    command("dashboard", new.study.path)
    table = board_of(Store(), new.study).outlook.sliders
    places = list(product(*(range(one.low, one.high + 1) for one in table.sliders)))
    errors = []
    for at in np.random.default_rng(1).choice(len(places), POSITIONS, replace=False):
        moves = zip(table.sliders, places[at], strict=True)
        stresses = [f"{one.driver}={one.step * place}" for one, place in moves]
        true = command("what-if", new.found["run_id"], "--stress", *stresses, quietly=True)
        errors.append(abs(table.ratios[at] - true["headline"]["solvency_ratio"]))
    print(
        f"The page states {100 * table.error:.2f} points; the mean is {100 * np.mean(errors):.2f}."
    )
    target("the worst error against what-if, in points", 100 * max(errors), at_most=1)


if __name__ == "__main__":
    run(explain, templates, sliders)
