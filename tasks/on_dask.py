"""What runs on a Dask worker or scheduler. It imports no Prefect, which is slow to load."""

import multiprocessing
from typing import Any

import pandas as pd
from distributed import get_worker

from proxylib.heavy import Valuation, call_packed
from proxylib.processes import IS_ABANDONED


def value_batch(model: bytes, scenarios: pd.DataFrame) -> Valuation:
    # Dask makes its workers daemons, and Python lets no daemon start a process.
    multiprocessing.current_process().daemon = False
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    # Dask cannot stop a thread. It only marks the task, once its client cancels it or goes.
    token = IS_ABANDONED.set(lambda: task.state == "cancelled")
    try:
        return call_packed(model, scenarios)
    finally:
        IS_ABANDONED.reset(token)


def keep_silent_workers(dask_scheduler: Any) -> None:
    """A model may hold the interpreter lock for an hour, and its worker then sends no heartbeat."""
    if check := dask_scheduler.periodic_callbacks.get("worker-ttl"):
        check.stop()
