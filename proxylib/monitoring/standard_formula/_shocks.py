"""Each transition under each shock, and the heavy model's results for them side by side."""

import numpy as np
import pandas as pd

from proxylib.firm import GROUP, Books
from proxylib.fitting import noise_of, own_funds
from proxylib.monitoring.standard_formula._formula import Formula
from proxylib.monitoring.standard_formula._mapping import pushes
from proxylib.monitoring.standard_formula._settings import ADJUSTMENT
from proxylib.rules import CURVE_SHOCK, Regime
from proxylib.scenarios import ROUND_IDS
from proxylib.scenarios.esg import INNER_SEED

LOSS = "loss_"
# What a shock takes off discretionary benefits.
CUT = "cut_"
NOISE = "noise"


def column_of(kind: str, shock: str, node: str = GROUP) -> str:
    """The group's loss is the whole firm's. Every other is of a node's own business."""
    return kind + shock + f"@{node}" * bool(node)


def shocked(stresses: pd.DataFrame, formula: Formula, regime: Regime) -> pd.DataFrame:
    """The transitions as they are, and then under each shock in turn.

    All that come of one transition have one `inner_seed`, so most inner noise cancels in a loss.
    """
    settings, drivers = formula.settings, formula.drivers
    if ADJUSTMENT in stresses:
        adjustment, stresses = stresses[ADJUSTMENT].to_numpy(), stresses.drop(columns=ADJUSTMENT)
    else:
        assert not settings.symmetric_adjustment
        adjustment = formula.adjustment(stresses, pd.DatetimeIndex([0] * len(stresses)), regime)
    switches = dict.fromkeys([*settings.switches, *[CURVE_SHOCK] * settings.moves_curve], 0.0)
    central = stresses.assign(**switches, **{INNER_SEED: stresses.index.to_numpy(np.float64)})
    tables, mapped = [central], pushes(settings.mapping)
    for number, shock in enumerate(settings.names, start=1):
        table = central.set_axis(central.index + number * ROUND_IDS)
        for name, stress in settings.shocks.get(shock, {}).items():
            is_relative = name in drivers and drivers[name].stress == "relative"
            table[name] = table[name] + stress * (1 + table[name] if is_relative else 1)
        for push in mapped.get(shock, ()):
            now, driver = table[push.column].to_numpy(), drivers.get(push.column)
            # Rounded, so that a logarithm's last digit on another machine costs no heavy run.
            table[push.column] = push.applied(now, driver, regime, adjustment).round(12)
        tables.append(table)
    return pd.concat(tables)


def by_transition(results: pd.DataFrame, formula: Formula) -> pd.DataFrame:
    """The central results, what each shock takes off them, and the standard error of own funds."""
    settings, weights = formula.settings, formula.weights
    levels = {(LOSS, GROUP): own_funds(results, weights)}
    for node, own in Books(formula.firm, weights, {}).own_funds(results).items():
        levels.setdefault((LOSS, node), own)
    for node, given in settings.given.items():
        if isinstance(given.discretionary_benefits, str):
            levels[CUT, node] = results[given.discretionary_benefits].to_numpy()
    falls = {}
    for (kind, node), values in levels.items():
        central, *others = values.reshape(len(settings.names) + 1, -1)
        for name, own in zip(settings.names, others, strict=True):
            falls[column_of(kind, name, node)] = central - own
    first = results.iloc[: len(central)]
    kept = first[[*weights, *settings.extras(weights)]]
    return kept.join(pd.DataFrame(falls | {NOISE: noise_of(first, weights)}, first.index))
