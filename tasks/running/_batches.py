"""Heavy batches: Prefect tasks in threads, each of which hands its scenarios to Dask."""

import threading
import time
from collections.abc import Sequence
from typing import Any

import pandas as pd
from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.states import Completed

from proxyflow.tasks.running._cluster import NoWorkerError
from proxyflow.tasks.running._outage import progress_shown
from proxyflow.tasks.running._run import Run, described
from proxyflow.tasks.store import StepRecord
from proxylib.errors import HeavyModelError, StoreError, listed
from proxylib.heavy import HandOff, UnlikeWorkerError, UnusableResultsError, Valuer, require_finite


class Batch:
    def __init__(self, run: Run, valuer: Valuer, name: str, scenarios: pd.DataFrame) -> None:
        self.run, self.valuer, self.scenarios = run, valuer, scenarios
        self.record = StepRecord(name=name, status="failed")
        self.ledger = run.ledger(valuer)
        self.redo = run.must_redo(name)
        self.wanted = scenarios if self.redo else self.ledger.missing(scenarios)
        self.worth_retrying = self.stops_all = False

    def value(self) -> None:
        started = time.perf_counter()
        try:
            if len(self.wanted) and not self.redo:
                self.ledger.refresh()
                self.wanted = self.ledger.missing(self.scenarios)
            if len(self.wanted):
                self._value_wanted()
            for results in self.ledger.results(self.scenarios):
                require_finite(self.valuer.outputs(results), self.scenarios.loc[results.index])
            self.record.status = "computed" if len(self.wanted) else "reused"
            self.record.reason = None
        except Exception as error:
            self.record.reason = described(error)
            self.stops_all = isinstance(error, StoreError | NoWorkerError | UnlikeWorkerError)
            self.worth_retrying = not (self.stops_all or isinstance(error, UnusableResultsError))
            for note in filter(None, getattr(error, "__notes__", ())):
                get_run_logger().error("%s", note)
            raise
        finally:
            self.record.seconds = round(time.perf_counter() - started, 3)

    def _value_wanted(self) -> None:
        model = self.valuer.model
        assert not isinstance(model, HandOff)
        valuation = self.run.cluster.call(model, self.wanted)
        if others := self.valuer.changed(valuation.files_read):
            raise UnlikeWorkerError(
                f"The model read {listed(others)} on a worker whose copy differs from the "
                "study's, or it changed during the run. List it in the model's `files`, so that "
                "it is sent. These results are not stored."
            )
        if valuation.log:
            get_run_logger().info("%s", valuation.log)
        try:
            outputs = self.valuer.outputs(valuation.results)
        except UnusableResultsError:
            # The slip is in [outputs], so the results are worth keeping.
            outputs = valuation.results
        require_finite(outputs, self.wanted)
        self.ledger.add(self.wanted, valuation.results, valuation.files_read)
        self.record.heavy_runs = len(self.wanted)


@task(cache_policy=NO_CACHE, persist_result=False)
def _value_batch(batch: Batch) -> Any:
    """Value on the cluster those of a batch's scenarios that the store does not have."""
    batch.value()
    return Completed(name="Reused") if batch.record.status == "reused" else None


def run_batches(run: Run, label: str, batches: Sequence[Batch]) -> None:
    """Run every batch to its end, unless the store or the cluster fails; raise if any failed."""
    if any(len(batch.wanted) for batch in batches):
        run.cluster.start()
    total = sum(len(batch.scenarios) for batch in batches)
    done = list[int]()
    with progress_shown(f"{label}: {total:,} scenarios", lambda: 100 * sum(done) / total):
        _run_each(run, label, batches, done)
    if failed := [batch.record for batch in batches if batch.record.reason]:
        others = f" Also failed: {listed(step.name for step in failed[1:])}." * (len(failed) > 1)
        raise HeavyModelError(f"Batch {failed[0].name} failed. {failed[0].reason}{others}")


def _run_each(run: Run, label: str, batches: Sequence[Batch], done: list[int]) -> None:
    """`done` gains each batch's count of scenarios as it ends."""
    ended, waiting = threading.Semaphore(0), list(reversed(batches))
    running: dict[Batch, Any] = {}
    while waiting or running:
        # Enough to keep the workers fed, and few enough that "Running" in the UI is true.
        room = max(4, 2 * run.cluster.threads()) - len(running) if waiting else 0
        for batch in [waiting.pop() for _ in range(min(room, len(waiting)))]:
            run.expect(batch.record.name)
            running[batch] = _submit(batch)
            running[batch].add_done_callback(lambda _: ended.release())
        ended.acquire(timeout=1)
        for batch in [batch for batch, future in running.items() if future.wrapped_future.done()]:
            running.pop(batch).wait()
            if batch.record.status == "failed":
                batch.record.reason = batch.record.reason or "Prefect did not run it."
            run.note(batch.record)
            if batch.stops_all:
                waiting.clear()
            run.progress.advanced(label, len(batch.scenarios))
            done.append(len(batch.scenarios))


def _submit(batch: Batch) -> Any:
    settings, ids = batch.valuer.settings, batch.scenarios.index
    return _value_batch.with_options(
        name="heavy batch",
        task_run_name=batch.record.name,
        description=f"{len(ids):,} scenarios, from {ids[0]} to {ids[-1]}",
        retries=settings.retries,
        retry_delay_seconds=settings.retry_seconds,
        retry_condition_fn=lambda *_, **__: batch.worth_retrying and not batch.run.cluster.closed,
    ).submit(batch)
