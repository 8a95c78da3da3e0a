"""After each fault the run ends with an undisturbed run's figures, and nothing is done twice."""

import json
import os
import random
import signal
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from moto.server import ThreadedMotoServer

from proxyflow.cli._server import free_port, own_server
from proxyflow.tasks.store import Store, list_runs
from proxyflow.tasks.store._ledger import batch_table
from proxyflow.tasks.store._stored import get_table
from proxylib.processes import child_process

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="it sends Linux's signals"),
]

# It logs what it values, and runs any trouble.py in the folder above its own.
MODEL = """assets += 150 * np.sin(2 * equity)
import os, pathlib, runpy, time
outside = pathlib.Path(FOLDER)
if (outside / "trouble.py").exists():
    runpy.run_path(str(outside / "trouble.py"), {"ids": scenarios.index, "outside": outside})
with open(outside / "valued.txt", "a") as log:
    log.write(" ".join(map(str, scenarios.index)) + " ")"""
FIGURES = ("own_funds", "scr", "scr_standard_error", "validation", "allocation")
_undisturbed = {}


class Trial:
    def __init__(self, flow, study, outside):
        self.flow, self.outside, self.mark = flow, outside, uuid.uuid4().hex
        self._write = lambda changes, add: study(
            changes, more=MODEL.replace("FOLDER", repr(str(outside))), add=add
        )
        self.write()
        if not _undisturbed:
            _undisturbed.update(flow("run", "study.toml", "--store", outside / "clean").json)
        self.valued()

    def write(self, changes=None, add=""):
        self._write({"batch_size = 250": "batch_size = 125\nretries = 0"} | (changes or {}), add)

    def trouble(self, code):
        (self.outside / "trouble.py").write_text(f"import os, signal, time\n{code}")

    def valued(self):
        """The ids valued since this was last asked."""
        (log := self.outside / "valued.txt").touch()
        ids = list(map(int, log.read_text().split()))
        log.unlink()
        return ids

    def stored(self, url=None):
        store = Store(url)
        batches = [(m, name) for m in store.names("heavy") for name in store.names(f"heavy/{m}")]
        return {n for batch in batches for n in get_table(store, *batch_table(store, *batch)).index}

    @contextmanager
    def process(self, *arguments, before=(), **environment):
        """The command as a user starts it. Nothing that it starts may outlive it."""
        variables = {k: str(v) for k, v in (os.environ | environment).items() if v is not None}
        with subprocess.Popen(
            [
                *before,
                sys.executable,
                "-m",
                "proxyflow.cli",
                "run",
                "study.toml",
                "--json",
                *arguments,
            ],
            env=variables | {"TRIAL": self.mark},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            # A shell starts a background job with SIGINT ignored, and children inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process:
            try:
                yield process
            finally:
                process.kill()
        until(lambda: not self.left_behind(), 20)

    def left_behind(self):
        every = psutil.process_iter(["environ", "status"])
        return [p for p in every if (p.info["environ"] or {}).get("TRIAL") == self.mark]

    def recovers(self, *command, finished=None, store=None):
        (self.outside / "trouble.py").unlink(missing_ok=True)
        finished, _ = finished or self.stored(store), self.valued()
        run = self.flow(
            *command or ("retry", "latest"), *(["--store", store] if store else [])
        ).json
        assert [run[key] for key in FIGURES] == [_undisturbed[key] for key in FIGURES]
        assert not finished & set(self.valued())
        return run


@pytest.fixture
def trial(flow, study, tmp_path_factory):
    return Trial(flow, study, tmp_path_factory.mktemp("outside"))


def until(holds, seconds=120):
    deadline = time.monotonic() + seconds
    while not holds():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


def test_kill_9_at_random_moments(trial, scheduler, here):
    chance, finished = random.Random(12), set()
    trial.trouble("time.sleep(0.2)")
    for after, where in (("heavy-", ("--workers", "1")), ("capital", ("--scheduler", scheduler))):
        with trial.process(*where) as process:
            if after == "heavy-":
                until(lambda: len(list(here.glob("proxyflow-store/heavy/*/*.json"))) > 1)
            else:
                next(line for line in process.stderr if line.startswith(after))
            time.sleep(chance.uniform(0, 0.4))
            assert process.poll() is None
        assert not finished & set(trial.valued())
        finished = trial.stored()
    assert len(finished) > 600
    trial.recovers()


def test_kill_9_while_prefect_first_sets_up_its_database(trial, scheduler, here, monkeypatch):
    own = {"PREFECT_API_URL": None, "PROXYFLOW_HOME": here / "home"}
    with trial.process("--scheduler", scheduler, **own):
        until((here / "home/server-1/prefect.db").exists)
        time.sleep(0.3)
    monkeypatch.setenv("PROXYFLOW_HOME", str(here / "home"))
    with own_server("127.0.0.1", free_port()) as server:
        server.wait_until_ready()
        assert server.post("/flow_runs/count", {}).json() == 0


def test_a_killed_worker_and_a_batch_that_kills_every_worker(trial):
    trial.trouble(
        "if 130 in ids and not (outside / 'once').exists():\n"
        "    (outside / 'once').touch(); os.kill(os.getpid(), signal.SIGKILL)\n"
        "if 400 in ids: os.kill(os.getpid(), signal.SIGKILL)"
    )
    before = set(psutil.Process().children(recursive=True))
    failed = trial.flow("run", "study.toml", "--workers", 2, code=1)
    assert failed.steps("failed") == ["heavy-fitting-004"]
    assert "worker died" in failed.err
    left = set(psutil.Process().children(recursive=True)) - before
    assert not [p for p in left if "resource_tracker" not in " ".join(p.cmdline())]
    assert 130 in trial.stored()
    trial.recovers()


def test_a_cluster_with_no_worker_is_not_waited_on_for_ever(trial, proxyflow, here):
    address = f"tcp://127.0.0.1:{free_port()}"
    trial.write(add="[cluster]\nwait_seconds = 1")
    command = [
        sys.executable,
        "-m",
        "dask",
        "scheduler",
        "--host",
        address,
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    with child_process(command, stderr=subprocess.DEVNULL):
        assert "no worker" in proxyflow("run", "study.toml", "--scheduler", address, code=1).err
    trial.recovers()


def test_a_command_that_hangs_is_ended_with_all_that_it_started(trial, here):
    (here / "program.py").write_text(
        "import sys, pandas as pd\nfrom model import value\n"
        "value(pd.read_csv(sys.argv[1], index_col=0, "
        "float_precision='round_trip')).to_csv(sys.argv[2])"
    )
    command = 'command = ["{python}", "program.py", "{scenarios}", "{results}"]\ntime_limit = 6'
    trial.write(
        {'python = "model.py:value"': command, "batch_size = 250": "batch_size = 500\nretries = 0"}
    )
    trial.trouble(
        "import subprocess\nif 300 in ids:\n    child = subprocess.Popen(['sleep', '600'])\n"
        "    (outside / 'pids').write_text(f'{os.getpid()} {child.pid}'); child.wait()"
    )
    assert "time_limit" in trial.flow("run", "study.toml", code=1).err
    for pid in map(int, (trial.outside / "pids").read_text().split()):
        assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    trial.recovers()


def test_ctrl_c(trial):
    trial.trouble("if 400 in ids: (outside / 'stuck').touch(); time.sleep(600)")
    with trial.process("--workers", "1") as process:
        until(lambda: (trial.outside / "stuck").exists() and trial.stored())
        os.killpg(process.pid, signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert (process.returncode, json.loads(out)["status"]) == (130, "failed")
    assert "Traceback" not in err
    trial.recovers()


def test_the_s3_server_stops_and_comes_back(trial, scheduler, bucket, monkeypatch):
    """Another port onto the same buckets, which can be closed."""
    port = free_port()
    (server := ThreadedMotoServer("127.0.0.1", port, verbose=False)).start()
    trial.trouble(
        "if 300 in ids:\n    (outside / 'stuck').touch()\n    while not (outside / "
        "'go').exists(): time.sleep(0.02)"
    )
    arguments = ("--scheduler", scheduler, "--store", bucket)
    with trial.process(*arguments, AWS_ENDPOINT_URL=f"http://127.0.0.1:{port}") as process:
        until((trial.outside / "stuck").exists)
        server.stop()
        (trial.outside / "go").touch()
        _, err = process.communicate(timeout=120)
    assert (process.returncode, "The store" in err, "Traceback" in err) == (1, True, False)
    finished = set(trial.valued())
    assert 300 in finished - trial.stored(bucket)
    trial.recovers(store=bucket, finished=finished)


def test_a_full_disk(trial, scheduler):
    """No file may pass 100 kB, so a write fails part of the way through."""
    with trial.process(
        "--scheduler", scheduler, before=["prlimit", "--fsize=100000"], PYTHONDONTWRITEBYTECODE=1
    ) as process:
        out, err = process.communicate(timeout=120)
    assert (process.returncode, json.loads(out)["scr"]) == (1, None)
    assert ("cannot be written" in err, "Traceback" in err) == (True, False)
    assert not list(Path("proxyflow-store").rglob("*.draft"))
    trial.recovers()


def test_nothing_truncated_or_altered_is_trusted(trial, proxyflow):
    trial.flow("run", "study.toml")
    store, chance = Store(), random.Random(5)
    heavy = {
        name
        for m in store.names("heavy")
        for b in store.names(f"heavy/{m}")
        for name in (b, *batch_table(store, m, b))
    }
    files = [path for path in sorted(Path(store.url).rglob("*.*")) if path.name not in heavy]
    for path in [*files, *Path(store.url).glob("heavy/*/*")]:
        if path.name != "proxyflow-store.json":
            whole = path.read_bytes()
            path.write_bytes(
                whole[: len(whole) // 2] if chance.random() < 0.5 else whole.replace(b"1", b"2")
            )
            proxyflow("verify", store.names("runs")[0], code=3)
            path.write_bytes(whole)

    for path in files:
        path.write_bytes(path.read_bytes()[:-9])
    trial.recovers("run", "study.toml")
    for path in Path(store.url).glob("objects/*/*"):
        path.write_bytes(path.read_bytes()[::-1])
    assert (
        trial.recovers("run", "study.toml", finished={-1})["heavy_runs"]
        == _undisturbed["heavy_runs"]
    )
    proxyflow("verify", "latest")


def test_two_runs_of_one_study_at_once(trial, scheduler):
    trial.trouble(
        "deadline = time.time() + 100\n"
        f"while len(os.listdir({str(Path('proxyflow-store/runs').resolve())!r})) < 2 and "
        "time.time() < deadline: time.sleep(0.02)"
    )
    with trial.process("--scheduler", scheduler) as process:
        runs = [trial.flow("run", "study.toml").json, json.loads(process.communicate()[0])]
    for run in runs:
        assert [run[key] for key in FIGURES] == [_undisturbed[key] for key in FIGURES]
    assert [record.status for record in list_runs(Store())[0]] == ["completed"] * 2
    assert trial.recovers("run", "study.toml")["heavy_runs"] == 0
