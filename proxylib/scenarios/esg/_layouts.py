"""Our paths in the layouts of a vendor's file."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.scenarios.esg._generator import Esg
from proxylib.scenarios.esg._paths import Paths

_TERMS = (1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50)
_REAL_TERMS = (1, 5, 10, 20)


def vendor_tables(
    esg: Esg, stresses: pd.DataFrame, count: int, layout: Literal["long", "wide"], economy: str
) -> Iterator[pd.DataFrame]:
    """Of one outer scenario, a block at a time."""
    done = 0
    for _, paths in esg.paths(stresses, count):
        series, width = dict(_named(esg, paths, economy)), len(paths.times)
        trials, done = np.arange(done, done + len(paths)) + 1, done + len(paths)
        if layout == "long":
            keys = {
                "Trial": trials.repeat(width),
                "Timestep": np.tile(np.arange(width), len(paths)),
            }
            yield pd.DataFrame(keys | {name: own.ravel() for name, own in series.items()})
        else:
            values = np.stack(list(series.values()), axis=1).reshape(-1, width)
            names = {"Trial": trials.repeat(len(series)), "Parameter": list(series) * len(paths)}
            yield pd.DataFrame(names).join(pd.DataFrame(values).rename(columns=str))


def _named(esg: Esg, paths: Paths, economy: str) -> Iterator[tuple[str, FloatArray]]:
    own, trials = f"ESG.Economies.{economy}.", esg.trials
    yield own + "Deflator", paths.discount
    yield own + "NominalYieldCurves.NominalYieldCurve.CashTotalReturnIndex", 1 / paths.discount
    for term in trials.terms("risk-free") if trials else _TERMS:
        yield own + f"NominalZCBP(Govt, {term:g}, 3)", paths.bond(term)
    if trials.has("prices") if trials else np.ptp(paths.prices) > 0:
        yield own + "InflationIndex", paths.prices
        for term in trials.terms("inflation") if trials else _REAL_TERMS:
            yield own + f"RealZCBP(Govt, {term:g}, 3)", paths.bond(term, "inflation")
    if not trials or trials.has("equity"):
        yield f"ESG.Assets.EquityAssets.E_{economy}.TotalReturnIndex", paths.equity
