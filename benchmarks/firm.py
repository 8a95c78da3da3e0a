"""A budget of heavy runs on made-up firms, beside valuing every simulation.

Each trial is `proxyflow run` in a store of its own. No trial's seed was used in tuning, nor were
the firms in `firms/`.
"""

import json
import os
import runpy
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from unittest.mock import patch

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from firms import write_firm
from measure import run, seconds, target
from scipy.stats import qmc

from proxyflow.cli._server import free_port, in_use, own_server
from proxyflow.tasks.store import Store, find_run
from proxylib.firm import GROUP, Books
from proxylib.fitting import FitSettings, fit
from proxylib.study import load_study

FIRMS, SEEDS = ("group", "bancassurer", "guarantor"), range(1, 11)
BUDGETS, CHART_SEEDS = (100, 250, 500, 1000, 2000), range(1, 4)
CHART = Path(__file__).parents[1] / "docs" / "budget.png"


def scr_of(losses):
    return np.sort(losses)[-(len(losses) // 200)]


class Trial:
    """One calibration, and the errors in its figures."""

    def __init__(self, name, seed, budget, *, simulations=200_000, exact=False, threads=""):
        capital = f"simulations = {simulations}\nexact = {str(exact).lower()}"
        with tempfile.TemporaryDirectory() as folder:
            path = write_firm(name, Path(folder), seed=seed, fit=budget, capital=capital)
            store = Store(f"{folder}/store")
            command = [sys.executable, "-m", "proxyflow.cli", "run", path, "--json"]
            command += ["--store", f"{folder}/store", "--workers", "1"]
            env = os.environ | ({"OMP_NUM_THREADS": threads} if threads else {})
            self.seconds, done = seconds(
                lambda: subprocess.run(command, capture_output=True, check=False, env=env)
            )
            assert done.returncode in (0, 3), done.stderr.decode()
            self.found, self.study = json.loads(done.stdout), load_study(path)
            self.value = runpy.run_path(f"{folder}/model.py")["value"]
            stresses = pd.concat(find_run(store, "latest").stored(store, "simulations").load())
        settings, found = self.study.settings, self.found
        base = self.value(self.study.domain.base()).iloc[0]
        self.books = Books.of(settings.firm, settings.weights, base)
        true = {n: scr_of(own) for n, own in self.books.losses(self.value(stresses)).items()}
        self.scr, self.runs, (low, high) = (
            true.pop(GROUP),
            found["heavy_runs"],
            found["scr_interval"],
        )
        self.error = found["headline"]["scr"] / self.scr - 1
        self.entity = max(abs(found["entities"][n]["scr"] / scr - 1) for n, scr in true.items())
        self.is_held, self.half_width = low <= self.scr <= high, (high - low) / 2 / self.scr
        self.alone = self.worst_alone(stresses) if simulations <= 200_000 else np.nan
        self.by_sobol = self.sobol(stresses, seed) if name == "group" and not exact else np.nan
        tests = found["validation"]["tests"]
        self.failed = [name for name, test in tests.items() if test["status"] == "fail"]
        print(
            f"{name} {seed}: {self.runs} runs, {self.seconds:.0f} s, error {self.error:+.3%} "
            f"(±{self.half_width:.2%}{'' if self.is_held else ', outside'}), worst entity "
            f"{self.entity:.2%}, alone {self.alone:.2%}, Sobol {self.by_sobol:+.1%} {self.failed}",
            flush=True,
        )

    def worst_alone(self, stresses):
        """Of each driver's and each category's capital, as a share of the group's SCR."""
        books, found = self.books.before_tax(), self.found
        figures = [([name], scr) for name, scr in found["allocation"]["standalone"].items()]
        figures += [(one["drivers"], one["standalone"]) for one in found["categories"].values()]
        true = cache(
            lambda own: scr_of(books.loss(self.value(stresses * stresses.columns.isin(own))))
        )
        return max(abs(scr - true(tuple(own))) for own, scr in figures) / self.scr

    def sobol(self, stresses, seed):
        """The error of `adaptive` on as many runs, none of them held out."""
        domain = self.study.domain
        points = qmc.Sobol(len(domain.drivers), rng=seed).random(2048)[: self.runs]
        design = pd.DataFrame(qmc.scale(points, domain.low, domain.high), columns=domain.drivers)
        method, weights = FitSettings(method="adaptive"), self.study.settings.weights
        proxy = fit(design, self.value(design), method, weights=weights)
        return scr_of(self.books.loss(proxy.predict(stresses))) / self.scr - 1


@cache
def trial(name, seed, budget):
    precision = "" if budget == 500 else "precision = 0"
    return Trial(name, seed, f"budget = {budget}\n{precision}", threads="1")


def trials(cases):
    """Two at a time, on one Prefect server."""
    with (
        patch.dict(os.environ),
        own_server("127.0.0.1", free_port()) as server,
        in_use(server, verbose=False),
    ):
        server.wait_until_ready()
        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(lambda case: trial(*case), cases))


def five_hundred():
    every = []
    for name in FIRMS:
        every += (own := trials([(name, seed, 500) for seed in SEEDS]))
        errors = np.abs([one.error for one in own])
        print(f"{name}: median error {np.median(errors):.3%}, worst {max(errors):.3%}")
        target("seeds within 0.3%", sum(errors <= 0.003), at_least=9)
        target("seeds with each entity within 1%", sum(o.entity <= 0.01 for o in own), at_least=9)
        target("worst stand-alone error", max(one.alone for one in own), at_most=0.005)
        target("most heavy runs", max(one.runs for one in own), at_most=500)
    target("intervals that hold the truth", sum(one.is_held for one in every), at_least=27)
    target("median half-width", np.median([one.half_width for one in every]), at_most=0.0075)


def chart():
    every = trials([("group", seed, budget) for budget in BUDGETS[::-1] for seed in CHART_SEEDS])
    errors = np.abs([[one.by_sobol, one.error] for one in every[::-1]]).T
    figure, axes = plt.subplots(figsize=(7, 3.8), layout="constrained")
    names = {"Sobol points, adaptive polynomial": "#c2571a", "proxyflow, with a budget": "#1f5fa8"}
    for (name, colour), own in zip(names.items(), errors, strict=True):
        means = own.reshape(len(BUDGETS), -1).mean(axis=1)
        print(name, dict(zip(BUDGETS, np.round(100 * means, 3).tolist(), strict=True)))
        axes.loglog(BUDGETS, 100 * means, "o-", color=colour, label=name)
        axes.scatter(np.repeat(BUDGETS, len(CHART_SEEDS)), 100 * own, 8, colour, alpha=0.4)
    axes.set_xticks(BUDGETS, [f"{budget:,}" for budget in BUDGETS])
    axes.yaxis.set_major_formatter("{x:g}%")
    axes.set(xlabel="Heavy runs", ylabel="Error in the SCR", ylim=(0.001, None))
    axes.set_title("A group of 42 drivers: each seed, and their mean", loc="left")
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend(frameon=False, loc="lower left")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(CHART, dpi=130)


def exact():
    one = Trial("group", 1, "budget = 500", exact=True)
    target("gap from brute force", max(abs(one.error), one.entity), at_most=1e-12)
    target("heavy runs in all", one.runs, at_most=1300)


def speed():
    """The very first run on a machine also sets up Prefect and compiles."""
    target("seconds", Trial("group", 1, "budget = 500", simulations=1_000_000).seconds, at_most=120)


def many_drivers():
    one = Trial("conglomerate", 1, "budget = 1500")
    target("error at 150 drivers", abs(one.error), at_most=0.003)


if __name__ == "__main__":
    run(speed, exact, five_hundred, chart, many_drivers)
