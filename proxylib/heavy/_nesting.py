"""A model that values inner paths, as one that values scenarios."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from proxylib.files import STANDARD_ERROR
from proxylib.heavy._contract import aligned
from proxylib.scenarios.esg import FEWEST_FOR_ERROR, Esg, Paths


@dataclass(frozen=True, eq=False)
class Nesting:
    esg: Esg
    count: int
    code: ClassVar[tuple[str, ...]] = ("proxylib.scenarios.esg",)

    def __call__(
        self, value: Callable[[pd.DataFrame, Paths], object], scenarios: pd.DataFrame
    ) -> pd.DataFrame:
        """`value` takes a row of stresses for each path, and gives a row of results for each."""
        names: list[str] = []
        for rows, paths in self.esg.paths(scenarios, self.count):
            stresses = scenarios.iloc[rows].reset_index(drop=True)
            results = aligned(value(stresses.copy(), paths), stresses)
            if not names:
                names = list(results.columns)
                totals = np.zeros((2, len(scenarios), results.shape[1]))
                firsts = np.full(totals.shape[1:], np.nan)
            # A pair is one draw. Each is taken from the scenario's first, lest squares lose digits.
            own = slice(rows[0], rows[-1] + 1)
            pairs = (
                results[names]
                .to_numpy()
                .reshape(own.stop - own.start, -1, 2, len(names))
                .mean(axis=2)
            )
            firsts[own] = np.where(np.isnan(firsts[own]), pairs[:, 0], firsts[own])
            gaps = pairs - firsts[own, None]
            totals[:, own] += [gaps.sum(axis=1), (gaps**2).sum(axis=1)]
        mean, square = totals / (self.count // 2)
        means = pd.DataFrame(firsts + mean, scenarios.index, names)
        if self.count < FEWEST_FOR_ERROR:
            return means
        errors = np.sqrt(np.maximum(square - mean**2, 0) / (self.count // 2 - 1))
        return means.join(pd.DataFrame(errors, scenarios.index, names).add_suffix(STANDARD_ERROR))
