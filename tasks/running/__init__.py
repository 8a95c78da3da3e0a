"""How every flow runs: its record, its stored steps, its heavy batches and its alerts."""

from proxyflow.tasks.running._conduct import Caller, called_by, conduct, flow_run_name, served
from proxyflow.tasks.running._run import Progress, Run, Subflow, WaitingError
from proxyflow.tasks.running._step import keep_table, step
from proxyflow.tasks.running._telling import deliver_alerts, post_alert
from proxyflow.tasks.running._valuation import value_by, value_scenarios, whole_results

__all__ = [
    "Caller",
    "Progress",
    "Run",
    "Subflow",
    "WaitingError",
    "called_by",
    "conduct",
    "deliver_alerts",
    "flow_run_name",
    "keep_table",
    "post_alert",
    "served",
    "step",
    "value_by",
    "value_scenarios",
    "whole_results",
]
