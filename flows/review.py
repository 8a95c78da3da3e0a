"""calibration → back-tests → convergence → reserve risk → stress tests → reverse stress → report"""

from typing import Any

from prefect import flow

from proxyflow.flows.calibrate import calibrate
from proxyflow.tasks.reporting import publish_report
from proxyflow.tasks.reviewing import Reviewer
from proxyflow.tasks.running import flow_run_name, recorded_run


@flow(flow_run_name=flow_run_name, persist_result=False)
def review(
    study: str, store: str | None = None, run_id: str | None = None, redo: str | None = None
) -> dict[str, Any]:
    """Ask whether the internal model matches the world, as far as the study has the inputs."""
    with recorded_run("review", study, store, run_id, redo) as run:
        reviewer = Reviewer(calibrate, study)
        reviewer.calibration()
        reviewer.back_tests()
        reviewer.convergence()
        reviewer.reserve_risk()
        reviewer.stress_tests()
        reviewer.reverse_stress()
        publish_report(reviewer.report())
    return run.summary()
