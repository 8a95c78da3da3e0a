"""`templates`: the supervisor's templates, as a workbook."""

from argparse import Namespace
from typing import Any

from proxyflow.cli._files import warned, writable
from proxyflow.cli._reply import Reply
from proxyflow.tasks.briefing.snapshots import day_of
from proxyflow.tasks.briefing.templates import doubts_on, filled, mapping_for
from proxyflow.tasks.store import Store, find_run
from proxylib.errors import InputError, ProxyflowError
from proxylib.exhibits import Table
from proxylib.report import tables_workbook

_ABOUT = {
    "Codes": "They are from a third party's extract of EIOPA's taxonomy 2.8.2. This is not XBRL.",
    "Signs": "Losses are positive. Diversification and tax relief are negative.",
    "Amounts": "They are in the unit of the study's heavy model.",
}


def templates(options: Namespace) -> Reply:
    if (target := writable(options.out)).suffix.lower() != ".xlsx":
        raise InputError(f"--out: {target} should end in .xlsx.")
    store = Store(options.store).open()
    record = find_run(store, options.run)
    rows, whose = mapping_for(store, record, options.study)
    filing, warnings = filled(store, record, rows, options.entity), doubts_on(store, record)
    for failed in [check for check in filing.checks if not check.holds]:
        raise ProxyflowError(f"A cross-check does not hold: {failed.terms}. Nothing is written.")
    about = {"Study": record.study, "For": options.entity or "the whole firm", "Run": record.run_id}
    about |= {"Date": str(day_of(record)), "Rows": f"As mapped in {whose}.", **_ABOUT}
    facts = [*about.items(), *(("Check", line) for line in (*warnings, *record.findings))]
    cover = Table.of("Internal model templates", {"Item": "text", "Value": "text"}, facts)
    target.write_bytes(tables_workbook({"About": [cover], **filing.sheets()}))

    cells: dict[str, dict[str, dict[str, float]]] = {}
    for row in filing.rows:
        cells.setdefault(row.table[:7], {}).setdefault(row.row, {}).update(row.cells)
    data: dict[str, Any] = filing.model_dump(mode="json", exclude={"rows"})
    data |= {"run_id": record.run_id, "cells": cells, "workbook": str(target)}
    count, empty = sum(len(r.cells) for r in filing.rows), sum(len(g.columns) for g in filing.empty)
    text = (
        f"Wrote {', '.join(cells)} for {about['For']} to {target}.\n{count:,} cells are filled. "
        f'{empty:,} are empty, and the sheet "Empty cells" says why. The cross-checks hold.'
    )
    return Reply(data | {"warnings": warned(warnings)}, text)
