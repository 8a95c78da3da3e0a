"""The deployments of `proxyflow serve`. deployments/prefect.yaml has the same for a work pool."""

from collections.abc import Iterator, Sequence
from typing import Any

from prefect.deployments.runner import RunnerDeployment
from prefect.events import DeploymentEventTrigger
from prefect.runner import Runner
from prefect.types.entrypoint import EntrypointType

from proxyflow.flows.calibrate import calibrate
from proxyflow.flows.monitor import monitor
from proxyflow.flows.project import project
from proxyflow.flows.review import review
from proxyflow.flows.roll_forward import roll_forward
from proxyflow.flows.watch import watch
from proxyflow.tasks.events import MARKET_MOVE, resource_id, served_name
from proxylib.study import Study

# All that an event may set. The study and the store are the deployment's.
FROM_EVENT = {
    "levels": {
        "__prefect_kind": "json",
        "value": {"__prefect_kind": "jinja", "template": "{{ event.payload.levels | tojson }}"},
    },
    "date": "{{ event.payload.date }}",
}


def runner_of(studies: Sequence[Study], store: str, watch_seconds: int) -> Runner:
    runner = Runner(name="proxyflow")
    for study in studies:
        for deployment in _deployments(study, store, watch_seconds):
            runner.add_deployment(deployment)
    return runner


def _deployments(study: Study, store: str, watch_seconds: int) -> Iterator[RunnerDeployment]:
    name, path = study.settings.name, str(study.path)
    # One run at a time; later ones queue, since cancelling would drop a market move.
    shared: dict[str, Any] = {
        "name": served_name(name),
        "entrypoint_type": EntrypointType.MODULE_PATH,
        "concurrency_limit": 1,
    }
    on_move = DeploymentEventTrigger(
        name=f"Roll {served_name(name)} forward on a market move",
        expect={MARKET_MOVE},
        match={"prefect.resource.id": resource_id(name)},
        parameters=FROM_EVENT,
    )
    parameters = {"study": path, "store": store}
    if study.product:
        yield RunnerDeployment.from_flow(project, parameters=parameters, **shared)
    if not study.settings.drivers:
        return
    yield RunnerDeployment.from_flow(calibrate, parameters=parameters, **shared)
    yield RunnerDeployment.from_flow(
        roll_forward, parameters=parameters, triggers=[on_move], **shared
    )
    yield RunnerDeployment.from_flow(review, parameters=parameters, **shared)
    if study.settings.is_monitored:
        cron = study.settings.monitor.cron
        yield RunnerDeployment.from_flow(monitor, parameters=parameters, cron=cron, **shared)
    interval = watch_seconds if study.settings.market else None
    yield RunnerDeployment.from_flow(watch, parameters={"study": path}, interval=interval, **shared)
