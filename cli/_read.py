"""`read`: a file as it is understood."""

from argparse import Namespace

from proxyflow.cli._options import settings_from
from proxyflow.cli._reply import Reply
from proxyflow.cli._tables import table_reply, told
from proxylib.errors import InputError
from proxylib.files import ReadOptions, read_kind, understood

_SELECTORS = (
    "column",
    "date",
    "country",
    "unit",
    "compounding",
    "sex",
    "cumulative",
    "par",
    "quote",
)


def read(options: Namespace) -> Reply:
    reading, selectors = (
        settings_from(options, ReadOptions),
        {n: getattr(options, n) for n in _SELECTORS},
    )
    if options.nearest and options.kind != "correlation":
        raise InputError("--nearest is for the kind correlation.")
    with understood() as notes:
        table = read_kind(options.kind, options.file, reading, **selectors)
    facts = {"kind": options.kind, "understood": told(options, notes)}
    if options.kind != "correlation":
        return table_reply(options, [table.rename_axis(None)], **facts)
    if options.nearest:
        from proxylib.scenarios import repaired

        if repair := repaired(table.to_numpy(), list(table.columns), options.file):
            table[:] = repair.nearest
    return table_reply(options, [table.rename_axis("correlation")], **facts)
