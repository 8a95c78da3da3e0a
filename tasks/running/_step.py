"""A step: a Prefect task whose output is stored under the digest of all that makes it."""

import dataclasses
import time
import typing
from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any, Generic, ParamSpec, TypeVar

import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.states import Completed

from proxyflow.tasks.running._run import RUN, Run, described
from proxyflow.tasks.store import DamagedError, StepRecord, Stored, find_step, keep_step
from proxyflow.tasks.versions import code_digest
from proxylib.digests import digest

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


class Step(Generic[Arguments, Value]):
    """The function must depend on its arguments alone, since they are its key."""

    def __init__(self, name: str, function: Callable[Arguments, Value], redo: bool = False) -> None:
        self.name, self._function, self._redo = name, function, redo
        self._question: str | None = None

    def named(self, name: str, *, redo: bool = False) -> "Step[Arguments, Value]":
        """The same step under another name, for a flow that takes it more than once."""
        return Step(name, self._function, redo)

    def lasting(
        self, question: object, name: str | None = None, *, redo: bool = False
    ) -> "Step[Arguments, Value]":
        """For a choice of heavy runs, which is stored under the `question` alone.

        So it stands in a later release, on another machine, and when results are corrected.
        """
        lasting = self.named(name or self.name, redo=redo)
        lasting._question = digest([lasting.name, question])
        return lasting

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Stored[Value]:
        run = RUN.get()
        if (name := run.in_round(self.name)) != self.name:
            run.record.final[self.name] = name
        named = copy(self)
        named.name = name
        return named._call(run, args, kwargs)

    def _call(self, run: Run, args: Any, kwargs: Any) -> Stored[Value]:
        upstream = _references([*args, *kwargs.values()])
        redo = self._redo or run.must_redo(self.name)
        if (key := self._question) is None:
            key = digest([self._function.__qualname__, code_digest(), args, sorted(kwargs.items())])
            redo = redo or any(stored.redone for stored in upstream)
        work = partial(self._perform, run, key, redo, partial(self._function, *args, **kwargs))
        # The UI draws the flow's graph from what each task waits for.
        state = self._as_task(work, [stored.origin for stored in upstream])
        stored: Stored[Value] = state.result()
        stored.origin = state
        return stored

    def _as_task(self, work: Callable[[], Any], after: list[Any]) -> Any:
        named = _task.with_options(
            name=self.name, task_run_name=self.name, description=self._function.__doc__
        )
        return named(work, wait_for=after, return_state=True)

    def _perform(self, run: Run, key: str, redo: bool, compute: Callable[[], Value]) -> Any:
        record = StepRecord(name=self.name, status="failed", key=key)
        started = time.perf_counter()
        run.progress.started(self.name)
        try:
            if not redo and (stored := self._find(run, key)):
                record.status, record.output = "reused", stored.output
                return Completed(name="Reused", data=stored)
            stored = Stored.keep(run.store, compute())
            keep_step(run.store, key, stored.output)
            stored.redone = redo
            record.status, record.output = "computed", stored.output
            return stored
        except BaseException as error:
            record.reason = described(error)
            raise
        finally:
            record.seconds = round(time.perf_counter() - started, 3)
            run.progress.ended(self.name, record.status)
            run.note(record)

    def _find(self, run: Run, key: str) -> Stored[Value] | None:
        try:
            output = find_step(run.real_store if self._question else run.store, key)
        except DamagedError as error:
            run.warn(f"{error} Step {self.name} is computed again.")
            return None
        shape = typing.get_type_hints(self._function)["return"]
        return Stored(run.store, output, shape) if output else None


def step(name: str) -> Callable[[Callable[Arguments, Value]], Step[Arguments, Value]]:
    return lambda function: Step(name, function)


@step("table")
def keep_table(table: pd.DataFrame) -> pd.DataFrame:
    """A table as it was understood."""
    return table


@task(cache_policy=NO_CACHE, persist_result=False)
def _task(work: Callable[[], Any]) -> Any:
    return work()


def _references(value: object) -> list[Stored[Any]]:
    if isinstance(value, Stored):
        return [value]
    if dataclasses.is_dataclass(value):
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    members = value.values() if isinstance(value, dict) else value
    if isinstance(value, dict | list | tuple):
        return [found for member in typing.cast(Any, members) for found in _references(member)]
    return []
