"""Each flow's deployment: for `proxyflow serve` and, run as a module, as prefect.yaml."""

from collections.abc import Iterator
from typing import Any

import yaml
from prefect.deployments.runner import RunnerDeployment
from prefect.events import DeploymentEventTrigger
from prefect.types.entrypoint import EntrypointType

from proxyflow.flows.catalogue import FLOWS, function_of
from proxyflow.flows.dashboard import dashboard
from proxyflow.flows.watch import watch
from proxyflow.tasks.alerts import channels
from proxyflow.tasks.declaration import PATIENCE, SERVED
from proxyflow.tasks.events import MARKET_MOVE, NEWS, resource_id, served_name
from proxylib.monitoring.daily import MonitorSettings
from proxylib.study import Study

# All that an event may set. The study and the store are the deployment's.
_FROM_EVENT = {
    "levels": {
        "__prefect_kind": "json",
        "value": {"__prefect_kind": "jinja", "template": "{{ event.payload.levels | tojson }}"},
    },
    "date": "{{ event.payload.date }}",
}


def deployed(study: Study, store: str, watch_seconds: int) -> dict[str, str]:
    """Make or update the study's deployments, and give each one's entrypoint by its id."""
    return {
        str(one.apply()): str(one.entrypoint) for one in _deployments(study, store, watch_seconds)
    }


def _deployments(study: Study, store: str, watch_seconds: int) -> Iterator[RunnerDeployment]:
    settings, name = study.settings, served_name(study.settings.name)
    # With no limit on concurrency: `serve` itself starts one run of each at a time.
    shared: dict[str, Any] = {
        "name": name,
        "entrypoint_type": EntrypointType.MODULE_PATH,
        "paused": False,
    }
    on_move = _on_move(resource_id(settings.name)) | {
        "name": f"Roll {name} forward on a market move"
    }
    starts: dict[str, dict[str, Any]] = {
        "by hand": {},
        "on a market move": {"triggers": [DeploymentEventTrigger(**on_move)]},
        "by monitor.cron": {"cron": settings.monitor.cron},
    }
    parameters = {"study": str(study.path), "store": store}
    for flow in [flow for flow in FLOWS.values() if getattr(settings, flow.needs)]:
        if not flow.served_with or settings.model_fields_set & set(flow.served_with):
            keys = shared | starts[flow.starts]
            yield RunnerDeployment.from_flow(function_of(flow), parameters=parameters, **keys)
    if settings.drivers:
        is_watched = settings.market or channels(settings.alerts)
        keys = shared | {"interval": watch_seconds if is_watched else None}
        yield RunnerDeployment.from_flow(watch, parameters=parameters, **keys)
        on_news = DeploymentEventTrigger(
            name=f"Refresh the dashboard of {name}",
            expect={NEWS},
            match={"prefect.resource.id": resource_id(settings.name)},
        )
        yield RunnerDeployment.from_flow(
            dashboard, parameters=parameters, triggers=[on_news], **shared
        )


def _on_move(resource: str) -> dict[str, Any]:
    return {
        "expect": [MARKET_MOVE],
        "match": {"prefect.resource.id": resource},
        "parameters": _FROM_EVENT,
    }


def prefect_yaml() -> str:
    name, folder, store = (f"{{{{ $PROXYFLOW_{key} }}}}" for key in ("NAME", "FOLDER", "STORE"))
    study = f"{folder}/study.toml"
    shared = {
        "name": name,
        "work_pool": {"name": "proxyflow", "job_variables": {"env": {SERVED: study, **PATIENCE}}},
        # One run at a time; later ones queue, since cancelling would drop a market move.
        "concurrency_limit": {"limit": 1, "collision_strategy": "ENQUEUE"},
        "parameters": {"study": study, "store": store},
    }
    starts: dict[str, dict[str, Any]] = {
        "by hand": {},
        "on a market move": {
            "triggers": [{"type": "event", **_on_move(f"proxyflow.study.{name}")}]
        },
        "by monitor.cron": {"schedules": [{"slug": "daily", "cron": MonitorSettings().cron}]},
    }
    own = {flow.module: starts[flow.starts] for flow in FLOWS.values()}
    own["watch"] = {"schedules": [{"slug": "often", "interval": 300}]}
    content = {
        "name": "proxyflow",
        "pull": [{"prefect.deployments.steps.set_working_directory": {"directory": folder}}],
        "deployments": [
            {"entrypoint": f"proxyflow.flows.{module}.{module}", **shared, **keys}
            for module, keys in own.items()
        ],
    }
    heading = (
        "# Written by `make deployments`. docs/service.md says how to apply it to a work pool.\n"
    )
    return heading + str(yaml.safe_dump(content, sort_keys=False))


if __name__ == "__main__":
    print(prefect_yaml(), end="")
