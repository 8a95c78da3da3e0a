"""Taking a flow from its arguments to its report, and keeping its record whatever happens."""

import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.events import emit_event
from prefect.runtime import flow_run

from proxyflow.tasks.declaration import SERVED, Declaration
from proxyflow.tasks.events import NEWS, resource_id
from proxyflow.tasks.outcome import Outcome, SetOff, Solvency
from proxyflow.tasks.running._outage import outlive_leases
from proxyflow.tasks.running._run import RUN, Progress, Run, WaitingError, described
from proxyflow.tasks.running._step import step
from proxyflow.tasks.running._telling import deliver_alerts, post_alert
from proxyflow.tasks.store import Attempt, RunRecord, Store, process_tag
from proxyflow.tasks.store.publishing import publish
from proxyflow.tasks.versions import versions
from proxylib import report
from proxylib.errors import InputError, StoreError
from proxylib.study import Study, load_study

Found = TypeVar("Found", bound=Outcome)

if SERVED in os.environ:
    outlive_leases()


@dataclass
class Caller:
    """What a command in the same process lends to a flow, and the run that it gets back."""

    study: Study | None = None
    progress: Progress = field(default_factory=Progress)
    run: Run | None = None
    store: Store | None = None


_CALLER: ContextVar[Caller | None] = ContextVar("caller", default=None)


@contextmanager
def called_by(caller: Caller) -> Iterator[None]:
    token = _CALLER.set(caller)
    try:
        yield
    finally:
        _CALLER.reset(token)


def served(study: str) -> str:
    """A study names code, so a deployment's run may be of no other than its own."""
    own = os.environ.get(SERVED)
    if own and Path(study).resolve() not in (Path(own).resolve(), Path(own).resolve().parent):
        raise InputError(f"This deployment runs only {own}. To run another study, serve it.")
    return study


def flow_run_name() -> str:
    """The study and the date, which is how people look for a run in the UI."""
    path = Path(flow_run.parameters["study"])
    name = path.parent.name if path.name == "study.toml" else path.stem
    if (caller := _CALLER.get()) and caller.study:
        name = caller.study.settings.name
    else:
        with suppress(InputError):
            name = load_study(served(str(path))).settings.name
    if date := flow_run.parameters.get("date"):
        return f"{name} {date}"
    return f"{name} {datetime.now(UTC):%Y-%m-%d %H:%M}"


def conduct(
    declared: Declaration,
    find: Callable[..., Found],
    where: tuple[str, str | None, str | None, str | None],
    parameters: Mapping[str, Any],
    act: Callable[[Run, Found], None] | None = None,
) -> dict[str, Any]:
    """Record and publish the outcome of `find(run, **parameters)`, act on it, and give its JSON.

    `where` has the arguments that every flow takes: `study`, `store`, `run_id` and `redo`.
    """
    with _recorded_run(declared, *where, parameters) as run:
        if declared.needs == "drivers":
            run.found(Solvency())  # so that a run which fails has the keys of one that does not
        run.found(outcome := find(run, **parameters))
        # An outcome's digest is that of its JSON, which lacks the last two.
        document = _report(run.record.study, outcome, outcome.findings, outcome.evidence).load()
        _publish(run, document)
        if act and not run.is_rehearsal:
            warnings = len(run.record.warnings)
            act(run, outcome)
            if len(run.record.warnings) > warnings:
                publish(run.store, run.record, document)
    is_news = declared.needs == "drivers" and parameters.get("act", True)
    if is_news and run.record.is_finished and not run.is_rehearsal:
        emit_event(NEWS, {"prefect.resource.id": resource_id(run.record.study)})
    return run.summary()


@step("report")
def _report(study: str, outcome: Outcome, *_: object) -> report.Document:
    """The report's text, tables and charts."""
    return report.drawn(outcome.report(study))


def _publish(run: Run, document: report.Document) -> None:
    """Put the report in the store, and its first screen and main charts in the Prefect UI."""
    stamp = publish(run.store, run.record, document)
    run.record.has_report = True
    location = run.store.location(run.record.path("report.html"))
    summary = report.to_markdown(document, stamp, location)
    create_markdown_artifact(summary, key=f"{run.record.flow}-summary")
    if charts := report.charts_markdown(document):
        create_markdown_artifact(charts, key=f"{run.record.flow}-charts")


@contextmanager
def _recorded_run(
    declared: Declaration,
    study: str,
    store: str | None,
    run_id: str | None,
    redo: str | None,
    parameters: Mapping[str, Any],
) -> Iterator[Run]:
    """A new run, or another attempt at the one with this id.

    With no id it takes one from Prefect's, so that the UI's Retry button carries on the same run.
    """
    caller, flow = _CALLER.get() or Caller(), declared.name
    served(study)
    opened = (caller.store or Store(store)).open(create=True)
    run_id = run_id or f"{flow_run.scheduled_start_time:%Y%m%d-%H%M%S}-{str(flow_run.id)[-6:]}"
    earlier = RunRecord.read(opened, run_id)
    with ExitStack() as stack:
        if earlier:
            earlier.allow_retry(opened, redo)
        if earlier and earlier.flow != flow:
            raise InputError(f"Run {run_id} is of the {earlier.flow} flow, not {flow}.")
        if earlier and not Path(study).exists():
            scratch = stack.enter_context(
                tempfile.TemporaryDirectory(prefix="proxyflow-study-", ignore_cleanup_errors=True)
            )
            loaded = load_study(earlier.restore(opened, Path(scratch)))
        else:
            lent = caller.study if caller.study and str(caller.study.path) == study else None
            loaded = lent or load_study(study)
        loaded.require(declared.needs)
        if earlier and earlier.is_finished and earlier.study_digest != loaded.digest:
            raise InputError(
                f"{study} or its files have changed since run {run_id} finished. Start a new "
                "run: it reuses whatever has not changed."
            )
        attempt = Attempt(
            started=datetime.now(UTC),
            prefect_run=flow_run.id,
            redo=redo,
            versions=versions(),
            process=process_tag(),
        )
        record = RunRecord(
            run_id=run_id,
            flow=flow,
            study=loaded.settings.name,
            study_path=earlier.study_path if earlier else str(loaded.path),
            study_digest=loaded.digest,
            seed=loaded.settings.seed,
            files={},
            models=[],
            parameters=dict(parameters),
            figures=earlier.outcome(SetOff).model_dump(mode="json") if earlier else {},
            attempts=[*(earlier.attempts if earlier else ()), attempt],
        )
        run = Run(opened, loaded, study, record, caller.progress)
        caller.run = caller.run or run
        stack.callback(RUN.reset, RUN.set(run))
        stack.callback(run.cluster.close)
        with _closing(run):
            get_run_logger().info("Run %s of %s, in %s.", run_id, record.study, opened.url)
            run.keep_files(loaded.kept_files)
            run.save()
            run.warn(*loaded.doubts())
            for doubt in record.warnings:
                run.progress.said(f"Check: {doubt}")
            yield run


@contextmanager
def _closing(run: Run) -> Iterator[None]:
    attempt = run.record.attempts[-1]
    try:
        try:
            yield
            attempt.status = "findings" if run.record.findings else "completed"
        except WaitingError as waiting:
            attempt.status = "waiting"
            get_run_logger().warning("%s", waiting)
        attempt.ended = datetime.now(UTC)
        run.save()
    except BaseException as error:
        attempt.status, attempt.error, attempt.ended = "failed", described(error), datetime.now(UTC)
        with suppress(StoreError):  # the first error is the one to tell
            run.save()
            if SERVED in os.environ and isinstance(error, Exception) and _is_unattended(run):
                # Once a day for each cause.
                key, flow = [run.day, run.record.flow, attempt.error], run.record.flow
                post_alert(run, key, f"a {flow} run failed", [attempt.error], {})
                deliver_alerts(run)
        raise


def _is_unattended(run: Run) -> bool:
    return bool(run.record.parameters.get("act"))
