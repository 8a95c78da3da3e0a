"""Outer paths as tables: a row for each, and a column like `credit_cycle@3` for each year."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.errors import InputError
from proxylib.projection._settings import ProjectionSettings, logged
from proxylib.scenarios import numbered
from proxylib.scenarios.real_world import (
    FACTORS,
    OBSERVED,
    SHOCKS,
    Economy,
    RealWorld,
    factors_of,
    simulate_economy,
    spread_range,
    start_of,
)
from proxylib.streams import stream


def at(name: str, year: int) -> str:
    return f"{name}@{year}"


def outer_paths(
    model: RealWorld, years: int, count: int, widening: float, seed: int, purpose: str
) -> pd.DataFrame:
    """`widening` multiplies every shock, so that fewer paths span the space."""
    normals = widening * stream(seed, purpose).standard_normal((count, years, 5))
    return _as_table(simulate_economy(model, start_of(model), 0, normals))


def _as_table(economy: Economy) -> pd.DataFrame:
    columns: dict[str, FloatArray] = {}
    for names, arrays, first in ((FACTORS, economy.factors, 0), (SHOCKS, economy.shocks, 1)):
        for name, values in zip(names, arrays, strict=True):
            columns |= {at(name, year): column for year, column in enumerate(values.T, start=first)}
    return numbered(pd.DataFrame(columns), 1)


def economy_of(model: RealWorld, paths: pd.DataFrame, years: int) -> Economy:
    def arrays(names: Sequence[str], first: int) -> FloatArray:
        return np.stack(
            [paths[[at(n, year) for year in range(first, years + 1)]].to_numpy() for n in names]
        )

    return Economy(model, 0, arrays(FACTORS, 0), arrays(SHOCKS, 1))


def states_at(year: int, valued: pd.DataFrame, settings: ProjectionSettings) -> pd.DataFrame:
    """All that the future depends on. `valued` has outer paths and the product's states."""
    factors = {name: valued[at(name, year)].to_numpy() for name in FACTORS}
    now = Economy(
        settings.economy,
        year,
        np.stack(list(factors.values()))[..., None],
        np.zeros((2, len(valued), 0)),
    )
    observed = {name: values[:, 0] for name, values in now.observed().items()}
    own = {
        name: valued[at(name, year)] if year else start for name, start in settings.state.items()
    }
    states = pd.DataFrame({"year": float(year), **factors, **observed, **own}, valued.index)
    for variable in [name for name in settings.variables if logged(name) != name]:
        if (lowest := states[logged(variable)].min()) <= 0:
            raise InputError(
                f"projection.variables: {logged(variable)} is {lowest:g} in year {year}, and "
                "has no log."
            )
        states[variable] = np.log(states[logged(variable)])
    return states


def stress_paths(
    given: Mapping[str, pd.DataFrame], settings: ProjectionSettings, source: str
) -> pd.DataFrame:
    """Each of `given` has a row for each year from 1. One that ends early stays where it ended."""
    model, tables = settings.economy, []
    today = dict(
        zip(OBSERVED, (model.rates.level, model.rates.slope, model.credit.spread), strict=True)
    )
    for name, path in given.items():
        if len(path) > settings.years:
            raise InputError(f'{source}: "{name}" runs past the last year, {settings.years}.')
        path = path.reindex(range(1, settings.years + 1), method="ffill")
        level, slope, spread = (
            np.full(settings.years, path.get(key, today[key]), float) for key in OBSERVED
        )
        factors = factors_of(model, level, slope, spread)
        for factor, row in np.argwhere(np.isnan(factors)):
            low, high = spread_range(model)
            what = (
                f"a spread of {spread[row]:g}: its spreads are from {low:.4f} to {high:.2f}"
                if factor == 2
                else f"rates of {level[row]:g} at one year and {level[row] + slope[row]:g} at ten: "
                "its rates are above 0, and its curves only so steep"
            )
            raise InputError(
                f'{source}, "{name}", year {row + 1}: the economy cannot give {what}. '
                "Write decimals: 3% is 0.03."
            )
        cycle = np.full(settings.years, path.get("credit_cycle", 0.0), float)
        economy = Economy(
            model,
            0,
            np.c_[start_of(model), factors][:, None],
            np.stack([cycle, 0 * cycle])[:, None],
        )
        if "equity_return" in path:
            if not model.equity.volatility:
                raise InputError(
                    f"{source}: equity_return needs an economy whose equity has a volatility."
                )
            for year, fall in path["equity_return"][path["equity_return"] <= -1].items():
                raise InputError(
                    f'{source}, "{name}", year {year}: equity_return is {fall:g}. '
                    "A fall of 20% is -0.20."
                )
            shocks = economy.shocks.copy()
            shocks[1] = (
                np.log((1 + path["equity_return"].to_numpy()) / economy.equity)
                / model.equity.volatility
            )
            economy = Economy(model, 0, economy.factors, shocks)
        tables.append(_as_table(economy))
    return numbered(pd.concat(tables), 1)
