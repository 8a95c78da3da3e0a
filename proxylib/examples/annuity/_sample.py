"""Model points with the counts, ranges and averages of the IFoA's Figure A.1."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from proxylib.arrays import IntArray
from proxylib.streams import stream

_LIVES = {
    ("single", "F", ""): 72,
    ("single", "M", ""): 69,
    ("joint", "F", "M"): 43,
    ("joint", "M", "F"): 54,
    ("reversionary", "F", "M"): 10,
    ("reversionary", "M", "F"): 9,
}


def model_points(seed: int = 2020) -> pd.DataFrame:
    generator = stream(seed, "annuity model points")

    def dealt(counts: Mapping[Any, int]) -> Any:
        return generator.permutation(np.repeat(list(counts), list(counts.values())))

    lives = [kind for kind, count in _LIVES.items() for _ in range(count)]
    points = pd.DataFrame(lives, columns=["type", "sex", "second_sex"])
    count, paired = len(points), points["type"] != "single"
    points.insert(2, "age", _spread(generator, count, 56, 90, 71.3))
    # Partners are of an age, more or less.
    nearly = (points["age"] + generator.normal(0, 3, count))[paired].sort_values().index
    partners = np.sort(_spread(generator, len(nearly), 49, 97, 70.9))
    points["second_age"] = pd.Series(partners, nearly, dtype="Int64")
    points.loc[paired, "reversion"] = dealt({0.5: 31, 0.67: 40, 0.75: 21, 1.0: 24})
    points["policies"] = 10
    points["amount"] = _spread(generator, count, 12_159, 59_285, 42_683)
    points["frequency"] = dealt({12: 114, 4: 59, 2: 23, 1: 61})
    points["timing"] = dealt({"advance": 192, "arrears": 65})
    points["escalation"] = _spread(generator, count, 152, 352, 196) / 10_000
    points["months_to_escalation"] = _spread(generator, count, 1, 12, 6.77)
    # The 19 reversionary annuities are not yet in payment, and are 19 of the 21 with no guarantee.
    points["guarantee_years"] = 0
    in_payment = points["type"] != "reversionary"
    points.loc[in_payment, "guarantee_years"] = dealt({0: 2, 5: 175, 10: 58, 20: 3})
    older = (points["age"] + generator.normal(0, 4, count)).sort_values().index
    points["years_in_force"] = pd.Series(np.sort(_spread(generator, count, 0, 20, 8)), older)
    return points


def _spread(
    generator: np.random.Generator, count: int, low: int, high: int, mean: float
) -> IntArray:
    """Whole numbers that reach both ends, and have the mean as nearly as whole numbers can."""
    place = (mean - low) / (high - low)
    inner = np.rint(low + (high - low) * generator.beta(5 * place, 5 * (1 - place), count - 2))
    while gap := round(mean * count) - low - high - int(inner.sum()):
        movable = np.flatnonzero(inner < high if gap > 0 else inner > low)
        inner[generator.permutation(movable)[: abs(gap)]] += np.sign(gap)
    return generator.permutation(np.append(inner, [low, high])).astype(np.int64)
