"""Made-up markets for the savings example: twenty quiet years, and then a fall and a recovery."""

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.streams import stream


def inputs() -> dict[str, pd.DataFrame]:
    years = pd.RangeIndex(31, name="year")
    run_off = pd.DataFrame({"reserves": 1000 * 0.9 ** years.to_numpy()}, years)
    return {"synthetic-markets.csv": _markets(), "carriers.csv": run_off.round(1)}


def _markets() -> pd.DataFrame:
    from scipy.signal import lfilter

    days = pd.bdate_range("2006-01-02", "2026-06-30", name="date")
    generator, start = stream(1, "synthetic markets"), days.get_loc("2025-12-31")
    crisis = np.exp(-(((days - pd.Timestamp("2026-04-08")).days.to_numpy() / 24) ** 2))
    shared = generator.standard_t(5, len(days))

    def walk(daily: float, loading: float, in_crisis: float) -> FloatArray:
        own = np.sqrt(1 - loading**2) * generator.standard_t(5, len(days))
        path = lfilter([daily], [1, -0.998], loading * shared + own)
        return np.asarray(path - path[start] + in_crisis * crisis)

    level, slope = walk(0.025, 0.2, -0.35), walk(0.008, 0.0, 0.0)
    reference = 2.4 + level + walk(0.003, 0.0, 0.0)
    series = {
        "large caps": 5000 * np.exp(walk(0.008, 0.95, -0.27)),
        "small caps": 1200 * np.exp(walk(0.009, 0.9, -0.32)),
        "2 Yr": 2.1 + level - slope,
        "10 Yr": 2.5 + level,
        "20 Yr": 2.65 + level + slope,
        "corporate spread": 120 * np.exp(walk(0.015, -0.6, 0.3)),
        "home yield": reference + 0.5 * np.exp(walk(0.018, -0.3, 0.25)),
        "reference yield": reference,
    }
    return pd.DataFrame(series, days).round(3)
