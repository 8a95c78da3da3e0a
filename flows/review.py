"""calibration → back-tests → convergence → reserve risk → stress tests → reverse stress → report"""

from itertools import chain
from typing import Any

from prefect import flow

from proxyflow.flows.calibrate import calibrate
from proxyflow.tasks.review import FLOW, inputs, stages
from proxyflow.tasks.review.outcome import Reviewed
from proxyflow.tasks.running import Run, conduct, flow_run_name


@flow(flow_run_name=flow_run_name, persist_result=False)
def review(
    study: str, store: str | None = None, run_id: str | None = None, redo: str | None = None
) -> dict[str, Any]:
    """Ask whether the internal model matches the world, as far as the study has the inputs."""
    return conduct(FLOW, _review, (study, store, run_id, redo), {})


def _review(run: Run) -> Reviewed:
    run.keep_inputs((given := inputs.experience_of(run.study)).files)
    model, so_far, proxy = stages.calibrated_model(run, calibrate)
    parts = chain(
        [proxy],
        stages.calibration(run, model, given.history),
        stages.back_tests(run, model, given.back_tests),
        stages.convergence(run, model),
        stages.reserve_risk(run, given),
        stages.stress_tests(run, model),
        stages.reverse_stress(run, model),
    )
    return stages.outcome(run, so_far, model, parts)
