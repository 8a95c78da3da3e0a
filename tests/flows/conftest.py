import json
import os
import shutil
import subprocess
import sys
import threading
import uuid
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, HTTPServer
from math import isfinite
from types import SimpleNamespace

import pytest
from moto.server import ThreadedMotoServer

from proxyflow.cli._server import free_port, in_use, own_server
from proxylib.processes import child_process


@pytest.fixture(scope="session")
def prefect(scheduler):
    """It is asked for the scheduler only so that the two start side by side."""
    with own_server("127.0.0.1", free_port()) as server, in_use(server, verbose=False):
        server.wait_until_ready()
        yield server


@pytest.fixture(scope="session")
def scheduler(tmp_path_factory):
    """A Dask cluster in a folder of its own, as if on other machines."""
    address = f"tcp://127.0.0.1:{free_port()}"
    quiet = {"cwd": tmp_path_factory.mktemp("dask"), "stderr": subprocess.DEVNULL}
    dask = [sys.executable, "-m", "dask"]
    loopback = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with (
        child_process([*dask, "scheduler", "--host", address, *loopback], **quiet),
        child_process(
            [*dask, "worker", address, "--host", "127.0.0.1", "--no-nanny", *loopback], **quiet
        ),
    ):
        yield address


@pytest.fixture(scope="session", autouse=True)
def charts_drawn_once():
    """Drawing would be most of the time, so charts that differ only in values share a picture."""
    from proxylib.report import _charts

    draw, pictures = _charts.draw, {}

    def once(chart):
        marks = [
            (a.kind, bool(a.x), bool(a.y), isfinite(sum(a.x + a.y + a.z))) for a in chart.layers
        ]
        if (key := (chart.title, chart.caption, *chart.names, *marks)) not in pictures:
            pictures[key] = draw(chart)
        return pictures[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_charts, "draw", once)
        yield


@pytest.fixture(autouse=True)
def steps_without_tasks(request, monkeypatch):
    """Recording tasks is half of a small flow's time. Its heavy batches are still tasks."""
    from prefect.states import State

    from proxyflow.tasks.running._step import Step

    def directly(_, work, after):
        found = work()
        return SimpleNamespace(result=lambda: found.data if isinstance(found, State) else found)

    if not any(map(request.node.get_closest_marker, ("slow", "with_tasks"))):
        monkeypatch.setattr(Step, "_as_task", directly)


@pytest.fixture
def calibrated(flow, study, here, tmp_path_factory, stores):
    """Writes a study, and gives it a store in which its model has been calibrated."""

    def write(more="", add=""):
        if more not in stores:
            stores[more] = tmp_path_factory.mktemp("store")
            flow("run", study(more=more), "--store", stores[more])
        shutil.copytree(stores[more], here / "proxyflow-store")
        return study(more=more, add=add)

    return write


@pytest.fixture(scope="session")
def stores():
    return {}


@pytest.fixture
def flow(proxyflow, prefect, scheduler, here):
    """A command that starts a flow, on the shared server and cluster, answering in JSON."""

    def run(*arguments, code=0):
        where = () if "--workers" in arguments else ("--scheduler", scheduler)
        return proxyflow(*arguments, *where, "--json", code=code)

    return run


@pytest.fixture
def bucket(monkeypatch):
    import s3fs

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    monkeypatch.setenv("AWS_ENDPOINT_URL", "http://{}:{}".format(*server.get_host_and_port()))
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "testing")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "not-a-real-secret")
    monkeypatch.setenv("AWS_DEFAULT_REGION", "us-east-1")
    # Both outlive a test: moto's buckets, and s3fs's connection to the server before.
    s3fs.S3FileSystem.clear_instance_cache()
    name = f"capital-{uuid.uuid4().hex[:8]}"
    s3fs.S3FileSystem().mkdir(name)
    yield f"s3://{name}/store"
    server.stop()


@pytest.fixture
def webhook(monkeypatch):
    received = []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(500 if "broken" in self.path else 200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("HOOK", f"http://127.0.0.1:{server.server_port}/secret-path")
        yield received
        server.shutdown()


@pytest.fixture
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    flags = ["--no-sandbox", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with ExitStack() as stack:

        def new_page():
            """Only now, since Prefect cannot run a flow beside Playwright's event loop."""
            playwright = stack.enter_context(sync_playwright())
            return playwright.chromium.launch(executable_path=chromium, args=flags).new_page()

        yield SimpleNamespace(new_page=new_page)


@pytest.fixture
def apart(here, monkeypatch):
    """Starts processes that know nothing of the other tests' server."""
    for name in [
        name
        for name in os.environ
        if name.startswith(("PREFECT_API", "PREFECT_LOGGING", "PROXYFLOW_"))
    ]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PROXYFLOW_HOME", str(here / "home"))
    monkeypatch.setenv("PREFECT_HOME", str(here / "client"))
    monkeypatch.setenv("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
    monkeypatch.setenv("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
    with ExitStack() as stack:

        def start(name, *arguments, **options):
            (here / name).mkdir(exist_ok=True)
            log = stack.enter_context((here / f"{name}.log").open("ab"))
            options = {"cwd": here / name, "stdout": log, "stderr": log} | options
            return stack.enter_context(
                child_process([sys.executable, "-m", *map(str, arguments)], **options)
            )

        yield start
