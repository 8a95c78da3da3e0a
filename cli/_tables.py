"""Tables on stdout."""

import json
from argparse import Namespace
from collections.abc import Iterable
from typing import Any

import pandas as pd

from proxyflow.cli._reply import Reply
from proxylib.files import write_csv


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
