"""Finding a Prefect server, or starting one for as long as a command runs."""

import hashlib
import itertools
import json
import os
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from subprocess import Popen
from urllib.parse import urlsplit

import httpx
from filelock import FileLock, Timeout

from proxyflow.tasks.declaration import PATIENCE
from proxylib.errors import InputError, ProxyflowError
from proxylib.home import home
from proxylib.processes import child_process

# Nothing phones home.
_QUIET = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
_START_SECONDS = 180
# It marks a database whose first setting-up has not been seen to end.
_UNFINISHED = "unfinished"
_RECORD_SECONDS = 15
_LOCK_SECONDS = 60


class Server:
    def __init__(self, url: str, process: "Popen[bytes] | None" = None, log: Path | None = None):
        self.url, self.process, self._log = url.rstrip("/"), process, log
        self.has_answered = False
        user, _, password = os.environ.get("PREFECT_API_AUTH_STRING", "").partition(":")
        key = os.environ.get("PREFECT_API_KEY")
        self.client = httpx.Client(
            base_url=self.url,
            auth=(user, password) if user else None,
            headers={"Authorization": f"Bearer {key}"} if key else None,
            timeout=10,
            verify=not self.url.startswith("http://"),  # reading the certificates takes a while
        )

    def post(self, path: str, body: object) -> httpx.Response:
        """Prefect answers 503 while its database is locked, and expects to be asked again."""
        for wait in (0.5, 1, 2, 4, 8, 0):
            if (response := self.client.post(path, json=body)).status_code != 503:
                break
            time.sleep(wait)
        return response

    def answers(self) -> bool:
        try:
            return self.client.get("/health").is_success
        except (httpx.HTTPError, httpx.InvalidURL):
            return False

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not self.answers():
            if self.process is None:
                raise InputError(
                    f"No Prefect server answers at {urlsplit(self.url).hostname}, which "
                    "PREFECT_API_URL names. Start it, or unset that to use one of proxyflow's own."
                )
            if self.process.poll() is not None or time.monotonic() > deadline:
                raise ProxyflowError(f"The Prefect server did not start. See {self._log}.")
            time.sleep(0.05)
        self.has_answered = True
        if self._log:
            self._log.with_name(_UNFINISHED).unlink(missing_ok=True)

    def wait_for_records(self, flow_run: str | None, tasks: int) -> None:
        """A server of our own must write down every task before it is stopped."""
        if self.process is None:
            return
        _send_what_is_queued()
        finished = {
            "flow_runs": {"id": {"any_": [flow_run]}},
            "task_runs": {"state": {"type": {"not_any_": ["PENDING", "RUNNING", "SCHEDULED"]}}},
        }
        deadline = time.monotonic() + _RECORD_SECONDS
        with suppress(httpx.HTTPError, ValueError):
            while int(self.client.post("/task_runs/count", json=finished).text) < tasks:
                if time.monotonic() > deadline:
                    return
                time.sleep(0.05)


@contextmanager
def prefect_server() -> Iterator[Server]:
    """The server that PREFECT_API_URL names, else a running `proxyflow serve`, else a new one."""
    with ExitStack() as stack:
        yield running_server() or stack.enter_context(own_server("127.0.0.1", free_port()))


@contextmanager
def in_use(server: Server, *, verbose: bool) -> Iterator[None]:
    use(server, verbose=verbose)
    # Prefect reads the environment when first imported, which a calling program may have done.
    from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    tries = int(os.environ[PREFECT_CLIENT_MAX_RETRIES.name])
    with temporary_settings({PREFECT_API_URL: server.url, PREFECT_CLIENT_MAX_RETRIES: tries}):
        try:
            yield
        finally:
            _send_what_is_queued()


def _send_what_is_queued() -> None:
    """Left to the interpreter's exit, each log and event would wait on a server that has gone."""
    if "prefect" in sys.modules:
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        APILogWorker.drain_all(timeout=_RECORD_SECONDS)
        EventsWorker.drain_all(timeout=_RECORD_SECONDS)


def use(server: Server, *, verbose: bool) -> None:
    os.environ["PREFECT_API_URL"] = server.url
    if not verbose:
        os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"
    for name, value in {**_QUIET, **PATIENCE, "PREFECT_HOME": str(home() / "client")}.items():
        os.environ.setdefault(name, value)
    _bypass_proxies()


def _bypass_proxies() -> None:
    """An office's proxy cannot reach this machine's loopback."""
    listed = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if "127.0.0.1" not in listed:
        os.environ["no_proxy"] = f"{listed},127.0.0.1".lstrip(",")


def running_server() -> Server | None:
    _bypass_proxies()
    if url := os.environ.get("PREFECT_API_URL"):
        return Server(url)
    with suppress(OSError, ValueError, KeyError):
        server = Server(json.loads((home() / "serving.json").read_text())["api"])
        return server if server.answers() else None
    return None


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


@contextmanager
def own_server(
    host: str, port: int, *, ui: bool = False, served: Sequence[str] = (), names: Sequence[str] = ()
) -> Iterator[Server]:
    """`served` is a store's URL, and then the studies whose dashboards it holds.

    `names` are further host names to answer to. If the server dies, it is started again.
    """
    with _database_folder(served) as folder, (folder / "server.log").open("wb") as log:
        environment = {
            **{name: v for name, v in os.environ.items() if name != "PREFECT_API_URL"},
            **_QUIET,
            "PREFECT_HOME": str(folder),
            "PREFECT_SERVER_UI_ENABLED": str(ui),
            "PREFECT_SERVER_UI_API_URL": "/api",
            "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(folder / "ui"),
            "PREFECT_SERVER_API_HOST": host,
            "PREFECT_SERVER_API_PORT": str(port),
            "PREFECT_SERVER_DEPLOYMENTS_CONCURRENCY_SLOT_WAIT_SECONDS": "2",
            "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"http://127.0.0.1:{port}",
            # One write for each event takes most of the server's time. The interval is cut to whole
            # seconds, and at 0 the server would spin.
            "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "100",
            "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
        }
        script = Path(__file__).with_name("_server_process.py")
        known = ",".join(["localhost", host, *names])
        arguments = [sys.executable, "-P", str(script), host, str(port), known, *served]
        start = partial(
            child_process, arguments, env=environment, cwd=folder, stdout=log, stderr=log
        )
        reached = {"0.0.0.0": "127.0.0.1", "::": "[::1]", "::1": "[::1]"}.get(host, host)
        with _kept_up(
            Server(f"http://{reached}:{port}/api", None, folder / "server.log"), start
        ) as server:
            yield server


@contextmanager
def _kept_up(
    server: Server, start: "Callable[[], AbstractContextManager[Popen[bytes]]]"
) -> Iterator[Server]:
    ended = threading.Event()

    def watch() -> None:
        while not ended.wait(1):
            if server.has_answered and server.process and server.process.poll() is not None:
                print("The Prefect server has died, and is started again.", file=sys.stderr)
                stack.close()
                server.process = stack.enter_context(start())

    with ExitStack() as stack:
        server.process = stack.enter_context(start())
        (watcher := threading.Thread(target=watch, daemon=True)).start()
        try:
            yield server
        finally:
            ended.set()
            watcher.join()


@contextmanager
def _database_folder(served: Sequence[str]) -> Iterator[Path]:
    """One that no other server has open: two cannot share a SQLite file.

    What is served goes back to the one that it last had, where its queued runs are.
    """
    last = home() / f"served-{hashlib.sha256(repr(sorted(served)).encode()).hexdigest()[:16]}.txt"
    again = [int(last.read_text())] if served and last.is_file() else []
    for number in itertools.chain([*again], itertools.count(1)):
        folder = home() / f"server-{number}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock = FileLock(folder / "lock").acquire(timeout=_LOCK_SECONDS * (number in again))
        except Timeout:
            if number in again:
                again.clear()
                print(
                    f"{folder} is in use, so any runs that wait in it are not resumed.",
                    file=sys.stderr,
                )
            continue
        except OSError as error:
            raise InputError(f"{folder}: {error.strerror}. Set PROXYFLOW_HOME.") from None
        with lock:
            if served:
                last.write_text(str(number))
            if (folder / _UNFINISHED).exists() or not (folder / "prefect.db").exists():
                (folder / _UNFINISHED).touch()
                for remains in folder.glob("prefect.db*"):
                    remains.unlink()
            yield folder
        return
