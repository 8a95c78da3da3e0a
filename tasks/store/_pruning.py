"""What a store can do without."""

import datetime
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from proxyflow.tasks.store._ledger import batch_table
from proxyflow.tasks.store._liveness import has_ended
from proxyflow.tasks.store._record import RunRecord, list_runs
from proxyflow.tasks.store._requests import Request
from proxyflow.tasks.store._store import DamagedError, Store, object_path
from proxylib.errors import InputError, listed


@dataclass(frozen=True)
class Pruning:
    runs: list[str]
    # Old runs that stay, and why.
    protected: dict[str, str]
    # By name and size, in an order that leaves the store whole wherever it is cut short.
    files: dict[str, int]


def plan_pruning(
    store: Store, keep: int | None, before: datetime.date | None, *, heavy: bool, force: bool
) -> Pruning:
    """With neither `keep` nor `before`, every run stays."""
    files = store.sizes()  # first, so that nothing written from now on can go
    records, damaged = list_runs(store)
    if damaged:
        raise InputError(f"{damaged[0]} What that run needs is not known, so nothing is pruned.")
    live = [
        r.run_id for r in records if r.status == "running" and not has_ended(r.attempts[-1].process)
    ]
    if live and not force:
        raise InputError(
            f"Run {listed(live)} may still be going. Wait for it or, if it was killed, add --force."
        )

    places, old = Counter[tuple[str, str]](), set()
    for record in records:
        places[record.study, record.flow] += 1
        is_surplus = keep is None or places[record.study, record.flow] > keep
        is_early = before is None or record.started.date() < before
        if is_surplus and is_early and (keep, before) != (None, None):
            old.add(record.run_id)
    protected = dict(_protected(store, records))
    for _ in range(2):  # a roll-forward that is kept may stand on a calibration, and so on
        for record in [r for r in records if r.run_id not in old or r.run_id in protected]:
            protected = (
                dict.fromkeys(record.stands_on, f"run {record.run_id} stands on it") | protected
            )
    gone = old - protected.keys()
    kept = [record for record in records if record.run_id not in gone]

    models = {*store.names("heavy"), *store.names("requests")}
    if heavy and all(record.models is not None for record in kept):
        models &= {model for record in kept for model in record.models or ()}
    wanted = set(_needed(store, kept, models))
    folders = tuple(f"{top}/{model}/" for model in models for top in ("heavy", "requests"))
    unwanted = [f"runs/{run_id}/run.json" for run_id in sorted(gone)]
    unwanted += [
        name for name in files if name.startswith(tuple(f"runs/{run_id}/" for run_id in gone))
    ]
    for top in ("steps/", "heavy/", "requests/", "objects/"):
        unwanted += [
            n
            for n in files
            if n.startswith(top)
            and n not in wanted
            and (n.endswith(".draft") or not n.startswith(folders))
        ]
    return Pruning(
        sorted(gone),
        {r: why for r, why in protected.items() if r in old},
        {name: files.get(name, 0) for name in unwanted},
    )


def _protected(store: Store, records: Sequence[RunRecord]) -> Iterator[tuple[str, str]]:
    seen = set()
    for record in records:
        is_in_use = (
            record.is_accepted(store)
            if record.flow == "calibrate"
            else record.is_finished and record.parameters.get("act")
        )
        if is_in_use and (record.study, record.flow) not in seen:
            seen.add((record.study, record.flow))
            yield (
                record.run_id,
                "it is the current calibration"
                if record.flow == "calibrate"
                else "it holds the history of alerts",
            )
        if record.status == "waiting":
            yield record.run_id, "it is waiting for results"
        if record.sign_off(store):
            yield record.run_id, "it is signed off"


def _needed(store: Store, records: Sequence[RunRecord], models: set[str]) -> Iterator[str]:
    for record in records:
        yield from map(object_path, record.files.values())
        for step in [step for step in record.steps if step.output]:
            yield f"steps/{step.key}.json"
            yield from map(object_path, step.output.objects if step.output else ())
    for model in models:
        for name in store.names(f"heavy/{model}"):
            with suppress(DamagedError):
                yield from map(object_path, batch_table(store, model, name))
        for name in store.names(f"requests/{model}"):
            with suppress(DamagedError):
                if request := store.read_document(f"requests/{model}/{name}", Request):
                    yield object_path(request.table)
