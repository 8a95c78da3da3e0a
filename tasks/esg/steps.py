"""The ESG's steps, which a calibration takes too."""

from collections.abc import Mapping

import pandas as pd

from proxyflow.tasks.running import step
from proxyflow.tasks.store import Stored, Table
from proxylib.monitoring import Move
from proxylib.scenarios import BASE_ID, ID_NAME
from proxylib.scenarios.esg import Esg, EsgChecks, EsgFit, check_esg, fit_of


@step("base-scenario")
def unstressed(drivers: tuple[str, ...]) -> pd.DataFrame:
    """The scenario with no stress, of a study that may have no drivers."""
    return pd.DataFrame(0.0, pd.Index([BASE_ID], name=ID_NAME), list(drivers))


@step("outer")
def outer_scenarios(
    esg: Esg, position: Move, sets: Mapping[str, Table], paths: Mapping[str, int]
) -> pd.DataFrame:
    """Each outer scenario's stresses, its number of paths, and where they start."""
    tables = [
        position.composed(stored.load()).assign(inner_paths=paths[name])
        for name, stored in sets.items()
    ]
    return (table := pd.concat(tables)).join(esg.start_table(table))


@step("inner")
def inner_generator(esg: Esg, outer: Stored[pd.DataFrame]) -> Esg:
    """The seed and the models from which workers make the inner paths."""
    return esg


@step("esg-fit")
def esg_fit(esg: Esg, ends: pd.DataFrame) -> EsgFit:
    """The parameters, and how they fit each quote."""
    return fit_of(esg, ends)


@step("esg-checks")
def esg_checks(
    esg: Esg, base: pd.DataFrame, leakage: Mapping[str, tuple[float, float]]
) -> EsgChecks:
    """Martingale tests, repricing, correlations, and each model's leakage."""
    return check_esg(esg, base, leakage)
