"""A model that values inner paths, as one that values scenarios."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import ClassVar

import numpy as np
import pandas as pd

from proxylib.files import ERROR_CORRELATION, STANDARD_ERROR
from proxylib.heavy._contract import aligned
from proxylib.scenarios.esg import FEWEST_FOR_ERROR, INNER_SEED, Esg, Paths
from proxylib.streams import number_of

# With more results than this, their errors are taken as independent.
MOST_CORRELATED = 30


@dataclass(frozen=True, eq=False)
class Nesting:
    esg: Esg
    count: int
    code: ClassVar[tuple[str, ...]] = ("esg",)

    def seeded(self, scenarios: pd.DataFrame) -> pd.DataFrame:
        return scenarios

    def __call__(
        self, value: Callable[[pd.DataFrame, Paths], object], scenarios: pd.DataFrame
    ) -> pd.DataFrame:
        """`value` takes a row of stresses for each path, and gives a row of results for each."""
        names: list[str] = []
        for rows, paths in self.esg.paths(self.seeded(scenarios), self.count):
            stresses = scenarios.iloc[rows].reset_index(drop=True)
            results = aligned(value(stresses.copy(), paths), stresses)
            if not names:
                names = list(results.columns)
                totals = np.zeros((2, len(scenarios), results.shape[1]))
                firsts = np.full(totals.shape[1:], np.nan)
                is_measured = self.count >= FEWEST_FOR_ERROR and len(names) <= MOST_CORRELATED
                couples = combinations(range(len(names) * is_measured), 2)
                products = {couple: np.zeros(len(scenarios)) for couple in couples}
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
            for (i, j), total in products.items():
                total[own] += (gaps[..., i] * gaps[..., j]).sum(axis=1)
        mean, square = totals / (self.count // 2)
        means = pd.DataFrame(firsts + mean, scenarios.index, names)
        if self.count < FEWEST_FOR_ERROR:
            return means
        spreads = np.sqrt(np.maximum(square - mean**2, 0))
        errors = spreads / np.sqrt(self.count // 2 - 1)
        columns = {name + STANDARD_ERROR: own for name, own in zip(names, errors.T, strict=True)}
        for (i, j), total in products.items():
            covariance = total / (self.count // 2) - mean[:, i] * mean[:, j]
            size = np.where((both := spreads[:, i] * spreads[:, j]) > 0, both, np.inf)
            columns[f"{names[i]}~{names[j]}{ERROR_CORRELATION}"] = np.clip(covariance / size, -1, 1)
        return means.join(pd.DataFrame(columns, scenarios.index))


class RoundedNesting(Nesting):
    """For scenarios that come of simulations, whose last digits depend on the processor."""

    code: ClassVar[tuple[str, ...]] = ("esg", "rounded seeds")

    def seeded(self, scenarios: pd.DataFrame) -> pd.DataFrame:
        if INNER_SEED in scenarios:
            return scenarios
        rounded = scenarios.to_numpy(np.float32).astype(np.float64)
        return scenarios.assign(**{INNER_SEED: [float(number_of(row)) for row in rounded]})
