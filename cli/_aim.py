"""`aim`: the table that points a study's Sobol simulations along its losses."""

import json
import re
from argparse import Namespace
from pathlib import Path

from proxyflow.cli._reply import Reply
from proxyflow.tasks.store import RunRecord, Store, find_run, list_runs
from proxylib.capital import Capital, aim_of
from proxylib.errors import InputError
from proxylib.study import read_settings


def aim(options: Namespace) -> Reply:
    store = Store(options.store).open()
    record = _with_losses(store, options.of)
    if (draws := record.stored(store, "simulations").draws) is None:
        raise InputError(
            f"The simulations of run {record.run_id} are a file, or were stored by release 0.1. "
            'Run the study with sampling = "sobol" first.'
        )
    losses, capital = record.stored(store, "losses"), record.stored(store, "capital", Capital)
    found = aim_of(draws, losses.load()["loss"], capital.load().level)
    lines = [f"{_key(name)} = {weight}" for name, weight in found.items()]
    return Reply(
        {"run_id": record.run_id, "aim": found},
        "\n".join(["[capital.aim]", *lines]),
    )


def _with_losses(store: Store, wanted: str) -> RunRecord:
    """That run, or that study's newest."""
    if Path(wanted).exists():
        name = read_settings(wanted).name
        records = [record for record in list_runs(store)[0] if record.study == name]
    else:
        records = [find_run(store, wanted)]
    for record in records:
        if record.is_finished and any(s.name == "capital" and s.output for s in record.steps):
            return record
    raise InputError(f"{wanted} has no simulated losses. Use `proxyflow run` or `aggregate` first.")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)
