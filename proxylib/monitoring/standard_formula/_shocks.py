"""Each transition under each shock, and the heavy model's results for them side by side."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from proxylib.fitting import noise_of, own_funds
from proxylib.monitoring.standard_formula._settings import StandardFormula
from proxylib.scenarios import ROUND_IDS, Driver
from proxylib.scenarios.esg import CURVE_SHOCK, INNER_SEED

LOSS = "loss_"
NOISE = "noise"


def shocked(
    stresses: pd.DataFrame, settings: StandardFormula, drivers: Mapping[str, Driver]
) -> pd.DataFrame:
    """The transitions as they are, and then under each shock in turn.

    All that come of one transition have one `inner_seed`, so most inner noise cancels in a loss.
    """
    moves_curve = any(CURVE_SHOCK in shock for shock in settings.shocks.values())
    switches = dict.fromkeys([*settings.switches, *[CURVE_SHOCK] * moves_curve], 0.0)
    central = stresses.assign(**switches, **{INNER_SEED: stresses.index.to_numpy(np.float64)})
    tables = [central]
    for number, shock in enumerate(settings.shocks.values(), start=1):
        table = central.set_axis(central.index + number * ROUND_IDS)
        for name, stress in shock.items():
            is_relative = name in drivers and drivers[name].stress == "relative"
            table[name] = table[name] + stress * (1 + table[name] if is_relative else 1)
        tables.append(table)
    return pd.concat(tables)


def by_transition(
    results: pd.DataFrame, settings: StandardFormula, weights: Mapping[str, float]
) -> pd.DataFrame:
    """The central outputs, each shock's loss of own funds, and the standard error of own funds."""
    funds = own_funds(results, weights).reshape(len(settings.shocks) + 1, -1)
    central = results.iloc[: funds.shape[1]]
    losses = {
        LOSS + name: funds[0] - own for name, own in zip(settings.shocks, funds[1:], strict=True)
    }
    return central[list(weights)].assign(**losses, **{NOISE: noise_of(central, weights)})
