"""The store: steps, heavy results and the records of runs. It needs neither Prefect nor Dask."""

from proxyflow.tasks.store._checking import check_run
from proxyflow.tasks.store._claims import claimed
from proxyflow.tasks.store._comparing import Changes, Differences, differences
from proxyflow.tasks.store._ledger import Ledger
from proxyflow.tasks.store._liveness import has_ended, process_tag
from proxyflow.tasks.store._outbox import Alert, Channel, undelivered
from proxyflow.tasks.store._pruning import plan_pruning
from proxyflow.tasks.store._record import (
    Attempt,
    RunRecord,
    SignOff,
    StepRecord,
    current_calibration,
    find_run,
    is_named,
    list_runs,
    runs_of,
)
from proxyflow.tasks.store._rehearsal import Rehearsal
from proxyflow.tasks.store._requests import Request, keep_request, request_name, requests_to
from proxyflow.tasks.store._store import DamagedError, Store
from proxyflow.tasks.store._stored import Blocks, Output, Runs, Stored, Table, find_step, keep_step

__all__ = [
    "Alert",
    "Attempt",
    "Blocks",
    "Changes",
    "Channel",
    "DamagedError",
    "Differences",
    "Ledger",
    "Output",
    "Rehearsal",
    "Request",
    "RunRecord",
    "Runs",
    "SignOff",
    "StepRecord",
    "Store",
    "Stored",
    "Table",
    "check_run",
    "claimed",
    "current_calibration",
    "differences",
    "find_run",
    "find_step",
    "has_ended",
    "is_named",
    "keep_request",
    "keep_step",
    "list_runs",
    "plan_pruning",
    "process_tag",
    "request_name",
    "requests_to",
    "runs_of",
    "undelivered",
]
