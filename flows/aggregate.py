"""a proxy that exists → simulate → losses → capital → entities → allocation → report"""

from typing import Any

from prefect import flow

from proxyflow.tasks.aggregate import FLOW, stages, steps
from proxyflow.tasks.aggregate.outcome import Aggregated
from proxyflow.tasks.calibrate import shared
from proxyflow.tasks.running import Run, conduct, flow_run_name


@flow(flow_run_name=flow_run_name, persist_result=False)
def aggregate(
    study: str, store: str | None = None, run_id: str | None = None, redo: str | None = None
) -> dict[str, Any]:
    """Take the SCR from the study's [proxy] or its current calibration, with no heavy run."""
    return conduct(FLOW, _aggregate, (study, store, run_id, redo), {})


def _aggregate(run: Run) -> Aggregated:
    calibration, kept = stages.source(run)
    proxy, simulations = steps.given_proxy(calibration.proxy), shared.real_world_simulations(run)
    assert simulations is not None
    calibration = shared.with_margin(run, calibration, kept, simulations)
    books = calibration.books(run.study.settings.firm)
    simulated = shared.simulated_capital(run, proxy, simulations, books, tail_only=True)
    return stages.outcome(run, calibration, kept, proxy, simulated)
