"""How the flow scales with workers and with work, and what it costs over calling the methods."""

import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from measure import run, seconds, target

from proxyflow.cli import main
from proxyflow.cli._server import free_port, own_server, use
from proxyflow.tasks.store import Store, find_run
from proxylib import capital, fitting, report, scenarios, validation
from proxylib.headline import Headline
from proxylib.processes import child_process
from proxylib.study import copy_example, load_study

COMMAND = [sys.executable, "-m", "proxyflow.cli"]
STUDY = """
drivers.x.distribution.name = "norm"
heavy_model = {{ python = "model.py:value", batch_size = 50 }}
fit = {{ method = "ols", scenarios = {} }}
validation = {{ scenarios = 100, tail_scenarios = 0 }}
capital.simulations = 1000
"""
MODEL = """
import time

def value(scenarios):
    started = time.time()
    {}
    with open({!r}, "a") as log:
        print(started, time.time(), file=log)
    return scenarios["x"]
"""
COMPUTING = "sum(range(800_000 * len(scenarios)))"


def heavy_spans(work, count, workers):
    """When each batch began and ended, by the model's own clock."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as apart:
        log = str(Path(apart, "log"))
        Path(folder, "study.toml").write_text(STUDY.format(count))
        Path(folder, "model.py").write_text(MODEL.format(work, log))
        subprocess.run(
            [*COMMAND, "run", ".", "--workers", str(workers)],
            cwd=folder,
            capture_output=True,
            check=True,
        )
        return np.loadtxt(log)


def waiting():
    spans = heavy_spans("time.sleep(0.06 * len(scenarios))", 8000, 16)
    target("efficiency of 16 workers", np.diff(spans).sum() / 16 / np.ptp(spans), at_least=0.85)


def computing():
    one, two = (np.ptp(heavy_spans(COMPUTING, 1100, workers)) for workers in (1, 2))
    work = [range(40_000_000)] * 8
    with ProcessPoolExecutor(2) as pool:
        peer = (
            seconds(lambda: list(map(sum, work)))[0] / seconds(lambda: list(pool.map(sum, work)))[0]
        )
    print(f"a bare process pool gains {peer:.2f} times")
    target("two workers over one", one / two, at_least=1.7)


def directly(path):
    """The calibrate flow's work, with no Prefect, Dask or store."""
    study = load_study(path)
    settings, (valuer,), level = study.settings, study.valuers, study.settings.capital.level

    def valued(table):
        size = valuer.settings.batch_size
        parts = [
            valuer.model(table[first : first + size]).results
            for first in range(0, len(table), size)
        ]
        return table.join(valuer.outputs(pd.concat(parts)))

    runs = valued(study.design.fitting())
    tested = valued(study.design.validation(settings.validation.count(len(runs))))
    base, axis = valued(study.domain.base()), valued(validation.axis_scenarios(study.domain))
    proxy = fitting.fit(
        runs[list(settings.drivers)],
        runs[list(settings.weights)],
        study.method,
        domain=study.domain,
        weights=settings.weights,
    )
    funds = fitting.own_funds(base, settings.weights)[0]
    blocks = list(
        scenarios.simulate(
            settings.drivers, settings.dependence, settings.capital.simulations, settings.seed
        )
    )
    losses = capital.simulated_losses(proxy, blocks, funds)
    found = capital.capital_of(losses, funds, level)
    probes = validation.pick_probes(proxy, blocks, losses["loss"], level, 20)
    evidence = validation.Evidence(
        proxy,
        tested,
        settings.validation,
        base=base,
        scr=found.scr,
        fitting=runs,
        method=study.method,
        probes=probes.by_role(valued(probes.scenarios())) | {"axis": axis},
        simulations=scenarios.evenly(blocks, found.simulations, 200_000),
    )
    document = report.calibration_report(
        "annuity", proxy, validation.validate(evidence), found, Headline.of(funds, found.scr, "")
    )
    parts = capital.allocate(
        proxy, blocks, losses["loss"], level, "order", found.scr, runs=pd.concat([base, axis])
    )
    document = report.drawn(report.with_capital_detail(document, found, parts, None))
    sample = scenarios.evenly(blocks, found.simulations, 100_000)
    document = report.with_risks(
        document, study.extremes, capital.correlations(proxy, sample, settings.dependence)
    )
    stamp = report.Stamp(byline="")
    return found.scr, report.to_html(document, stamp), report.to_workbook(document, stamp)


def overhead():
    """On one worker, without `exact`. Taking one size from another leaves out what is fixed."""
    address, dask = f"tcp://127.0.0.1:{free_port()}", [sys.executable, "-m", "dask"]
    quiet = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with (
        tempfile.TemporaryDirectory() as folder,
        own_server("127.0.0.1", free_port()) as server,
        child_process([*dask, "scheduler", "--host", address, *quiet], stderr=subprocess.DEVNULL),
        child_process(
            [*dask, "worker", address, "--host", "127.0.0.1", "--nthreads", "1", *quiet],
            stderr=subprocess.DEVNULL,
        ),
    ):
        use(server, verbose=False)
        server.wait_until_ready()
        path = copy_example("annuity", Path(folder))
        text, times = path.read_text().replace("exact = true", ""), {1: [], 4: []}
        for number, size in enumerate([1, 1, 4, 1, 4]):
            path.write_text(
                text.replace("= 2048", f"= {2048 * size}").replace("1_000_000", f"{size}_000_000")
            )
            store = f"{folder}/store-{number}"
            by_flow, _ = seconds(
                lambda s=store: main(["run", str(path), "--store", s, "--scheduler", address])
            )
            direct, (scr, *_) = seconds(lambda: directly(path))
            times[size].append((by_flow, direct))
            assert np.isclose(find_run(Store(store), "latest").figures["scr"], scr)
    del os.environ["PREFECT_API_URL"]
    small, large = (np.min(pairs, axis=0) for pairs in times.values())
    print(
        f"by the flow and directly, in seconds: {small.round(1)}; at four times: {large.round(1)}"
    )
    target(
        "the flow's extra cost, on the added work", np.divide(*(large - small)) - 1, at_most=0.15
    )


def start_up():
    took, bare = (
        seconds(lambda c=c: subprocess.run(c, capture_output=True), 5)[0]
        for c in ([*COMMAND, "--help"], [sys.executable, "-c", ""])
    )
    print(f"that is {took / bare:.1f} times a bare Python")
    target("seconds for --help", took, at_most=0.5)


def ten_times():
    def measured(scenarios, simulations):
        with tempfile.TemporaryDirectory() as folder:
            path = copy_example("annuity", Path(folder))
            path.write_text(
                path.read_text()
                .replace("= 2048", f"= {scenarios}")
                .replace("1_000_000", str(simulations))
            )
            started, peak = time.perf_counter(), 0
            with (
                Path(folder, "out").open("w") as out,
                psutil.Popen(
                    [*COMMAND, "run", ".", "--json"],
                    cwd=folder,
                    stdout=out,
                    stderr=subprocess.DEVNULL,
                ) as process,
            ):
                while process.poll() is None:
                    peak = max(peak, process.memory_info().rss)
                    time.sleep(0.05)
            found, took = json.loads(Path(folder, "out").read_text()), time.perf_counter() - started
        assert found["exact"]["status"] == "exact"
        steps = sum(
            step["seconds"] for step in found["steps"] if not step["name"].startswith("heavy")
        )
        print(
            f"{scenarios:,} and {simulations:,}: {took:.0f} s, {steps:.0f} s of them in steps; "
            f"{peak / 1e9:.2f} GB; {found['exact']['heavy_runs']} runs for the exact SCR"
        )
        return np.array([took, steps, peak])

    ratios = measured(20_480, 10_000_000) / measured(2048, 1_000_000)
    for name, ratio in zip(("time", "time in steps", "memory"), ratios, strict=True):
        target(f"{name} at ten times the work", ratio, at_most=10)


if __name__ == "__main__":
    run(start_up, waiting, computing, overhead, ten_times)
