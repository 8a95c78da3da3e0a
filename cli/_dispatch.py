"""Starting the served deployments' runs: one of each at a time, oldest first, each in a process.

Prefect's own runner would queue them by slots on the server. A slot outlives a run that is killed,
and a run is ended if it cannot renew its slot during an outage. Here the queue is only the runs'
states in the server's database, so whatever is killed, the next look at it puts things right.
"""

import datetime
import json
import os
import sys
import time
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from subprocess import Popen
from typing import Any, NamedTuple

import httpx

from proxyflow.cli._server import Server
from proxyflow.tasks.declaration import SERVED
from proxylib.processes import child_process

FlowRun = dict[str, Any]
_UNDER_WAY = ["PENDING", "RUNNING", "CANCELLING"]
_MOST_AT_ONCE, _MOST_STARTS = 5, 5
_POLL_SECONDS, _CANCEL_SECONDS = 0.5, 30


class Deployment(NamedTuple):
    entrypoint: str
    study: str
    # Told of each run that ends badly.
    on_failure: Callable[[FlowRun], None]


@dataclass
class _Job:
    run_id: str
    process: "Popen[bytes]"
    stack: ExitStack
    cancelled: float | None = None


class Dispatcher:
    def __init__(self, server: Server, deployments: Mapping[str, Deployment]) -> None:
        self._server, self._deployments = server, deployments
        self._jobs: dict[str, _Job] = {}
        self._starts, self._ended = Counter[str](), list[str]()

    def serve(self) -> None:
        """Until interrupted. Runs under way then end, and the next `serve` resumes them."""
        try:
            while True:
                with suppress(httpx.HTTPError):  # the server is being started again
                    self._settle()
                    self._start_what_is_due()
                    self._tell_of_failures()
                time.sleep(_POLL_SECONDS)
        finally:
            for job in self._jobs.values():
                job.stack.close()

    def _post(self, path: str, body: object) -> Any:
        return self._server.post(path, body).raise_for_status().json()

    def _runs(self, states: list[str], deployments: list[str], **more: object) -> list[FlowRun]:
        wanted = {
            "deployment_id": {"any_": deployments},
            "state": {"type": {"any_": states}},
            **more,
        }
        body = {"flow_runs": wanted, "sort": "EXPECTED_START_TIME_ASC", "limit": 50}
        return list(self._post("/flow_runs/filter", body))

    def _set(
        self, run: FlowRun, kind: str, name: str, why: str = "", *, force: bool = True
    ) -> bool:
        details = {"scheduled_time": _now()} if kind == "SCHEDULED" else {}
        state = {"type": kind, "name": name, "message": why or None, "state_details": details}
        answer = self._post(f"/flow_runs/{run['id']}/set_state", {"state": state, "force": force})
        if why:
            print(f"{run['name']}: {name.lower()}. {why}", file=sys.stderr)
        return bool(answer["status"] == "ACCEPT")

    def _settle(self) -> None:
        """A run that is under way with no process of ours has died."""
        for deployment, job in list(self._jobs.items()):
            is_late = job.cancelled and time.monotonic() - job.cancelled > _CANCEL_SECONDS
            if is_late or job.process.poll() is not None:
                job.stack.close()
                del self._jobs[deployment]
                if job.cancelled:  # to Prefect's engine, the signal looked like a crash
                    self._set({"id": job.run_id}, "CANCELLED", "Cancelled")
                self._ended.append(job.run_id)
        jobs = {job.run_id: job for job in self._jobs.values()}
        for run in self._runs(_UNDER_WAY, list(self._deployments)):
            is_cancelled = run["state_type"] == "CANCELLING"
            if (job := jobs.get(run["id"])) is None:  # type: ignore[assignment]
                self._bury(run, is_cancelled=is_cancelled)
            elif is_cancelled and not job.cancelled:
                job.cancelled = time.monotonic()
                job.process.terminate()

    def _tell_of_failures(self) -> None:
        if self._ended:
            for run in self._runs(
                ["FAILED", "CRASHED"], list(self._deployments), id={"any_": self._ended}
            ):
                self._deployments[run["deployment_id"]].on_failure(run)
            self._ended.clear()

    def _bury(self, run: FlowRun, *, is_cancelled: bool) -> None:
        inside = {
            "parent_flow_run_id": {"any_": [run["id"]]},
            "state": {"type": {"any_": _UNDER_WAY}},
        }
        for child in self._post("/flow_runs/filter", {"flow_runs": inside}):
            self._set(child, "CRASHED", "Crashed")
        self._starts[run["id"]] += 1
        if is_cancelled:
            self._set(run, "CANCELLED", "Cancelled")
        elif self._starts[run["id"]] >= _MOST_STARTS:
            del self._starts[run["id"]]
            self._set(run, "CRASHED", "Crashed", f"Its process died {_MOST_STARTS} times.")
        else:
            self._set(run, "SCHEDULED", "Resuming", "Its process had died.")

    def _start_what_is_due(self) -> None:
        if not (idle := [one for one in self._deployments if one not in self._jobs]):
            return
        # Asked in this way, the server shows the deployments as ready.
        asked = {"deployment_ids": list(self._deployments), "scheduled_before": _now(), "limit": 1}
        if not self._post("/deployments/get_scheduled_flow_runs", asked):
            return
        due = self._runs(["SCHEDULED"], idle, next_scheduled_start_time={"before_": _now()})
        for run in due:
            if run["deployment_id"] in self._jobs or len(self._jobs) >= _MOST_AT_ONCE:
                continue
            if later := _successor(run, due):
                self._set(run, "CANCELLED", "Superseded", f"Run {later['id']} asks for the same.")
            elif self._set(run, "PENDING", "Pending", force=False):
                self._start(run)

    def _start(self, run: FlowRun) -> None:
        """The code is the deployment's as it was served, whatever the server now says."""
        deployment, stack = self._deployments[run["deployment_id"]], ExitStack()
        own = {
            "PREFECT__FLOW_RUN_ID": run["id"],
            "PREFECT__FLOW_ENTRYPOINT": deployment.entrypoint,
            SERVED: deployment.study,
        }
        command = [sys.executable, "-P", "-m", "prefect.engine"]
        process = stack.enter_context(child_process(command, env=os.environ | own))
        self._jobs[run["deployment_id"]] = _Job(run["id"], process, stack)


def _successor(run: FlowRun, due: list[FlowRun]) -> FlowRun | None:
    """A later run that would do the same work, as after missed turns of a schedule."""

    def work(one: FlowRun) -> str:
        return json.dumps([one["deployment_id"], one["parameters"]], sort_keys=True)

    later = due[due.index(run) + 1 :] * (not run["run_count"])
    return next((one for one in later if work(one) == work(run)), None)


def _now() -> str:
    return datetime.datetime.now(datetime.UTC).isoformat()
