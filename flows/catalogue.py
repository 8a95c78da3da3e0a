"""Every flow. The commands, `retry`, `verify`, `serve` and prefect.yaml all follow from this."""

from importlib import import_module
from typing import Any

from proxyflow.tasks import (
    aggregate,
    calibrate,
    compare_nesting,
    compare_rules,
    esg,
    monitor,
    project,
    review,
    roll_forward,
)
from proxyflow.tasks.declaration import Declaration

_PACKAGES = (
    calibrate,
    aggregate,
    roll_forward,
    monitor,
    project,
    review,
    esg,
    compare_nesting,
    compare_rules,
)

FLOWS: dict[str, Declaration] = {package.FLOW.name: package.FLOW for package in _PACKAGES}


def part_of(flow: Declaration, file: str, name: str) -> Any:
    """From a file of the flow's package. Each is imported only when it is needed."""
    return getattr(import_module(f"proxyflow.tasks.{flow.module}.{file}"), name)


def function_of(flow: Declaration) -> Any:
    return getattr(import_module(f"proxyflow.flows.{flow.module}"), flow.module)
