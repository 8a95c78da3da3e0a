"""The steps of a study that has an ESG."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from proxyflow.tasks.running import Runs, current_run, step, whole_results
from proxyflow.tasks.store import Stored, Table
from proxylib import report, scenarios, validation
from proxylib.domain import Domain
from proxylib.files import STANDARD_ERROR
from proxylib.monitoring import Move
from proxylib.scenarios.esg import Esg, EsgChecks, EsgSettings, check_esg
from proxylib.streams import stream

LEAKAGE = "leakage"
INNER_PATHS = "inner_paths"


class InnerPaths(NamedTuple):
    settings: EsgSettings
    checks: Stored[EsgChecks]


@step("outer")
def outer_scenarios(
    esg: Esg, settings: EsgSettings, position: Move, sets: Mapping[str, Table]
) -> pd.DataFrame:
    """Each outer scenario's stresses, its number of paths, and where they start."""
    tables = [
        position.composed(stored.load()).assign(**{INNER_PATHS: settings.paths_for(name)})
        for name, stored in sets.items()
    ]
    return (table := pd.concat(tables)).join(esg.start_table(table))


@step("inner")
def inner_generator(esg: Esg, outer: Table) -> Esg:
    """The seed and the models from which workers make the inner paths."""
    return esg


@step("esg-checks")
def esg_checks(
    esg: Esg, base: pd.DataFrame, leakage: Mapping[str, tuple[float, float]]
) -> EsgChecks:
    """Martingale tests, repricing, correlations, and each model's leakage."""
    return check_esg(esg, base, leakage)


def generate(sets: Mapping[str, Table]) -> None:
    run = current_run()
    if (esg := run.study.esg) and (settings := run.study.settings.esg):
        inner_generator(esg, outer_scenarios(esg, settings, run.position, sets))


def checked_paths(base: Runs | None) -> InnerPaths | None:
    run = current_run()
    if not (base and (esg := run.study.esg) and (settings := run.study.settings.esg)):
        return None
    leakage = {}
    for name, results in whole_results("base", base.scenarios).items():
        if LEAKAGE + STANDARD_ERROR in results and settings.measure == "risk-neutral":
            mean, error = results[[LEAKAGE, LEAKAGE + STANDARD_ERROR]].iloc[0]
            leakage[f"the leakage of {name or 'the model'}"] = (float(mean), float(error))
    return InnerPaths(
        settings, esg_checks(esg, run.position.composed(base.scenarios.load()), leakage)
    )


@step("scenarios")
def first_drivers(
    domain: Domain, drivers: int, count: int, seed: int, purpose: str
) -> pd.DataFrame:
    """Independent scenarios that stress only the study's first drivers."""
    table = scenarios.random(domain.first(drivers), count, stream(seed, purpose, drivers))
    return scenarios.numbered(
        table.reindex(columns=list(domain.drivers), fill_value=0.0), scenarios.FITTING_IDS
    )


@step("split")
def compare_split(
    domain: Domain, drivers: int, weights: Mapping[str, float], valued: Sequence[Runs]
) -> validation.Split:
    """Both fits' intervals, and their errors against the true value."""
    return validation.compare_split(
        domain.first(drivers), weights, *(runs.load() for runs in valued)
    )


@step("report")
def nesting_report(
    name: str, splits: Sequence[Stored[validation.Split]], sizes: Sequence[tuple[int, int]]
) -> report.Document:
    """The report's text, tables and charts."""
    return report.drawn(report.nesting_report(name, [split.load() for split in splits], sizes))
