"""How every flow runs: its record, its stored steps, and its heavy batches."""

from proxyflow.tasks.running._conduct import Caller, called_by, flow_run_name, recorded_run
from proxyflow.tasks.running._run import Progress, Run, WaitingError, current_run
from proxyflow.tasks.running._step import step
from proxyflow.tasks.running._valuation import Runs, value_by, value_scenarios, whole_results

__all__ = [
    "Caller",
    "Progress",
    "Run",
    "Runs",
    "WaitingError",
    "called_by",
    "current_run",
    "flow_run_name",
    "recorded_run",
    "step",
    "value_by",
    "value_scenarios",
    "whole_results",
]
