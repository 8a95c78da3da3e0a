"""Timing and memory, measured alike for proxyflow and for its peer."""

import multiprocessing
import os
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil

DATA = Path(
    os.environ.get("PROXYFLOW_TEST_DATA", Path(__file__).parents[2] / "shared" / "data")
).resolve()

_missed = []


def seconds(work, repeats=1):
    """The least time that `work` takes, and what it returns."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return min(times), result


def alone(work, *arguments):
    """`work` in a fresh process: what it returns, and that process's peak memory in GB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_watched, work, arguments).result()


def _watched(work, arguments):
    process, done, peak = psutil.Process(), threading.Event(), 0

    def watch():
        nonlocal peak
        while not done.wait(0.01):
            peak = max(peak, process.memory_info().rss)

    threading.Thread(target=watch).start()
    try:
        return work(*arguments), peak / 1e9
    finally:
        done.set()


def target(name, value, *, at_least=None, at_most=None):
    met = value >= at_least if at_most is None else value <= at_most
    wanted = f"at least {at_least:g}" if at_most is None else f"at most {at_most:g}"
    print(f"{name}: {value:.4g} ({wanted}) {'met' if met else 'MISSED'}", flush=True)
    if not met:
        _missed.append(name)


def run(*benchmarks):
    """Those named on the command line, or else all of them."""
    for benchmark in benchmarks:
        if benchmark.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print(f"== {benchmark.__name__}", flush=True)
            benchmark()
    sys.exit(bool(_missed))
