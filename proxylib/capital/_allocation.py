"""What lies behind the SCR: each driver alone, and each driver's and output's part of it."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.capital._quantiles import Estimator, estimate, ordinal, weights_of
from proxylib.exhibits import Result
from proxylib.fitting import Proxy

_SAMPLE = 1_000_000
_MOST_IN_WINDOW = 2000
_STEP = 1e-4


class Allocation(Result):
    standalone: dict[str, float]
    # Each of these adds up to the SCR.
    by_driver: dict[str, float]
    by_output: dict[str, float]
    # What the stand-alone figures add up to, less the SCR.
    diversification: float
    biting: dict[str, float]
    smoothed: dict[str, float]


def allocate(
    proxy: Proxy,
    simulations: Iterable[pd.DataFrame],
    losses: "pd.Series[float]",
    level: float,
    estimator: Estimator,
    scr: float,
) -> Allocation:
    """Euler's allocation is each part's mean loss in the simulations that set the SCR."""
    count, drivers = len(losses), list(proxy.domain.drivers)
    near = weights_of("window", level, count)
    setting = weights_of("tvar", level, count) if estimator == "tvar" else near
    ranked = losses.nlargest(len(near)).index
    parts, sample = [], []
    for block in simulations:
        parts.append(block[block.index.isin(ranked)])
        sample.append(block[:: -(-count // _SAMPLE)].copy())
    worst, stresses = pd.concat(parts).loc[ranked], pd.concat(sample)
    window = worst.iloc[np.flatnonzero(setting)]
    window = window[:: -(-len(window) // _MOST_IN_WINDOW)]

    moves = proxy.predict(proxy.domain.base()).iloc[0] - proxy.predict(window).mean()
    standalone = {
        name: estimate(_alone(proxy, stresses[name]), level, estimator).value for name in drivers
    }
    return Allocation(
        standalone=standalone,
        by_driver=_scaled(loss_by_driver(proxy, window), scr),
        by_output=_scaled(
            {name: weight * moves[name] for name, weight in proxy.weights.items()}, scr
        ),
        diversification=sum(standalone.values()) - scr,
        biting=worst.iloc[ordinal(level, count) - 1].to_dict(),
        smoothed=worst.iloc[np.flatnonzero(near)].mean().to_dict(),
    )


def _alone(proxy: Proxy, stresses: "pd.Series[float]") -> FloatArray:
    """The losses from one driver, read off a fine grid that follows its distribution."""
    ordered = np.sort(stresses.to_numpy(np.float64))
    ends = np.geomspace(1, len(ordered), 2000).astype(int) - 1
    grid = np.unique(ordered[np.r_[ends, -1 - ends]])
    table = pd.DataFrame({stresses.name: np.r_[0, grid]}).reindex(
        columns=proxy.domain.drivers, fill_value=0.0
    )
    values = proxy.own_funds(table)
    return np.asarray(np.interp(ordered, grid, values[0] - values[1:]))


def loss_by_driver(proxy: Proxy, window: pd.DataFrame) -> dict[str, float]:
    """Each driver's stress times the loss's slope in it, averaged on the line from base.

    These add up to the loss (Aumann and Shapley), and share a cross-term among its drivers.
    """
    nodes, weights = np.polynomial.legendre.leggauss(6)
    on_line = pd.concat([window * (node + 1) / 2 for node in nodes], ignore_index=True)
    parts = []
    for name in proxy.domain.drivers:
        step = _STEP * np.tile(window[name], len(nodes))
        up, down = (
            proxy.own_funds(on_line.assign(**{name: on_line[name] + side * step}))
            for side in (1, -1)
        )
        parts.append(weights @ (down - up).reshape(len(nodes), -1).mean(axis=1) / (4 * _STEP))
    return dict(zip(proxy.domain.drivers, map(float, parts), strict=True))


def _scaled(parts: Mapping[str, float], scr: float) -> dict[str, float]:
    """The window's mean loss is not quite the SCR. The gap is shared by the parts' sizes."""
    total, size = sum(parts.values()), sum(map(abs, parts.values()))
    return {
        name: part + (scr - total) * (abs(part) / size if size else 1 / len(parts))
        for name, part in parts.items()
    }
