"""`init` and `demo`: the bundled studies."""

import tempfile
from argparse import Namespace
from pathlib import Path

from proxyflow.cli._reply import Reply
from proxyflow.flows.catalogue import FLOWS
from proxyflow.tasks.declaration import Declaration
from proxylib.examples import copy_example


def init(options: Namespace) -> Reply:

    study = copy_example(options.example, Path(options.folder))
    command = _first_flow(options.example).command
    return Reply({"study": str(study)}, f"Wrote {study}. Next: proxyflow {command} {study}")


def demo(options: Namespace) -> Reply:
    """The run's record keeps the study, so `retry` works though the folder has gone."""
    from proxyflow.cli._flows import start

    with tempfile.TemporaryDirectory(
        prefix="proxyflow-demo-", ignore_cleanup_errors=True
    ) as folder:
        options.study = copy_example(options.example, Path(folder))
        options.flow = _first_flow(options.example)
        return start(options)


def _first_flow(example: str) -> Declaration:
    return FLOWS["project" if example == "bond-guarantee" else "calibrate"]
