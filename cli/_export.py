"""`export`: a step's output."""

import json
from argparse import Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from proxyflow.cli._reply import Reply
from proxyflow.cli._tables import table_reply
from proxyflow.tasks.store import RunRecord, Store, find_run
from proxylib.errors import InputError
from proxylib.files import write_csv


def export(options: Namespace) -> Reply:
    store = Store(options.store).open()
    record = find_run(store, options.run)
    facts = {"run_id": record.run_id, "step": options.step}
    if not options.out:
        return table_reply(options, _tables(store, record, options.step), **facts)
    out, output = Path(options.out), record.stored(store, options.step).output
    if out.suffix.lower() == ".json":
        if output.kind not in ("proxy", "result"):
            raise InputError(f"Step {options.step} is a table. Name a .csv file.")
        out.write_bytes(store.get(output.objects[0]))
    else:
        with out.open("w", encoding="utf-8", newline="") as file:
            for number, block in enumerate(_tables(store, record, options.step)):
                write_csv(block, file, index=block.index.name is not None, header=not number)
    return Reply({**facts, "file": str(out)}, f"Wrote {out}.")


def _tables(store: Store, record: RunRecord, step: str) -> Iterable[pd.DataFrame]:
    if step.startswith(("heavy-", "handoff")) and record.step(step):
        raise InputError(f"Step {step} is a batch. Export a step whose name ends in -results.")
    stored = record.stored(store, step)
    match stored.output.kind:
        case "blocks":
            return stored.load()  # type: ignore[no-any-return]
        case "table":
            return [stored.load()]
        case "proxy":
            from proxylib.fitting import monomial_table

            return [monomial_table(stored.load())]
    content = json.loads(store.get(stored.output.objects[0]))
    return [pd.DataFrame(_figures("", content), columns=["name", "value"])]


def _figures(path: str, content: object) -> Iterator[tuple[str, object]]:
    """A result's single values, by their path. Its charts and tables are in the workbook."""
    if isinstance(content, dict):
        for key, member in content.items():
            yield from _figures(f"{path}.{key}" if path else key, member)
    elif not isinstance(content, list):
        yield path, content
