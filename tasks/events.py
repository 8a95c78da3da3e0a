"""The events of a served study. A market move holds its name, levels and a date, and no more."""

import datetime
import re
import time
import uuid
from collections.abc import Callable, Mapping
from typing import Any

import httpx

from proxylib.digests import digest
from proxylib.errors import InputError

MARKET_MOVE = "proxyflow.market-move"
# A run has finished or been signed off, so the dashboard is out of date.
NEWS = "proxyflow.news"
# After this long an event is taken as lost. Any sooner, and a busy server would make two runs.
_TAKEN_SECONDS = 60

Post = Callable[[str, Any], httpx.Response]


def served_name(study: str) -> str:
    """A study's name, less what Prefect forbids in a deployment's or reads as a wildcard."""
    return re.sub(r"[^\w.-]+", "-", study).strip("-") or digest(study)[:12]


def resource_id(study: str) -> str:
    return f"proxyflow.study.{served_name(study)}"


def dashboard_path(study: str) -> str:
    """In the store and, under `serve`, on the server."""
    return f"dashboards/{served_name(study)}.html"


def roll_deployment(post: Post, study: str) -> dict[str, Any]:
    wanted = {"flows": {"name": {"any_": ["roll-forward"]}}}
    served = {d["name"]: d for d in post("/deployments/filter", wanted).raise_for_status().json()}
    if served_name(study) not in served:
        raise InputError(f'No study "{study}" is served. Served: {", ".join(served) or "none"}.')
    found: dict[str, Any] = served[served_name(study)]
    return found


def announce_move(
    post: Post, study: str, levels: Mapping[str, float], date: datetime.date, *, again: bool = False
) -> bool:
    """Whether the move is new. Prefect soon forgets an event's id, so its runs are checked too."""
    deployment = roll_deployment(post, study)["id"]
    payload = {"levels": dict(sorted(levels.items())), "date": date.isoformat()}
    recent = {"deployments": {"id": {"any_": [deployment]}}, "sort": "EXPECTED_START_TIME_DESC"}

    def has_run(most: int) -> bool:
        runs = post("/flow_runs/filter", recent | {"limit": most}).raise_for_status().json()
        return any(payload.items() <= run["parameters"].items() for run in runs)

    if has_run(200):
        if again:
            post(
                f"/deployments/{deployment}/create_flow_run", {"parameters": payload}
            ).raise_for_status()
        return again
    key, deadline = uuid.UUID(digest([deployment, payload])[:32]), time.monotonic() + _TAKEN_SECONDS
    _send(post, MARKET_MOVE, study, key, payload)
    # An event is only in the server's memory until it has made its run.
    while not has_run(20):
        if time.monotonic() > deadline:
            asked = {"parameters": payload, "idempotency_key": str(key)}
            post(f"/deployments/{deployment}/create_flow_run", asked).raise_for_status()
            break
        time.sleep(0.2)
    return True


def announce_news(post: Post, study: str) -> None:
    _send(post, NEWS, study, uuid.uuid4(), {})


def _send(post: Post, kind: str, study: str, key: uuid.UUID, payload: Mapping[str, Any]) -> None:
    event = {
        "id": str(key),
        "event": kind,
        "occurred": datetime.datetime.now(datetime.UTC).isoformat(),
        "resource": {"prefect.resource.id": resource_id(study)},
        "payload": payload,
    }
    post("/events", [event]).raise_for_status()
