"""A run in progress."""

import datetime
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import pandas as pd
from prefect import Flow, get_run_logger

from proxyflow.tasks.outcome import Outcome, SetOff
from proxyflow.tasks.running._cluster import Cluster
from proxyflow.tasks.store import Ledger, Rehearsal, RunRecord, StepRecord, Store, is_named, runs_of
from proxylib.digests import digest_bytes, digest_file
from proxylib.errors import ProxyflowError, StoreError
from proxylib.exhibits import Table, columns, shown
from proxylib.heavy import Valuer
from proxylib.monitoring import Move
from proxylib.study import Study

# The record is rewritten as steps end, but no more often than this.
_SAVE_SECONDS = 1.0


class Progress:
    """Told what a run is doing. This one does nothing with it."""

    def started(self, name: str, scenarios: int | None = None) -> None: ...

    def advanced(self, name: str, scenarios: int) -> None: ...

    def ended(self, name: str, status: str) -> None: ...

    def said(self, text: str) -> None:
        """What is worth reading before the heavy runs are paid for."""


class WaitingError(ProxyflowError):
    """The run cannot go on until handed-off results are there."""


# The calibrate flow, which other flows are handed since tasks/ cannot import it.
Subflow = Flow[..., Any]


class Run:
    """A flow's stages are given it. They read the study and the store, but not the record."""

    def __init__(
        self, store: Store, study: Study, source: str, record: RunRecord, progress: Progress
    ) -> None:
        """`source` is the study as the flow was given it."""
        self.store, self.study, self.record, self.progress = store, study, record, progress
        self.id, self.started, self._source = record.run_id, record.started, source
        self.outcome, self.set_off = Outcome(), record.outcome(SetOff)
        self.cluster = Cluster(study.settings.cluster, self.warn)
        # From the study's base, which is the heavy model's, to where this run's stresses start.
        self.position = Move({}, {})
        self.round = 0  # of the feedback loop, or the monitor's calibration
        self._ledgers: dict[str, Ledger] = {}
        self._earlier: dict[str, Ledger] = {}
        self._steps: dict[str, StepRecord | None] = {}
        self._lock = threading.RLock()
        self._saved = time.monotonic()

    @property
    def day(self) -> datetime.date:
        return self.started.astimezone().date()

    def stand_at(self, levels: Mapping[str, float]) -> None:
        self.position = Move.between(self.study.settings.drivers, {}, levels)

    def stand_under(self, date: datetime.date) -> None:
        """The heavy model takes the curve of that day's rules."""
        self.study = self.study.on(date)

    @contextmanager
    def at_round(self, number: int) -> Iterator[None]:
        self.round = number
        try:
            yield
        finally:
            self.round = 0

    @contextmanager
    def at_base(self) -> Iterator[None]:
        """For stresses that are from the heavy model's own base."""
        position, self.position = self.position, Move({}, {})
        try:
            yield
        finally:
            self.position = position

    def in_round(self, name: str) -> str:
        """A step's name, made distinct from that of the same step in an earlier round."""
        return f"{name}-round{self.round + 1}" if self.round else name

    def must_redo(self, name: str) -> bool:
        """Whether `retry --step` named this step, or a group of batches that holds it."""
        redo = self.record.attempts[-1].redo
        return redo is not None and is_named(name, redo)

    def expect(self, name: str) -> None:
        """Keep a step's place, so that the record's order does not depend on which ends first."""
        with self._lock:
            self._steps.setdefault(name, None)

    def note(self, step: StepRecord) -> None:
        with self._lock:
            self._steps[step.name] = step
            self.record.attempts[-1].heavy_runs += step.heavy_runs
            self.record.steps = [step for step in self._steps.values() if step]
            if step.status != "failed" and time.monotonic() - self._saved > _SAVE_SECONDS:
                with suppress(StoreError):  # batches in hand must still be seen to their end
                    self.save()

    def save(self) -> None:
        with self._lock:
            self._saved = time.monotonic()
            self.record.save(self.store)

    def skip(self, name: str, reason: str) -> None:
        get_run_logger().info("Step %s is skipped. %s", name, reason)
        self.note(StepRecord(name=name, status="skipped", reason=reason))
        self.progress.ended(name, "skipped")

    def warn(self, *messages: str) -> None:
        with self._lock:
            for message in messages:
                if message not in self.record.warnings:
                    get_run_logger().warning("%s", message)
                    self.record.warnings.append(message)

    def show(self, table: Table) -> None:
        names, styles = zip(*table.columns, strict=True)
        rows = [list(map(shown, row, styles)) for row in table.rows]
        get_run_logger().info("%s", text := f"{table.title}:\n{columns([names, *rows], '  ')}")
        self.progress.said(text)

    def found(self, outcome: Outcome) -> None:
        """What is known so far, which the record keeps should the run go no further."""
        self.outcome, self.record.findings = outcome, outcome.findings
        self.remember(self.set_off)

    def remember(self, set_off: SetOff) -> None:
        self.set_off = set_off
        self.record.figures = self.outcome.model_dump(mode="json") | set_off.model_dump(mode="json")
        self.save()

    def stand_on(self, run_id: str) -> None:
        """`prune` keeps that run for as long as it keeps this one, and `verify` checks it too."""
        self.record.based_on = list(dict.fromkeys([*self.record.based_on, run_id]))

    def pin(self, **parameters: Any) -> None:
        """Settle parameters of the flow, so that a retry is not moved by prices that come later."""
        self.record.parameters |= parameters

    def others(self, flow: str) -> list[RunRecord]:
        """The study's other runs of a flow, newest first."""
        return [r for r in runs_of(self.store, self.record.study, flow) if r.run_id != self.id]

    def subflow(
        self, flow: Subflow, run_id: str, *, counts: bool = False, **parameters: Any
    ) -> RunRecord | None:
        """Its record; None if it could not start. With `counts` its heavy runs are this run's."""
        if (child := RunRecord.read(self.store, run_id)) and child.is_finished and not counts:
            return child
        flow(
            self._source,
            self.store.url,
            run_id,
            **parameters,
            started_by=self.id,
            return_state=True,
        )
        if child := RunRecord.read(self.store, run_id):
            self.record.waiting += child.waiting
            self.record.attempts[-1].heavy_runs += child.attempts[-1].heavy_runs * counts
        return child

    def ledger(self, valuer: Valuer) -> Ledger:
        identity = valuer.model.identity
        if identity not in self._ledgers:
            self._ledgers[identity] = Ledger(self.store, identity, self.warn, valuer.unchanged)
            self.record.models = list(self._ledgers)
        return self._ledgers[identity]

    def continued(self, valuer: Valuer, scenarios: pd.DataFrame) -> Valuer:
        """The model as an earlier release seeded it, if that release valued these scenarios."""
        if (earlier := valuer.earlier) is None:
            return valuer
        if (identity := earlier.model.identity) not in self._earlier:
            self._earlier[identity] = Ledger(
                self.real_store, identity, self.warn, earlier.unchanged
            )
        return earlier if self._earlier[identity].results(scenarios) else valuer

    def keep_inputs(self, names: Iterable[str]) -> None:
        """Copy into the record files that are not part of the study, such as prices."""
        self.keep_files({name: digest_file(self.study.path.parent / name) for name in names})

    def keep_files(self, files: Mapping[str, str]) -> None:
        """Copy input files into the record, if they still have these checksums."""
        for name, checksum in files.items():
            path = self.study.path.parent / name
            if self.record.files.get(name, "").startswith(checksum) or not path.is_file():
                continue
            content = path.read_bytes()
            if digest_bytes(content) != checksum:
                self.warn(f"{name} changed during the run, so the record has no copy of it.")
                continue
            self.record.files[name] = self.store.put(content, "file")
            if path.stat().st_mode & 0o100 and name not in self.record.executable:
                self.record.executable.append(name)

    @property
    def is_rehearsal(self) -> bool:
        """Whether this only repeats a run, and so must set nothing off."""
        return isinstance(self.store, Rehearsal)

    @property
    def real_store(self) -> Store:
        return self.store.real if isinstance(self.store, Rehearsal) else self.store

    @property
    def tasks(self) -> int:
        """How many Prefect tasks have ended."""
        return sum(step.status != "skipped" for step in self.record.steps)

    def summary(self) -> dict[str, Any]:
        return self.record.summary(self.store)


def described(error: BaseException) -> str:
    """An error in one line. Only those not written for users need their type."""
    if isinstance(error, ProxyflowError):
        return str(error)
    if not isinstance(error, Exception):
        return "The run was interrupted."
    return f"{type(error).__name__}: {error}"


RUN: ContextVar[Run] = ContextVar("run")
