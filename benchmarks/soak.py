"""The service under faults: 2020's markets with seeded kills, and ten minutes with no Prefect."""

import json
import os
import random
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import ExitStack, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import psutil
from measure import DATA, run, target

from proxyflow.cli._server import Server, free_port, own_server
from proxyflow.tasks.events import announce_move
from proxyflow.tasks.store import Store, list_runs, undelivered
from proxylib.files import read_series
from proxylib.processes import child_process

MOVES = int(os.environ.get("MOVES", 200))
PYTHON = [sys.executable, "-m"]
STUDY = """
name = "soak"
date = 2019-12-31
drivers.equity.stress = "relative"
drivers.equity.base = 3230.78
drivers.equity.distribution = { name = "norm", scale = 0.15 }
drivers.rate = { base = 0.0192, distribution = { name = "norm", scale = 0.006 } }
dependence.copula = "gaussian"
heavy_model = { python = "model.py:value", batch_size = 50 }
fit = { method = "stepwise", scenarios = 300 }
capital.simulations = 20_000
alerts.webhook_env = "HOOK"
triggers = [
    { name = "fall", driver = "equity", below = -0.08 },
    { name = "crash", driver = "equity", below = -0.2, action = "recalibrate" },
    { name = "boom", driver = "equity", above = 0.2, action = "recalibrate" },
    { name = "rates", driver = "rate", below = -0.005 },
    { name = "cover", measure = "ratio", below = 1.8 },
]
"""
MODEL = """
import glob, os, time
from proxylib.digests import digest
def value(s):
    if "PROXYFLOW_STORE" not in os.environ:  # a stored batch is named by its scenarios
        name = f"proxyflow-store/heavy/*/{digest(s)}.json"
        print(name, bool(glob.glob(name)), file=open("valued", "a"), flush=True)
    time.sleep(float(os.environ.get("SECONDS_A_BATCH", 0.3)))
    return 300 + 300 * s["equity"] + 40 * s["equity"] ** 2 + 4000 * s["rate"]
"""
# The same moves, one after another, in one undisturbed process.
UNDISTURBED = """
import json, sys
from proxyflow.cli import main
main(["run", "study.toml"])
for date, levels in json.load(open("moves.json")):
    flags = [f"--level={name}={level}" for name, level in levels.items()]
    main(["roll-forward", "study.toml", "--date", date, *flags])
"""


def until(found, seconds=600):
    deadline = time.monotonic() + seconds
    while True:
        with suppress(httpx.HTTPError):
            if value := found():
                return value
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.3)


@contextmanager
def workplace():
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        os.chdir(folder)
        os.environ |= {"PROXYFLOW_HOME": f"{folder}/home", "PREFECT_HOME": f"{folder}/client"}
        os.environ |= {"DO_NOT_TRACK": "1", "PREFECT_SERVER_ANALYTICS_ENABLED": "false"}
        Path("study.toml").write_text(STUDY)
        Path("model.py").write_text(MODEL)
        log, told = stack.enter_context(Path("log").open("wb")), []

        class Receiver(BaseHTTPRequestHandler):
            def do_POST(self):
                told.append(
                    (self.path, json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
                )
                self.send_response(200)
                self.end_headers()

            def log_message(self, *_):
                pass

        receiver = stack.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), Receiver))
        threading.Thread(target=receiver.serve_forever, daemon=True).start()
        os.environ["HOOK"] = f"http://127.0.0.1:{receiver.server_port}/served"

        def start(*arguments, **options):
            options = {"stdout": log, "stderr": log} | options
            return stack.enter_context(child_process(list(map(str, arguments)), **options))

        try:
            yield start, told
        except BaseException:
            print(Path("log").read_text(errors="replace")[-6000:])
            raise


def moves():
    series = {"equity": ("^GSPC.csv", 1), "rate": ("DGS10.csv", 100)}
    table = pd.DataFrame(
        {
            n: read_series(DATA / "market" / f).set_index("date")["value"] / unit
            for n, (f, unit) in series.items()
        }
    )
    days = table["2020-01-01":].dropna().round(6)[:MOVES]
    return [(day.date(), row.to_dict()) for day, row in days.iterrows()]


def cluster(start):
    address = f"tcp://127.0.0.1:{free_port()}"
    quiet = "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    start(*PYTHON, "dask", "scheduler", "--host", address, *quiet)
    os.environ["PROXYFLOW_SCHEDULER"] = address
    return start(*PYTHON, "dask", "worker", address, "--host", "127.0.0.1", "--nthreads", 1, *quiet)


def child_of(process, word):
    for child in psutil.Process(process.pid).children():
        with suppress(psutil.Error):
            if word in " ".join(child.cmdline()):
                return child
    return None


def soak():
    every, chance = moves(), random.Random(2020)
    # A worker matters only in a recalibration, so it is killed in each of the first two.
    victims = ["server", "serve", "run"] * 2 + ["server", "serve"]
    kills = dict(zip(chance.sample(range(1, len(every)), len(victims)), victims, strict=True))
    with workplace() as (start, told):
        worker, port, done = cluster(start), free_port(), Counter()
        Path("moves.json").write_text(json.dumps(every, default=str))

        def serve():
            command = *PYTHON, "proxyflow.cli", "serve", "study.toml", "--port", port, "--json"
            process = start(*command, stdout=subprocess.PIPE)
            process.stdout.readline()
            return process

        serving, server, memory = serve(), Server(f"http://127.0.0.1:{port}/api"), []
        assert start(*PYTHON, "proxyflow.cli", "run", "study.toml").wait() == 0
        with own_server("127.0.0.1", free_port()) as other:
            other.wait_until_ready()
            apart = {
                "PREFECT_API_URL": other.url,
                "PROXYFLOW_STORE": "undisturbed",
                "PROXYFLOW_WORKERS": "1",
            }
            apart |= {
                "HOOK": os.environ["HOOK"].replace("served", "undisturbed"),
                "PROXYFLOW_SCHEDULER": "",
            }
            reference = start(sys.executable, "-c", UNDISTURBED, env=os.environ | apart)
            struck = set()

            def count(*states):
                wanted = {
                    "flows": {"name": {"any_": ["roll-forward"]}},
                    "flow_runs": {"state": {"type": {"any_": states}}},
                }
                return server.post("/flow_runs/count", wanted).raise_for_status().json()

            def has_room(most):
                for path in Path("proxyflow-store/runs").glob("*-recalibration"):
                    is_due = path.name not in struck and len(struck) < 2
                    if is_due and b"heavy-fitting-002" in b"".join(
                        p.read_bytes() for p in path.glob("run.json")
                    ):
                        struck.add(path.name)
                        child_of(worker, "spawn_main").kill()
                        done["worker"] += 1
                return count("SCHEDULED", "PENDING", "RUNNING") <= most

            for number, (date, levels) in enumerate(every):
                until(lambda: has_room(1))
                until(lambda d=date, v=levels: announce_move(server.post, "soak", v, d) or True)
                if victim := kills.get(number):
                    until(lambda: any(r.status == "running" for r in list_runs(Store())[0][:3]))
                    time.sleep(chance.uniform(0, 0.5))
                    if victim == "serve":
                        serving.kill()
                        time.sleep(2)
                        serving = serve()
                    else:
                        word = "_server_process" if victim == "server" else "prefect.engine"
                        until(lambda w=word, s=serving: child_of(s, w)).kill()
                    done[victim] += 1
                elif inner := child_of(serving, "_server_process"):
                    with suppress(psutil.Error):
                        memory.append(
                            [
                                psutil.Process(p.pid).memory_info().rss / 1e6
                                for p in (serving, inner)
                            ]
                        )
                if number % 20 == 0:
                    print(f"{number} moves, {time.strftime('%X')}", flush=True)
            until(lambda: has_room(0))
            assert reference.wait() == 0
        print(f"kills: {dict(done)}")
        judge(every, told, np.array(memory), count("COMPLETED"))


def judge(every, told, memory, completed):
    ours, theirs = (list_runs(Store(url))[0] for url in ("proxyflow-store", "undisturbed"))
    rolled = {r.figures["date"]: r for r in ours if r.flow == "roll-forward" and r.is_finished}
    true = {r.figures["date"]: r for r in theirs if r.flow == "roll-forward"}
    print(f"{completed} runs completed; {sum(len(r.attempts) > 1 for r in ours)} were resumed")
    target(
        "moves with no finished run", sum(str(date) not in rolled for date, _ in every), at_most=0
    )
    unlike = [
        date for date in true if date not in rolled or rolled[date].headline != true[date].headline
    ]
    target("days whose figures are not the undisturbed run's", len(unlike), at_most=0)
    served, wanted = (
        Counter(
            (one["date"], t["name"])
            for path, one in told
            if kind in path
            for t in one.get("triggers", ())
        )
        for kind in ("served", "undisturbed")
    )
    print(f"{len(wanted)} breaches; {served.total() - len(served)} were told twice")
    target(
        "breaches that were not told",
        len(wanted - served) + len(undelivered(Store())[0]),
        at_most=0,
    )
    valued = [line.split() for line in Path("valued").read_text().splitlines()]
    assert all(any(Path().glob(name)) for name, _ in valued)
    calibrations = sum(record.flow == "calibrate" for record in ours)
    print(
        f"{calibrations} calibrations; {len(valued)} batches valued, {len(dict(valued))} distinct"
    )
    target("batches valued again once stored", sum(was == "True" for _, was in valued), at_most=0)
    early, late = (np.median(part, axis=0) for part in np.array_split(memory, 5)[1::3])
    print(
        f"MB of serve and server: {early.round()} in the second fifth, {late.round()} in the last"
    )
    target("growth in memory", (late / early).max(), at_most=1.15)


def outage():
    """A command, and a worker's deployment with its slot, each in the middle of its batches."""
    root, port = Path(__file__).resolve().parents[1], free_port()
    with workplace() as (start, _):
        os.environ |= {"SECONDS_A_BATCH": "20", "PROXYFLOW_WORKERS": "1", "PROXYFLOW_NAME": "soak"}
        os.environ |= {
            "PROXYFLOW_FOLDER": str(Path.cwd()),
            "PROXYFLOW_STORE": f"{Path.cwd()}/deployed",
        }
        stores = "deployed", "command"

        def stored():
            return [len(list(Path(store).glob("heavy/*/*.json"))) for store in stores]

        with own_server("127.0.0.1", port) as server:
            server.wait_until_ready()
            os.environ |= {"PREFECT_API_URL": server.url, "PREFECT_CLIENT_MAX_RETRIES": "9"}
            start(
                *PYTHON,
                "prefect",
                "worker",
                "start",
                "-p",
                "proxyflow",
                "-t",
                "process",
                "--install-policy",
                "never",
            )
            until(lambda: server.client.get("/work_pools/proxyflow").is_success)
            deploy = (
                "--no-prompt",
                "deploy",
                "--all",
                "--prefect-file",
                root / "deployments/prefect.yaml",
            )
            assert start(*PYTHON, "prefect", *deploy).wait() == 0
            deployment = server.client.get("/deployments/name/calibrate/soak").json()["id"]
            server.post(f"/deployments/{deployment}/create_flow_run", {})
            start(*PYTHON, "proxyflow.cli", "run", "study.toml", "--store", "command")
            until(lambda: all(stored()))
        before = stored()
        time.sleep(600)
        print(f"batches stored: {before} before the outage, {stored()} at its end", flush=True)
        with own_server("127.0.0.1", port):
            began = time.monotonic()
            for store in stores:
                until(lambda s=store: list_runs(Store(s))[0][0].status != "running", 1200)
                (record,) = list_runs(Store(store))[0]
                print(f"{store}: {record.status} {time.monotonic() - began:.0f} s after the outage")
                target(
                    f"{store}: failed attempts",
                    sum(a.status != "completed" for a in record.attempts),
                    at_most=0,
                )


if __name__ == "__main__":
    run(soak, outage)
