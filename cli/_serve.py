"""`serve`: a Prefect server, its UI, and each study's deployments."""

import datetime
import ipaddress
import json
import os
import socket
import sys
from argparse import Namespace
from contextlib import suppress
from functools import partial

from proxyflow.cli._dispatch import Deployment, Dispatcher, FlowRun
from proxyflow.cli._files import warned
from proxyflow.cli._flows import choose_cluster, opened_store
from proxyflow.cli._reply import Reply
from proxyflow.cli._server import own_server, use
from proxyflow.tasks import alerts
from proxyflow.tasks.events import dashboard_path, served_name
from proxyflow.tasks.store import Store, list_runs
from proxylib.errors import InputError, ProxyflowError
from proxylib.home import home
from proxylib.study import StudyFile, load_study


def serve(options: Namespace) -> Reply:
    secret = os.environ.get("PREFECT_SERVER_API_AUTH_STRING", "")
    if not _is_loopback(options.host) and not all(secret.partition(":")):
        raise InputError(
            f"Anyone who can reach {options.host} could run code as you. Set "
            "PREFECT_SERVER_API_AUTH_STRING to user:password, or leave --host out."
        )
    studies = [load_study(path) for path in options.studies]
    names = [served_name(study.settings.name) for study in studies]
    for name in {name for name in names if names.count(name) > 1}:
        raise InputError(f'Two studies are named "{name}". Give each its own name.')
    if options.watch_seconds < 1:
        raise InputError("--watch-seconds should be 1 or more.")
    port, store = _free(options.host, options.port), opened_store(options, create=True)
    choose_cluster(options)
    if secret:
        os.environ["PREFECT_API_AUTH_STRING"] = secret

    notice, hosts = home() / "serving.json", [*options.allow_host]
    if not _is_loopback(options.host):
        hosts += [socket.gethostname(), socket.getfqdn()]
    with (
        suppress(KeyboardInterrupt),
        own_server(options.host, port, ui=True, served=[store.url, *names], names=hosts) as server,
    ):
        use(server, verbose=options.verbose)
        from proxyflow.flows.deployments import deployed

        server.wait_until_ready()
        deployments = {
            key: Deployment(
                entrypoint, str(study.path), partial(_alert, store, study.settings, entrypoint)
            )
            for study in studies
            for key, entrypoint in deployed(study, store.url, options.watch_seconds).items()
        }
        for key in deployments:  # release 0.1 gave each a slot, which a dead run may still hold
            server.client.patch(f"/deployments/{key}", json={"concurrency_limit": None})
        url = server.url.removesuffix("/api")
        pages = [f"{url}/{dashboard_path(s.settings.name)}" for s in studies if s.settings.drivers]
        address = {
            "url": url,
            "dashboards": pages,
            "api": server.url,
            "studies": names,
            "store": store.url,
            "files": [str(study.path) for study in studies],
            "scheduler": os.environ.get("PROXYFLOW_SCHEDULER"),
        }
        notice.write_text(json.dumps(address))
        lines = [f"Serving {', '.join(names)} at {url}", *(f"Dashboard: {one}" for one in pages)]
        text = "\n".join([*lines, "Press Ctrl-C to stop."])
        print(json.dumps(address) if options.json else text, file=options.stdout, flush=True)
        try:
            Dispatcher(server, deployments).serve()
        finally:
            with suppress(OSError):
                if json.loads(notice.read_text()) == address:
                    notice.unlink()
    print("Stopped.", file=sys.stderr)
    options.json = False  # its one object is printed already
    return Reply({})


def _alert(store: Store, study: StudyFile, entrypoint: str, run: FlowRun) -> None:
    """For a run that could not say so itself, such as one whose study no longer loads."""
    flow, cause = entrypoint.rpartition(".")[2].replace("_", "-"), run["state"]["message"] or ""
    if flow not in ("roll-forward", "monitor", "watch"):
        return
    try:
        attempts = (record.attempts[-1] for record in list_runs(store)[0])
        if not any(one.prefect_run == run["id"] and one.status == "failed" for one in attempts):
            key = [datetime.date.today(), flow, cause]
            alerts.post(store, alerts.alerts_of(study, key, f"a {flow} run failed", [cause], {}))
            warned(alerts.deliver(store, study))
    except ProxyflowError as error:
        warned([str(error)])


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _free(host: str, port: int) -> int:
    """The port, once seen to be free; any free one for 0."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        with socket.create_server((host, port), family=family) as probe:
            return int(probe.getsockname()[1])
    except (OSError, OverflowError) as error:
        raise InputError(
            f"Port {port} of {host} cannot be used ({error}). Give another --port."
        ) from None
