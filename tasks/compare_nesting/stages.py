"""The comparison's one stage."""

from collections.abc import Mapping

from proxyflow.tasks.calibrate.inner import nested_in, with_controls
from proxyflow.tasks.compare_nesting import steps
from proxyflow.tasks.running import Run, value_scenarios
from proxyflow.tasks.store import Stored
from proxylib.validation import Split


def split(run: Run, drivers: int, sizes: Mapping[str, tuple[int, int]]) -> Stored[Split]:
    """With only the study's first `drivers` stressed."""
    settings, domain, sets, paths = run.study.settings, run.study.domain, {}, {}
    for kind, (count, inner) in sizes.items():
        name = f"{kind}-{drivers}"
        scenarios = steps.first_drivers.named(f"{name}-scenarios")
        sets[name], paths[name] = (
            scenarios(domain, drivers, count, settings.seed, kind, run.study.lattice),
            inner,
        )
    valued = value_scenarios(run, sets, paths)
    fitted = [with_controls(run, n, runs, paths[n]) for n, runs in zip(sets, valued, strict=True)]
    nested = nested_in(run, sizes["lsmc"][1])
    is_priced = nested.esg.model.measure == "risk-neutral" and not nested.esg.trials
    return steps.compare_split.named(f"split-{drivers}")(
        domain, drivers, settings.weights, fitted, (nested, valued[0]) if is_priced else None
    )
