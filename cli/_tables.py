"""Tables on stdout."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable
from typing import Any

import pandas as pd

from proxyflow.cli._reply import Reply
from proxylib.exhibits import columns
from proxylib.files import write_csv


def told(options: Namespace, notes: Iterable[str]) -> list[str]:
    """What a reader understood: for a person on stderr, and otherwise for the JSON."""
    for note in notes if not options.json else ():
        print(columns([[note]]), file=sys.stderr)
    return list(notes)


def table_reply(options: Namespace, blocks: Iterable[pd.DataFrame], **facts: Any) -> Reply:
    """CSV, or under --json its columns and rows. An index is written if it has a name."""
    if not options.json:
        for number, block in enumerate(blocks):
            write_csv(block, options.stdout, index=block.index.name is not None, header=not number)
        return Reply(facts)
    table = pd.concat(blocks)
    table = table.reset_index(drop=table.index.name is None, allow_duplicates=True)
    for name in table.select_dtypes("datetime"):
        table[name] = table[name].astype(str)
    rows = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    return Reply(
        {**facts, "columns": list(table), "rows": json.loads(json.dumps(rows, default=str))}
    )
