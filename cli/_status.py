"""`status`: whether the service needs attention, for a person or for a monitor."""

import datetime
import json
import os
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

import httpx

from proxyflow.cli._reply import DONE, FINDING, Reply
from proxyflow.cli._server import Server, running_server
from proxyflow.tasks.briefing.health import StudyHealth, health_of
from proxyflow.tasks.store import Alert, Store, list_runs, undelivered
from proxylib.errors import InputError, ProxyflowError
from proxylib.exhibits import columns
from proxylib.home import home
from proxylib.study import StudyFile, read_settings

Part = dict[str, Any]
_LATE = datetime.timedelta(hours=1)


def status(options: Namespace) -> Reply:
    notice, problems = _notice(), list[str]()
    store = Store(options.store or os.environ.get("PROXYFLOW_STORE") or notice.get("store"))
    studies: dict[str, tuple[StudyFile, Path]] = {}
    for path in map(
        Path, options.studies or notice.get("files", ()) * (notice.get("store") == store.url)
    ):
        try:
            own = read_settings(path)
            studies[own.name] = own, path if path.is_dir() else path.parent
        except InputError as error:
            if options.studies:
                raise
            problems.append(str(error))
    server = _server(notice, problems, is_wanted=options.served)
    addresses = [options.scheduler, os.environ.get("PROXYFLOW_SCHEDULER"), notice.get("scheduler")]
    addresses += [own.cluster.scheduler for own, _ in studies.values()]
    workers = _workers(next(filter(None, addresses), None), problems)
    found, alerts, is_open = dict[str, StudyHealth](), list[Alert](), True
    try:
        records, damaged = list_runs(store.open())
        alerts, unreadable = undelivered(store)
        problems += [*damaged, *unreadable]
        for name in studies or dict.fromkeys(record.study for record in records):
            own_runs = [record for record in records if record.study == name]
            found[name] = health_of(store, own_runs, studies.get(name))
    except ProxyflowError as error:
        problems.append(str(error))
        is_open = False
    alerts = [alert for alert in alerts if alert.study in found or not options.studies]
    problems += [f"{name}: {problem}" for name, one in found.items() for problem in one.problems]
    problems += [
        f'Alert {a.id}, "{a.subject}", is undelivered: {a.error or "it is being sent"}.'
        for a in alerts
    ]
    data = {
        "ok": not problems,
        "problems": problems,
        "server": server,
        "workers": workers,
        "store": {"url": store.url, "ok": is_open},
        "studies": {name: one.model_dump(mode="json") for name, one in found.items()},
        "undelivered": [
            a.model_dump(mode="json", exclude={"facts", "format_version"}) for a in alerts
        ],
    }
    return Reply(data, _text(data, found), FINDING if problems else DONE)


def _notice() -> Part:
    """What a `serve` on this machine says of itself. One that was killed leaves it behind."""
    with suppress(OSError, ValueError):
        return dict(json.loads((home() / "serving.json").read_text()))
    return {}


def _server(notice: Part, problems: list[str], *, is_wanted: bool) -> Part:
    server = running_server()
    if server is None or not server.answers():
        url = httpx.URL(server.url).copy_with(userinfo=b"") if server else notice.get("api")
        if url or is_wanted:
            problems.append(f"No Prefect server answers{f' at {url}' * bool(url)}.")
        return {"url": url and str(url), "ok": False}
    found: Part = {"url": str(httpx.URL(server.url).copy_with(userinfo=b"")), "ok": True}
    try:
        found |= _queue(server)
    except httpx.HTTPError as error:
        is_locked = isinstance(error, httpx.HTTPStatusError) and error.response.status_code == 401
        cause = "wants a password: set PREFECT_API_AUTH_STRING" if is_locked else "gave an error"
        problems.append(f"The Prefect server {cause}.")
        return found | {"ok": False}
    if found["late"]:
        problems.append(f"Runs have waited over an hour to start: {', '.join(found['late'])}.")
    if found["deployments"] and not found["ready"]:
        problems.append("Nothing is taking runs from the server. Start `serve`, or a worker.")
    problems += [
        f"The newest run of {name} failed. Retry it in the UI." for name in found["failed"]
    ]
    return found


def _queue(server: Server) -> Part:
    def post(path: str, body: object) -> Any:
        return server.post(path, body).raise_for_status().json()

    def count(kind: str, **more: object) -> int:
        return int(
            post("/flow_runs/count", {"flow_runs": {"state": {"type": {"any_": [kind]}}, **more}})
        )

    now, late, failed = datetime.datetime.now(datetime.UTC), [], []
    ours = [
        d
        for d in post("/deployments/filter", {})
        if (d["entrypoint"] or "").startswith("proxyflow.")
    ]
    for one in (ready := [one for one in ours if one["status"] == "READY"]):
        name, own = (
            f"{one['entrypoint'].rpartition('.')[2]}/{one['name']}",
            {"deployment_id": {"any_": [one["id"]]}},
        )
        if count("SCHEDULED", **own, expected_start_time={"before_": (now - _LATE).isoformat()}):
            late.append(name)
        ended = own | {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}}
        newest = post(
            "/flow_runs/filter",
            {"flow_runs": ended, "sort": "EXPECTED_START_TIME_DESC", "limit": 1},
        )
        is_unattended = name.startswith(("roll_forward/", "monitor/", "watch/"))
        bad = ("CRASHED", *["FAILED"] * is_unattended)
        failed += [name for run in newest if run["state_type"] in bad]
    return {
        "deployments": len(ours),
        "ready": len(ready),
        "running": count("RUNNING") + count("PENDING"),
        "waiting": count("SCHEDULED", expected_start_time={"before_": now.isoformat()}),
        "late": late,
        "failed": failed,
    }


def _workers(address: str | None, problems: list[str]) -> Part:
    if not address:
        return {"scheduler": None, "count": None}
    from distributed import Client

    try:
        with Client(address, set_as_default=False, timeout=5) as client:
            count = len(client.nthreads())
        problems += [f"The Dask scheduler at {address} has no worker."] * (not count)
    except (OSError, ValueError):
        problems.append(f"No Dask scheduler answers at {address}.")
        count = 0
    return {"scheduler": address, "count": count}


def _text(data: Part, studies: dict[str, StudyHealth]) -> str:
    server, workers = data["server"], data["workers"]
    busy = f"{server['url']}: {server.get('running')} running, {server.get('waiting')} waiting"
    remote = f"{workers['count']} at {workers['scheduler']}"
    rows = [
        ("Server", busy if server["ok"] else "none that can be used"),
        ("Workers", remote if workers["scheduler"] else "started on this machine by each run"),
        ("Store", data["store"]["url"] + ", which cannot be used" * (not data["store"]["ok"])),
    ]
    for name, one in studies.items():
        aged = f"calibration {one.calibration}, of {one.calibrated}, {one.age_days} days old"
        rows.append((name, aged if one.calibration else "no calibration"))
        if one.headline:
            rows.append(("", f"on {one.markets} {one.headline.sentence()}"))
        rows += [("", f"finding: {finding}") for finding in one.findings]
        rows += [("", f"{feed.file}: last price {feed.last or 'unknown'}") for feed in one.feeds]
    rows.append(("Alerts", f"{len(data['undelivered'])} undelivered"))
    verdict = [f"Problem: {problem}" for problem in data["problems"]] or [
        "The service needs no attention."
    ]
    return "\n".join([columns(list(dict.fromkeys(rows))), *verdict])
