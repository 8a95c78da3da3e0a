"""The reserve along outer paths (Moody's Analytics, sections 5 to 7)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from proxylib.arrays import BoolArray, FloatArray
from proxylib.fitting import Proxy
from proxylib.projection._harnesses import VALUE
from proxylib.projection._paths import at, states_at
from proxylib.projection._settings import ProjectionSettings
from proxylib.scenarios.real_world import FACTORS


@dataclass(frozen=True, eq=False)
class YearProxy:
    proxy: Proxy
    fitted: pd.DataFrame  # the states

    def outside(self, states: pd.DataFrame, variables: Sequence[str]) -> BoolArray:
        """Beyond the fitted range of a variable; or further from their centre, by Mahalanobis's
        distance, than any fitted state, since correlated variables leave the corners empty."""
        given, known = states[list(variables)].to_numpy(), self.fitted[list(variables)].to_numpy()
        slack = 1e-9 * np.abs(known).max(axis=0)
        beyond = (given < known.min(axis=0) - slack) | (given > known.max(axis=0) + slack)
        points = self.proxy.domain.scale(self.fitted)
        inverse = np.linalg.pinv(np.atleast_2d(np.cov(points.T)))

        def distances(some: FloatArray) -> FloatArray:
            gaps = some - points.mean(axis=0)
            return np.asarray(((gaps @ inverse) * gaps).sum(axis=1))

        return np.asarray(
            beyond.any(axis=1)
            | (distances(self.proxy.domain.scale(states)) > distances(points).max())
        )


def projected(
    valued: pd.DataFrame,
    start: float,
    proxies: Sequence[YearProxy],
    payouts: FloatArray,
    settings: ProjectionSettings,
) -> pd.DataFrame:
    """A row for each path and year. Year 0 was simulated directly, and the last is the payout."""
    tables = []
    for year in range(settings.years + 1):
        states = states_at(year, valued, settings).drop(columns=list(FACTORS)).astype({"year": int})
        states["credit_cycle"] = valued[at("credit_cycle", year)] if year else np.nan
        states[VALUE], outside = payouts if year else start, np.zeros(len(states), bool)
        if 0 < year < settings.years:
            states[VALUE] = proxies[year - 1].proxy.predict(states)[VALUE]
            outside = proxies[year - 1].outside(states, settings.variables)
        reserve = states[VALUE] - (states[settings.assets] if settings.assets else 0)
        tables.append(states.assign(reserve=reserve, outside=outside))
    return pd.concat(tables).sort_index(kind="stable")


def placed(
    stressed: pd.DataFrame, lengths: Mapping[str, int], stochastic: pd.DataFrame
) -> pd.DataFrame:
    """Each stress path, for its own years, with its percentile among the stochastic reserves."""
    ranked = {year: np.sort(reserves) for year, reserves in stochastic.groupby("year")["reserve"]}
    tables = []
    for (name, length), (_, path) in zip(lengths.items(), stressed.groupby(level=0), strict=True):
        path = path[path["year"] <= length]
        percentiles = [
            np.searchsorted(ranked[year], reserve) / len(ranked[year]) if year else np.nan
            for year, reserve in zip(path["year"], path["reserve"], strict=True)
        ]
        tables.append(
            path.assign(percentile=percentiles).set_axis(pd.Index([name] * len(path), name="name"))
        )
    return pd.concat(tables)
