"""Made-up experience for the annuity example's review."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from proxylib.review._reserve_trials import triangle_of
from proxylib.scenarios import Dependence, Driver, simulate
from proxylib.streams import stream


def synthetic_inputs(
    drivers: Mapping[str, Driver], dependence: Dependence
) -> dict[str, pd.DataFrame]:
    """By file name. The history is drawn from the study's own distributions."""
    history = next(simulate(drivers, dependence, 60, 1965)).set_axis(
        pd.RangeIndex(1966, 2026, name="year")
    )
    days = pd.date_range("1996-01-05", "2025-12-26", freq="W-FRI", name="date")
    variance = 1.0
    moves = []
    for shock in stream(1, "synthetic rates").standard_t(5, len(days)) * np.sqrt(3 / 5):
        moves.append(np.sqrt(variance) * shock)
        variance = 0.08 + 0.08 * moves[-1] ** 2 + 0.84 * variance
    rates = pd.DataFrame({"rate": 3 + 0.5 / np.sqrt(52) * np.cumsum(moves)}, days)
    triangle = pd.DataFrame(
        triangle_of("multiplicative", 0)[-10:, :10],
        pd.RangeIndex(2016, 2026, name="origin"),
        range(1, 11),
    )
    return {
        "synthetic-history.csv": history.round(6),
        "synthetic-rates.csv": rates.round(3),
        "synthetic-triangle.csv": triangle.round(2),
    }
