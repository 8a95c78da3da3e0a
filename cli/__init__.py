"""The `proxyflow` command."""

from proxyflow.cli._main import main

__all__ = ["main"]
