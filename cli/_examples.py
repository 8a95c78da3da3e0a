"""`init` and `demo`: the bundled studies."""

import tempfile
from argparse import Namespace
from pathlib import Path

from proxyflow.cli._reply import Reply


def init(options: Namespace) -> Reply:
    from proxylib.study import copy_example

    study = copy_example(options.example, Path(options.folder))
    command = "project" if options.example == "bond-guarantee" else "run"
    return Reply({"study": str(study)}, f"Wrote {study}. Next: proxyflow {command} {study}")


def demo(options: Namespace) -> Reply:
    """The run's record keeps the study, so `retry` works though the folder has gone."""
    from proxyflow.cli._flows import project, run
    from proxylib.study import copy_example

    with tempfile.TemporaryDirectory(prefix="proxyflow-demo-") as folder:
        options.study = copy_example(options.example, Path(folder))
        return (project if options.example == "bond-guarantee" else run)(options)
