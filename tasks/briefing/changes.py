"""The analysis of change between stored runs, and a study's log of model changes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import TypeVar

from proxyflow.tasks.briefing.snapshots import has_scr, snapshot_of
from proxyflow.tasks.store import (
    RunRecord,
    Store,
    Stored,
    differences,
    find_step,
    keep_step,
    runs_of,
)
from proxyflow.tasks.versions import code_digest
from proxylib.change import Analysis, LogEntry, Signed, analyse, change_log
from proxylib.digests import digest
from proxylib.errors import InputError, StoreError
from proxylib.exhibits import Result
from proxylib.study import StudyFile

Found = TypeVar("Found", bound=Result)


def remembered(
    store: Store,
    kind: type[Found],
    records: Sequence[RunRecord],
    asked: object,
    find: Callable[[], Found],
) -> Found:
    """Kept as a step is, where the store can be written."""
    runs = [(r.run_id, r.figures, r.files, [step.output for step in r.steps]) for r in records]
    key = digest([kind.__name__, code_digest(), runs, asked])
    with suppress(StoreError):
        if output := find_step(store, key):
            return Stored[Found](store, output, kind).load()
    found = find()
    with suppress(StoreError):
        keep_step(store, key, Stored.keep(store, found).output)
    return found


def explained(store: Store, first: RunRecord, second: RunRecord, shapley: bool = False) -> Analysis:
    def find() -> Analysis:
        return analyse(snapshot_of(store, first), snapshot_of(store, second), shapley=shapley)

    return remembered(store, Analysis, [first, second], shapley, find)


def logged(store: Store, settings: StudyFile) -> list[LogEntry]:
    records = [r for r in runs_of(store, settings.name, "calibrate") if r.sign_off(store)][::-1]
    if not (records := list(filter(has_scr, records))):
        raise InputError(
            f'Study "{settings.name}" has no signed-off calibration with an SCR in {store.url}. '
            "`proxyflow sign-off` makes one."
        )
    return list(change_log(_history(store, records), settings.model_change))


def _history(store: Store, records: list[RunRecord]) -> Iterator[tuple[Signed, Analysis | None]]:
    for before, record in zip([None, *records], records, strict=False):
        signed = record.sign_off(store)
        assert signed and record.headline
        analysis = explained(store, before, record) if before else None
        entry = Signed(
            run_id=record.run_id,
            date=record.figures["date"],
            by=signed.by,
            at=signed.at,
            comment=signed.comment,
            headline=record.headline,
            changed=list(_changed(store, before, record, analysis)) if before and analysis else [],
        )
        yield entry, analysis


def _changed(
    store: Store, first: RunRecord, second: RunRecord, analysis: Analysis
) -> Iterator[str]:
    found, studies = (
        differences(store, first, second),
        [next(iter(r.files)) for r in (first, second)],
    )
    # A matrix that only follows the drivers into another order has not changed.
    is_joined_alike = not any(one.parts for one in analysis.changes if one.cause == "dependence")
    if is_joined_alike and any("correlation[" in key for key in found.study):
        yield "the order or the list of the correlations' drivers"
    for key, (old, new) in found.study.items():
        if key.startswith("dashboard.") or (is_joined_alike and "correlation[" in key):
            continue
        yield f"{key}: {'none' if old is None else old} → {'none' if new is None else new}"
    yield from (f"the file {name}" for name in found.files if name not in studies)
    if "proxyflow" in found.software:
        yield "proxyflow: {} → {}".format(*found.software["proxyflow"])
