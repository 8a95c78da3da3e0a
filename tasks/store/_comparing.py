"""What differs between two runs."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import isclose
from typing import Any

from proxyflow.tasks.store._record import RunRecord
from proxyflow.tasks.store._store import Store

# Figures that say what a run set off, and not what it found.
_NOT_RESULTS = ("alerted", "recalibration", "started_by", "models", "bases", "product")
_ROUNDING = 1e-9

# By name, each value in the first run and in the second; None where a run lacks it.
Changes = dict[str, tuple[Any, Any]]


@dataclass(frozen=True)
class Differences:
    files: Changes
    study: Changes
    parameters: Changes
    software: Changes
    steps: list[str]
    results: Changes


def differences(store: Store, first: RunRecord, second: RunRecord) -> Differences:
    def changes(*pair: Mapping[str, Any]) -> Changes:
        one, other = (dict(_flat("", side)) for side in pair)
        both = {name: (one.get(name), other.get(name)) for name in one | other}
        return {name: values for name, values in both.items() if not _same(*values)}

    pair = first, second
    outputs = [{step.name: step.output for step in record.steps if step.output} for record in pair]
    return Differences(
        files=changes(
            *({name: copy[:12] for name, copy in record.files.items()} for record in pair)
        ),
        study=changes(*(_study(store, record) for record in pair)),
        parameters=changes(first.parameters, second.parameters),
        software=changes(*(record.attempts[-1].versions for record in pair)),
        steps=[
            name for name in outputs[0] | outputs[1] if outputs[0].get(name) != outputs[1].get(name)
        ],
        results=changes(
            *(
                {"status": r.status} | {k: v for k, v in r.figures.items() if k not in _NOT_RESULTS}
                for r in pair
            )
        ),
    )


def _study(store: Store, record: RunRecord) -> dict[str, Any]:
    from proxylib.study import study_text

    copies = list(record.files.values())
    return tomllib.loads(study_text(store.get(copies[0]))) if copies else {}


def _flat(path: str, value: object) -> Iterator[tuple[str, object]]:
    if isinstance(value, Mapping):
        for key, member in value.items():
            yield from _flat(f"{path}.{key}" if path else str(key), member)
    elif isinstance(value, list | tuple):
        for number, member in enumerate(value, start=1):
            yield from _flat(f"{path}[{number}]", member)
    else:
        yield path, value


def _same(one: object, other: object) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return isclose(one, other, rel_tol=_ROUNDING, abs_tol=1e-12)
    return one == other
