"""From a market-move event to the rolled SCR, for the annuity with a million simulations."""

import datetime
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
from measure import run, seconds, target

from proxyflow.tasks.events import announce_move
from proxyflow.tasks.store import Store, list_runs
from proxylib.processes import child_process
from proxylib.study import copy_example

COMMAND = [sys.executable, "-m", "proxyflow.cli"]


def event_to_scr():
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PROXYFLOW_HOME"] = f"{folder}/home"
        os.environ["PROXYFLOW_STORE"] = f"{folder}/store"
        study = str(copy_example("annuity", Path(folder) / "study"))
        serve = [*COMMAND, "serve", study, "--port", "0", "--json"]
        with child_process(serve, stdout=subprocess.PIPE) as serving:
            client = httpx.Client(base_url=json.loads(serving.stdout.readline())["api"])
            calibrating, _ = seconds(
                lambda: subprocess.run([*COMMAND, "run", study], capture_output=True, check=True)
            )
            times = [rolled(client, level) for level in (0.001, 0.002, 0.003)]
    to_scr, to_report = (sorted(column)[1] for column in zip(*times, strict=True))
    print(f"the report is out after {to_report:.1f} s; the calibration took {calibrating:.1f} s")
    target("seconds from event to SCR", to_scr, at_most=15)
    target("share of a calibration's time", to_scr / calibrating, at_most=0.6)


def rolled(client, level):
    started, times = time.perf_counter(), []
    levels = {"rate_level": level, "matching_adjustment": 0.009}
    announce_move(
        lambda path, body: client.post(path, json=body), "annuity", levels, datetime.date.today()
    )
    for has_come in (lambda r: r.figures.get("scr"), lambda r: r.is_finished):
        while not (
            (last := list_runs(Store())[0][0]).parameters["levels"] == levels and has_come(last)
        ):
            assert time.perf_counter() - started < 120
            time.sleep(0.1)
        times.append(time.perf_counter() - started)
    time.sleep(5)
    return times


if __name__ == "__main__":
    run(event_to_scr)
