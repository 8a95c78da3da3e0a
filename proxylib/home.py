"""This machine's own folder."""

import os
from pathlib import Path


def home() -> Path:
    return Path(os.environ.get("PROXYFLOW_HOME") or Path.home() / ".proxyflow").resolve()
