"""`read`: a file as it is understood."""

from argparse import Namespace

from proxyflow.cli._options import settings_from
from proxyflow.cli._reply import Reply
from proxyflow.cli._tables import table_reply
from proxylib.files import ReadOptions, read_kind

_SELECTORS = ("column", "date", "country", "unit", "compounding", "sex", "cumulative")


def read(options: Namespace) -> Reply:
    selectors = {name: getattr(options, name) for name in _SELECTORS}
    table = read_kind(options.kind, options.file, settings_from(options, ReadOptions), **selectors)
    return table_reply(options, [table.rename_axis(None)], kind=options.kind)
