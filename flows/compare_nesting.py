"""for 1 to 4 drivers: outer × inner, split two ways → heavy batches → fit → compare; then report"""

from typing import Any

from prefect import flow

from proxyflow.tasks import nesting as steps
from proxyflow.tasks.reporting import publish_report
from proxyflow.tasks.running import flow_run_name, recorded_run, value_scenarios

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
    with recorded_run("compare-nesting", study, store, run_id, redo, outer=outer) as run:
        settings = run.study.settings
        domain = run.study.domain
        sizes = run.study.budget_splits(outer)
        splits = []
        for drivers in range(1, min(_MOST_DRIVERS, len(domain.drivers)) + 1):
            sets, paths = {}, {}
            for kind, (count, inner) in sizes.items():
                name = f"{kind}-{drivers}"
                sets[name] = steps.first_drivers.named(f"{name}-scenarios")(
                    domain, drivers, count, settings.seed, kind
                )
                paths[name] = inner
            valued = value_scenarios(sets, paths=paths)
            splits.append(
                steps.compare_split.named(f"split-{drivers}")(
                    domain, drivers, settings.weights, valued
                )
            )
        run.report(splits=[split.load().model_dump() for split in splits])
        publish_report(steps.nesting_report(settings.name, splits, [sizes["lsmc"], sizes["curve"]]))
    return run.summary()
