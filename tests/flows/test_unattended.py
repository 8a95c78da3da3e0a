"""`serve` with nobody watching: kills, an outage, other sites' pages, and alerts that fail."""

import datetime
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import httpx
import pandas as pd
import psutil
import pytest
from distributed import Client

from proxyflow.cli._server import Server, free_port, own_server
from proxyflow.tasks.store import Store, list_runs, undelivered
from proxyflow.tasks.store._ledger import batch_table
from proxyflow.tasks.store._stored import get_table

ALERTED = '[[triggers]]\nname = "fall"\ndriver = "equity"\nbelow = -0.20\n'
ALERTED += '[alerts]\nwebhook_env = "HOOK"\n'
# The model logs what it values. From its third batch it waits while the file `hold` is there.
HELD = """import os, time
print(*scenarios.index, file=open(HERE + "/valued", "a"), flush=True)
while len(open(HERE + "/valued").readlines()) > 2 and os.path.exists(HERE + "/hold"):
    open(HERE + "/held", "w").write(str(os.getpid())); time.sleep(0.1)"""
IN_BATCHES = {"batch_size = 250": "batch_size = 100"}


def until(found, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := found()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.2)
    return value


def stored_ids():
    store = Store()
    batches = [(m, name) for m in store.names("heavy") for name in store.names(f"heavy/{m}")]
    return {n for batch in batches for n in get_table(store, *batch_table(store, *batch)).index}


def has_gone(pid):
    return not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


@pytest.fixture
def held(study, here):
    def write(changes=None, add=""):
        (here / "hold").touch()
        return study(
            IN_BATCHES | (changes or {}), more=HELD.replace("HERE", repr(str(here))), add=add
        )

    return write


class Served:
    def __init__(self, apart, path):
        flags = ("--port", free_port(), "--workers", 1, "--store", path.parent / "proxyflow-store")
        self._start = lambda: apart(
            "serve", "proxyflow.cli", "serve", path, *flags, "--json", stdout=subprocess.PIPE
        )
        self.start()

    def start(self):
        self.process = self._start()
        self.server = Server(json.loads(self.process.stdout.readline())["api"])

    def child(self, word):
        return next(
            p for p in psutil.Process(self.process.pid).children() if word in " ".join(p.cmdline())
        )

    def run(self, flow, **parameters):
        deployment = self.server.client.get(f"/deployments/name/{flow}/example").json()["id"]
        return self.server.post(
            f"/deployments/{deployment}/create_flow_run", {"parameters": parameters}
        ).json()["id"]

    def state(self, run):
        try:
            return self.server.client.get(f"/flow_runs/{run}").json()["state"]
        except httpx.HTTPError:
            return {"type": None}

    def ends(self, run):
        kinds = ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")
        return until(lambda: (state := self.state(run))["type"] in kinds and state)


@pytest.mark.slow
def test_whatever_is_killed_the_run_is_resumed_and_later_moves_run(
    apart, held, here, proxyflow, webhook
):
    served = Served(apart, path := held(add=ALERTED))
    run = served.run("calibrate")
    first = int(until(lambda: (here / "held").exists() and (here / "held").read_text()))
    until(stored_ids)
    served.process.kill()
    until(lambda: has_gone(first))
    stored = stored_ids()
    (here / "valued").write_text("\n\n")
    problems = " ".join(proxyflow("status", "--json", code=3).json["problems"])
    assert ("No Prefect server" in problems, "was killed" in problems) == (True, True)

    (here / "held").unlink()
    served.start()
    until((here / "held").exists)
    served.child("prefect.engine").kill()
    until(lambda: len(list_runs(Store())[0][0].attempts) == 3)
    served.child("_server_process").kill()
    (here / "hold").unlink()
    assert served.ends(run)["type"] == "COMPLETED"
    assert not stored & set(map(int, (here / "valued").read_text().split()))

    for level in (5900, 4000):
        proxyflow("market-move", path, "--level", f"equity={level}")
    assert until(lambda: webhook)[0]["triggers"][0]["name"] == "fall"
    until(lambda: proxyflow("status", "--served", "--json", code=(0, 3)).json["ok"])
    assert "finding: " in proxyflow("status").out
    for flags, is_sent in (([], False), (["--again"], True)):
        assert (
            proxyflow("market-move", path, "--level", "equity=5900", *flags, "--json").json[
                "emitted"
            ]
            == is_sent
        )

    # A run may name no other study, and its refusal runs none of that study's code.
    (here / "other").mkdir()
    (here / "other/study.toml").write_text(path.read_text())
    (here / "other/model.py").write_text(f"open({str(here / 'ran')!r}, 'w')\ndef value(s): pass")
    state = served.ends(served.run("calibrate", study=str(here / "other/study.toml")))
    assert (state["type"], "runs only" in state["message"], (here / "ran").exists()) == (
        "FAILED",
        True,
        False,
    )
    # A run that nobody is watching says so when it fails.
    served.ends(served.run("roll-forward", levels={"equity": 1}))
    path.write_text((text := path.read_text()).replace("below", "belwo"))
    served.ends(served.run("roll-forward", levels={"equity": 3900}))
    until(lambda: any("belwo" in one["text"] for one in webhook))
    assert sum("a roll-forward run failed" in one["text"] for one in webhook) == 2
    path.write_text(text)
    assert "roll_forward/example failed" in proxyflow("status", code=3).out


def test_the_server_answers_no_other_origin_or_host_name(prefect):
    own = prefect.url.removesuffix("/api")

    def status(**headers):
        return prefect.client.post("/flows/count", json={}, headers=headers).status_code

    assert [status(), status(origin=own), status(host=f"localhost:{own.rpartition(':')[2]}")] == [
        200
    ] * 3
    for headers in (
        {"origin": "http://other.example"},
        {"origin": "null"},
        {"origin": "http://127.0.0.1:1"},
        {"host": "other.example"},
    ):
        assert status(**headers) == 403
    from websockets.exceptions import InvalidStatus
    from websockets.sync.client import connect

    with pytest.raises(InvalidStatus):
        connect(
            prefect.url.replace("http", "ws") + "/events/in",
            origin="http://other.example",
            proxy=None,
        )


@pytest.mark.slow
def test_an_outage_longer_than_prefects_own_patience(apart, held, here, monkeypatch):
    """benchmarks/soak.py has one of ten minutes."""
    path, port = held(), free_port()
    with own_server("127.0.0.1", port) as server:
        server.wait_until_ready()
        monkeypatch.setenv("PREFECT_API_URL", server.url)
        where = ("--workers", 1, "--store", here / "proxyflow-store")
        process = apart("run", "proxyflow.cli", "run", path, *where)
        until((here / "held").exists)
    (here / "hold").unlink()
    time.sleep(80)
    assert len(list(here.glob("proxyflow-store/heavy/*/*.json"))) >= 6
    with own_server("127.0.0.1", port):
        assert process.wait(300) == 0, (here / "run.log").read_text()
    assert [(one.status, len(one.attempts)) for one in list_runs(Store())[0]] == [("completed", 1)]


@pytest.fixture
def own_cluster(apart, monkeypatch):
    """With Dask's defaults, but that it drops a silent worker after seconds and not minutes."""
    address, quiet = (
        f"tcp://127.0.0.1:{free_port()}",
        ("--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
    )
    impatient = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "3s"}
    apart("scheduler", "dask", "scheduler", "--host", address, *quiet, env=impatient)
    apart("worker", "dask", "worker", address, "--host", "127.0.0.1", "--nthreads", 1, *quiet)
    with Client(address, timeout=60) as client:
        client.wait_for_workers(1, timeout=60)
    return address


@pytest.mark.slow
def test_a_silent_model_that_starts_processes_on_a_users_own_cluster(own_cluster, study, proxyflow):
    more = """import ctypes, multiprocessing, time
if 0 in scenarios.index:
    (child := multiprocessing.Process(target=time.sleep, args=(0,))).start(); child.join()
    ctypes.PyDLL(None).sleep(14)  # with the interpreter lock held"""
    path = study({"batch_size": "retries = 0\nbatch_size"}, more=more)
    run = proxyflow("run", path, "--scheduler", own_cluster, "--json").json
    assert (run["status"], run["warnings"]) == ("completed", [])


@pytest.mark.slow
def test_ctrl_c_and_cancelling_end_a_command_on_a_remote_worker(
    own_cluster, apart, held, here, monkeypatch
):
    script = "import sys, pandas as pd\nfrom model import value\n"
    (here / "program.py").write_text(
        script + "value(pd.read_csv(sys.argv[1], index_col=0)).to_csv(sys.argv[2])"
    )
    outside = 'command = ["{python}", "program.py", "{scenarios}", "{results}"]'
    path = held({'python = "model.py:value"': outside})

    def command():
        return int(until(lambda: (here / "held").exists() and (here / "held").read_text()))

    process = apart(
        "run",
        "proxyflow.cli",
        "run",
        path,
        "--scheduler",
        own_cluster,
        "--store",
        here / "proxyflow-store",
    )
    pid = command()
    process.terminate()  # which the command takes as Ctrl-C
    until(lambda: has_gone(pid), 60)
    process.wait(60)
    (here / "held").unlink()

    flags = ("--port", 0, "--scheduler", own_cluster, "--store", here / "proxyflow-store", "--json")
    served = Served(lambda name, *given, **keys: apart(name, *given[:3], *flags, **keys), path)
    run, pid = served.run("calibrate"), command()
    served.server.post(f"/flow_runs/{run}/set_state", {"state": {"type": "CANCELLING"}})
    until(lambda: has_gone(pid), 60)
    until(lambda: served.state(run)["type"] == "CANCELLED")


def test_an_alert_that_a_chat_block_fails_to_send_is_kept_until_it_is_delivered(
    flow, proxyflow, calibrated, webhook, monkeypatch
):
    from prefect.blocks.notifications import MattermostWebhook

    monkeypatch.setattr("proxyflow.tasks.alerts._WAITS", (0,))

    def block(path):
        port = httpx.URL(os.environ["HOOK"]).port
        MattermostWebhook(hostname="127.0.0.1", port=port, token="t", path=path, secure=False).save(
            "chat", overwrite=True
        )

    block("/broken")
    path = calibrated(add=ALERTED + 'block = "mattermost-webhook/chat"')
    run = flow("roll-forward", path, "--level", "equity=4000", code=3).json
    assert "did not take it" in run["warnings"][-1]
    assert ([one.channel for one in undelivered(Store())[0]], len(webhook)) == (["block"], 3)
    assert "undelivered" in proxyflow("status", path, code=3).out
    assert proxyflow("alerts", path, "--test", "--json", code=1).json["errors"]["webhook"] is None

    block("/sound")
    webhook.clear()
    assert proxyflow("alerts", path, "--json").json["delivered"] == 1
    flow("roll-forward", path, "--level", "equity=3900", code=3)
    assert (len(webhook), "fall" in webhook[0]["text"]) == (1, True)
    assert proxyflow("status", path, "--json").json["undelivered"] == []


def test_indicators_are_rolled_to_and_a_quiet_feed_raises_one_alert(
    flow, proxyflow, study, webhook, here
):
    from proxyflow.flows.watch import watch

    days = pd.date_range(
        end=datetime.date.today() - datetime.timedelta(days=10), periods=9, name="date"
    )
    pd.DataFrame({"one": range(100, 109), "two": 50.0}, days).to_csv("prices.csv")
    series = '{ file = "prices.csv", column = "%s", weight = 0.5 }'
    add = f"{ALERTED}[indicators]\nequity = [{series % 'one'}, {series % 'two'}]"
    path = study({"seed = 1": f"date = {days[0].date()}"}, add=add)
    flow("run", path)
    rolled = flow("roll-forward", path, "--date", days[-1].date()).json
    assert rolled["levels"]["equity"] == pytest.approx(6000 * 1.04)
    assert "prices.csv" in proxyflow("roll-forward", path, code=2).err
    stale = flow("roll-forward", path, "--level", "spread=0.008").json
    assert stale["levels"]["equity"] == pytest.approx(6000 * 1.04, rel=0.011)
    assert "last known level" in stale["warnings"][0]

    for _ in range(2):
        watch(str(path), str(here / "proxyflow-store"))
    assert [("gone quiet" in one["text"]) for one in webhook] == [True]
    status = proxyflow("status", path, "--json", code=3).json["studies"]["example"]
    assert (status["feeds"][0]["last"], status["age_days"]) == (str(days[-1].date()), 18)


# It ends itself, as a kill would, at the write that it is told.
CUT_SHORT = """
import itertools, os, sys
from proxyflow.cli import main
from proxyflow.tasks.store import Store
write, count = Store.write, itertools.count()
Store.write = lambda *given: os._exit(9) if next(count) == int(sys.argv[1]) else write(*given)
sys.exit(main(["sign-off", "latest", "--by", sys.argv[2], "--store", sys.argv[3]]))
"""


@pytest.mark.slow
def test_a_sign_off_is_whole_or_absent(calibrated, proxyflow, here):
    calibrated()

    def signing(write, name, store):
        if not Path(store).exists():
            shutil.copytree("proxyflow-store", store)
        return subprocess.Popen([sys.executable, "-c", CUT_SHORT, str(write), name, store])

    def signer(store):
        proxyflow("verify", "latest", "--store", store)
        shown = proxyflow("show", "latest", "--store", store, "--json").json
        page, by = Path(shown["report"]).read_text(), shown["sign_off"] and shown["sign_off"]["by"]
        assert f"by {by} on" in page if by else "Signed off" not in page
        return by

    found = []
    for write in range(7):
        store = f"cut-{write}"
        assert signing(write, "Ann", store).wait() == 9
        found.append(signer(store))
        proxyflow("sign-off", "latest", "--by", "Bob", "--store", store, code=2 if found[-1] else 0)
    assert found == [None] * 4 + ["Ann"] * 3
    rivals = {name: signing(-1, name, "both") for name in ("Ann", "Bob", "Cy")}
    assert [name for name, one in rivals.items() if one.wait() == 0] == [signer("both")]
