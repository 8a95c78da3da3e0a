"""The ESG's stages, which a calibration takes too."""

from collections.abc import Mapping

import pandas as pd

from proxyflow.tasks.esg import steps
from proxyflow.tasks.esg.outcome import InnerPaths
from proxyflow.tasks.running import Run
from proxyflow.tasks.store import Table


def keep_paths(run: Run, sets: Mapping[str, Table]) -> None:
    """What `export` needs to make these sets' paths again."""
    if esg := run.study.generator:
        paths = {name: run.study.paths_for(name) for name in sets}
        steps.inner_generator(esg, steps.outer_scenarios(esg, run.position, sets, paths))


def tested(run: Run, base: Table, leakage: Mapping[str, tuple[float, float]]) -> InnerPaths:
    esg, domain = run.study.generator, run.study.domain
    assert esg
    ends = pd.DataFrame([domain.low, domain.high], columns=list(domain.drivers))
    fit = steps.esg_fit(esg, ends)
    checks = steps.esg_checks(esg, run.position.composed(base.load()), leakage)
    run.warn(*fit.load().doubts, *checks.load().doubts)
    return InnerPaths(esg, fit, checks)
