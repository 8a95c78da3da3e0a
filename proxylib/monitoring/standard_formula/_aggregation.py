"""From each shock's loss to the solvency ratio (Vedani and Ramaharobandro, section 4.1.5)."""

from collections.abc import Mapping
from itertools import product
from typing import get_args

import numpy as np
import pandas as pd

from proxylib.arrays import BoolArray, FloatArray
from proxylib.monitoring.standard_formula._correlations import Direction, Rules, matrices
from proxylib.monitoring.standard_formula._settings import StandardFormula, part_of


def aggregate(
    losses: pd.DataFrame, dates: pd.DatetimeIndex, settings: StandardFormula
) -> pd.DataFrame:
    """The charge for each part and module, up to `bscr`, and the direction in which `rates_bite`.

    `losses` has a column for each shock or frozen charge, and a row for each of the `dates`.
    """
    nothing = np.zeros(len(losses))
    charges: dict[str, FloatArray] = {}
    for name in losses.columns:
        charges[part_of(name)] = np.maximum(
            charges.get(part_of(name), nothing), losses[name].to_numpy()
        )
    up, down = (np.asarray(losses.get(f"interest_{way}", nothing)) for way in get_args(Direction))
    # Where neither bites, the downward matrix is the prudent one.
    is_up = up > np.maximum(down, 0)
    is_new = settings.is_new(dates)

    modules: dict[str, FloatArray] = {}
    for rules, direction in product(get_args(Rules), get_args(Direction)):
        rows: BoolArray = (is_new == (rules == "2027")) & (is_up == (direction == "up"))
        for module, charge in _combined(
            charges, matrices(rules, direction, settings.correlation)
        ).items():
            modules[module] = np.where(rows, charge, modules.get(module, nothing))
    modules["bscr"] = modules.get("bscr", nothing) + charges.get("intangible", nothing)
    every, tree = charges | modules, matrices("2015", "up", settings.correlation)
    order = [name for name in (*_upwards(tree, "bscr"), *charges) if name in every]
    table = {name: every[name] for name in order} | {"rates_bite": np.where(is_up, "up", "down")}
    return pd.DataFrame(table, losses.index)


def _upwards(tree: Mapping[str, pd.DataFrame], name: str) -> list[str]:
    """Each module after its parts."""
    parts: list[str] = list(tree[name].index) if name in tree else []
    return [*(inner for part in parts for inner in _upwards(tree, part)), name]


def _combined(
    charges: Mapping[str, FloatArray], correlations: Mapping[str, pd.DataFrame]
) -> dict[str, FloatArray]:
    modules: dict[str, FloatArray] = {}
    for module, matrix in correlations.items():
        known = {**charges, **modules}
        if parts := [name for name in matrix.index if name in known]:
            vectors = np.column_stack([known[name] for name in parts])
            squares = ((vectors @ matrix.loc[parts, parts].to_numpy()) * vectors).sum(axis=1)
            modules[module] = np.sqrt(np.maximum(squares, 0))
    return modules


def solvency(
    net_assets: FloatArray, modules: pd.DataFrame, settings: StandardFormula
) -> pd.DataFrame:
    """Own funds after tax, and the SCR after the loss that deferred tax absorbs."""
    in_force = net_assets - settings.fixed_funds
    deferred_tax = settings.tax_rate * in_force
    before_tax = np.asarray(modules["bscr"] + modules.get("operational", 0.0))
    adjustment = settings.new_business_recovery + deferred_tax
    # Article 207: no more than the tax on the loss itself, and never an addition.
    lawful = np.clip(adjustment, 0, settings.tax_rate * before_tax)
    if settings.limit_adjustment:
        adjustment = lawful
    return pd.DataFrame(
        {
            "own_funds": net_assets - deferred_tax,
            "scr": before_tax - adjustment,
            "net_assets": net_assets,
            "vif": in_force,
            "deferred_tax": deferred_tax,
            "tax_adjustment": adjustment,
            "tax_beyond_limit": adjustment - lawful,
        },
        modules.index,
    )
