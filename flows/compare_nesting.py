"""for 1 to 4 drivers: outer × inner, split two ways → heavy batches → fit → compare; then report"""

from typing import Any

from prefect import flow

from proxyflow.tasks.compare_nesting import FLOW, inputs, stages
from proxyflow.tasks.compare_nesting.outcome import Compared, Evidence
from proxyflow.tasks.running import Run, conduct, flow_run_name

_MOST_DRIVERS = 4


@flow(flow_run_name=flow_run_name, persist_result=False)
def compare_nesting(
    study: str,
    store: str | None = None,
    outer: int = 100,
    run_id: str | None = None,
    redo: str | None = None,
) -> dict[str, Any]:
    """Set the study's LSMC against curve fitting on `outer` scenarios, at the same budget."""
    return conduct(FLOW, _compare_nesting, (study, store, run_id, redo), {"outer": outer})


def _compare_nesting(run: Run, outer: int) -> Compared:
    sizes, most = (
        inputs.budget_splits(run.study, outer),
        min(_MOST_DRIVERS, len(run.study.domain.drivers)),
    )
    splits = [stages.split(run, drivers, sizes) for drivers in range(1, most + 1)]
    evidence = Evidence(splits, [sizes["lsmc"], sizes["curve"]])
    return Compared(splits=[split.load() for split in splits], evidence=evidence)
