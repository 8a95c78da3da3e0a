"""`aim`: the table that points a study's Sobol simulations along its losses."""

import json
import re
from argparse import Namespace

from proxyflow.cli._files import warned
from proxyflow.cli._reply import Reply
from proxyflow.cli._what_if import asked_of
from proxylib.capital import Capital, aim_of
from proxylib.errors import InputError


def aim(options: Namespace) -> Reply:
    _, _, kept, warnings = asked_of(options)
    if kept is None:
        raise InputError("The imported proxy has no stored simulations. Use `proxyflow run` first.")
    store, record = kept.store, kept.record
    if (draws := record.stored(store, "simulations").draws) is None:
        raise InputError(
            f"The simulations of run {record.run_id} are a file, or were stored by release 0.1. "
            'Run the study with sampling = "sobol" first.'
        )
    losses, capital = record.stored(store, "losses"), record.stored(store, "capital", Capital)
    found = aim_of(draws, losses.load()["loss"], capital.load().level)
    lines = [f"{_key(name)} = {weight}" for name, weight in found.items()]
    return Reply(
        {"calibration": record.run_id, "aim": found, "warnings": warned(warnings)},
        "\n".join(["[capital.aim]", *lines]),
    )


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)
