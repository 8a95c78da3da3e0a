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
from proxylib.files import write_csv, write_parquet


def export(options: Namespace) -> Reply:
    store = Store(options.store).open()
    record = find_run(store, options.run)
    facts = {"run_id": record.run_id, "step": options.step}
    if not options.out:
        return table_reply(options, _tables(store, record, options), **facts)
    out, output = Path(options.out), record.stored(store, options.step).output
    if out.suffix.lower() == ".json":
        if output.kind not in ("proxy", "result"):
            raise InputError(f"Step {options.step} is a table. Name a .csv file.")
        out.write_bytes(store.get(output.objects[0]))
    elif out.suffix.lower() == ".parquet":
        write_parquet(_tables(store, record, options), out)
    else:
        with out.open("w", encoding="utf-8", newline="") as file:
            for number, block in enumerate(_tables(store, record, options)):
                write_csv(block, file, index=block.index.name is not None, header=not number)
    return Reply({**facts, "file": str(out)}, f"Wrote {out}.")


def _tables(store: Store, record: RunRecord, options: Namespace) -> Iterable[pd.DataFrame]:
    if (step := options.step) == "inner":
        return _inner_paths(store, record, options)
    if options.scenario or options.paths or options.measure or options.layout:
        raise InputError("--scenario, --paths, --measure and --layout are for the step inner.")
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


def _inner_paths(store: Store, record: RunRecord, options: Namespace) -> Iterable[pd.DataFrame]:
    """Made again from the stored seed, a block at a time."""
    from proxylib.scenarios.esg import Esg, vendor_tables

    esg: Esg = record.stored(store, "inner", Esg).load()
    outer = record.stored(store, "outer").load()
    for number in set(options.scenario or ()) - set(outer.index):
        raise InputError(f"Run {record.run_id} has no outer scenario {number}.")
    if options.paths is not None and (options.paths < 2 or options.paths % 2):
        raise InputError("--paths should be even, since paths come in antithetic pairs.")
    if options.measure == "real-world" and esg.trials:
        raise InputError("The paths are those of a file, which has no real-world ones.")
    if options.measure:
        esg = esg.model_copy(
            update={"model": esg.model.model_copy(update={"measure": options.measure})}
        )
    outer = outer.loc[list(dict.fromkeys(options.scenario))] if options.scenario else outer
    stresses = outer.iloc[:, : list(outer.columns).index("inner_paths")]
    if options.layout:
        if len(outer) > 1:
            raise InputError("A vendor's layout holds one scenario. Choose it, like --scenario 0.")
        count = options.paths or int(outer["inner_paths"].iloc[0])
        return vendor_tables(esg, stresses, count, options.layout, options.economy)
    return (
        table
        for count, some in stresses.groupby(outer["inner_paths"], sort=False)
        for table in esg.trial_tables(some, options.paths or int(count))
    )


def _figures(path: str, content: object) -> Iterator[tuple[str, object]]:
    """A result's single values, by their path. Its charts and tables are in the workbook."""
    if isinstance(content, dict):
        for key, member in content.items():
            yield from _figures(f"{path}.{key}" if path else key, member)
    elif not isinstance(content, list):
        yield path, content
