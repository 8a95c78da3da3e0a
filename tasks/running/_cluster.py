"""The Dask cluster that heavy batches run on. It is started only if one must."""

import logging
import os
import pickle
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any

import pandas as pd

from proxyflow.tasks.running._turns import Turns
from proxylib.errors import HeavyModelError, InputError, ProxyflowError
from proxylib.heavy import (
    ClusterSettings,
    Guarded,
    HeavyModel,
    Needs,
    Valuation,
    agreed,
    at_hand,
)
from proxylib.threads import thread_count

_LOCAL = {
    "distributed.worker.daemon": False,
    "distributed.scheduler.worker-ttl": None,
    "distributed.scheduler.allowed-failures": 0,
    "distributed.worker.profile.enabled": False,
    # Dask's own value makes every large array a fresh request to the system.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    "distributed.nanny.environ.NUMBA_NUM_THREADS": 1,
}


_SMALL_BYTES = 1_000_000


class NoWorkerError(ProxyflowError):
    """The cluster has had no worker for longer than the study allows."""


class Cluster:
    def __init__(self, settings: ClusterSettings, warn: Callable[[str], None]) -> None:
        asked = os.environ.get("PROXYFLOW_WORKERS", "")
        if asked and not (asked.isdecimal() and int(asked) > 0):
            raise InputError(f'PROXYFLOW_WORKERS is "{asked}". It should be a count.')
        self._workers = int(asked) if asked else settings.workers or thread_count()
        self._address = os.environ.get("PROXYFLOW_SCHEDULER") or (not asked and settings.scheduler)
        self._patience, self._warn = settings.wait_seconds, warn
        self._stack = ExitStack()
        self._client: Any = None
        self._sent: dict[str, Any] = {}
        self._lock, self._turns = threading.Lock(), Turns()
        self._counting, self._threads, self._counted = threading.Lock(), 0, 0.0
        self.closed = False

    def start(self) -> None:
        if self._client is not None:
            return
        import dask
        from distributed import Client, LocalCluster

        if self._address:
            try:
                client = Client(self._address, set_as_default=False, timeout=10)
            except (OSError, ValueError) as error:
                raise ProxyflowError(
                    f"No Dask scheduler answers at {self._address} ({error}). Start it, or leave "
                    "the address out to use this machine."
                ) from None
        else:
            self._stack.enter_context(dask.config.set(_LOCAL))
            local = LocalCluster(
                n_workers=self._workers,
                threads_per_worker=1,
                memory_limit=0,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                silence_logs=logging.CRITICAL,
            )
            self._stack.callback(local.close)
            client = Client(local, set_as_default=False)
        self._stack.callback(client.close)
        self._client = client
        if self._address:
            self._settle()

    def _settle(self) -> None:
        from proxyflow.tasks.on_dask import keep_silent_workers

        try:
            self._client.run_on_scheduler(keep_silent_workers)
        except Exception as error:  # whatever a scheduler without proxyflow raises
            self._warn(
                f"The Dask scheduler's settings could not be checked ({type(error).__name__}). "
                "Unless its distributed.scheduler.worker-ttl is null, it drops a worker whose "
                "model is silent for five minutes."
            )

    def threads(self) -> int:
        """As counted within the last second, since every batch in hand keeps asking."""
        with self._counting:
            if self._client and (not self._threads or time.monotonic() - self._counted > 1):
                self._threads = int(sum(self._client.nthreads().values()))
                self._counted = time.monotonic()
            return self._threads

    def call(self, model: HeavyModel, scenarios: pd.DataFrame) -> Valuation:
        """The model on a worker."""
        from distributed import KilledWorker

        # Dask blames every batch that a dead worker held. Only one that had the cluster to itself
        # is surely the culprit, but that idles the other workers, so it is the last resort.
        for turn in (self._turns.shared, self._turns.shared, self._turns.alone):
            with turn(), suppress(KilledWorker):
                return self._call(model, scenarios)
        raise HeavyModelError(
            "The worker died, more than once: the model crashed or ran out of memory. "
            "A smaller batch_size needs less."
            + " Dask also ends a worker at its --memory-limit; 0 lifts that."
            * bool(self._address)
        )

    def _call(self, model: HeavyModel, scenarios: pd.DataFrame) -> Valuation:
        from distributed import KilledWorker

        from proxyflow.tasks.on_dask import value_batch

        self._wait(lambda: self.threads() > 0)
        with self._lock, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(value_batch, self._sendable(model), scenarios, pure=False)

        def has_ended() -> bool:
            with suppress(TimeoutError):
                future.exception(timeout=1)
            return bool(future.done())

        try:
            self._wait(has_ended)
        except NoWorkerError:
            future.cancel()
            raise
        if future.status == "error" and not isinstance(
            future.exception(), ProxyflowError | KilledWorker
        ):
            self._vetted(model.needs)  # a worker of an earlier release cannot even say that it is
        valuation: Valuation = future.result()
        return valuation

    def _wait(self, has_happened: Callable[[], bool]) -> None:
        staffed = time.monotonic()
        while not self.closed:
            if has_happened():
                return
            if self.threads():
                staffed = time.monotonic()
            elif time.monotonic() - staffed > self._patience:
                raise NoWorkerError(
                    f"The cluster has had no worker for {self._patience:g} seconds. Start some, or "
                    "raise cluster.wait_seconds."
                )
            else:
                time.sleep(0.2)
        raise ProxyflowError("The run was interrupted.")

    def _vetted(self, needs: Needs) -> Needs:
        """The needs, once every worker of the user's cluster has been seen to meet them."""
        if not self._address:
            return needs
        answers = self._client.run(at_hand, list(needs), on_error="return")
        return agreed(
            needs,
            {
                # One that cannot run our function has no proxyflow, or an earlier one.
                f"worker {address}": found if isinstance(found, dict) else dict.fromkeys(needs)
                for address, found in answers.items()
                if not isinstance(found, OSError)  # it has just left
            },
        )

    def _sendable(self, model: HeavyModel) -> Any:
        """A small model goes with each batch, or Dask crowds batches onto the worker with it."""
        sent = self._sent.get(model.identity)
        if sent is None or getattr(sent, "status", None) in ("error", "cancelled"):
            packed = pickle.dumps(Guarded(model, self._vetted(model.needs)))
            # Submitted rather than scattered, so that it outlives the worker that holds it.
            self._sent[model.identity] = (
                packed
                if len(packed) < _SMALL_BYTES
                else self._client.submit(bytes, packed, pure=False)
            )
        return self._sent[model.identity]

    def close(self) -> None:
        self.closed = True
        self._stack.close()
