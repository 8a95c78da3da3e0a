"""Where each outcome fell in its forecast: its integral transform (Dacorogna, section 3.2.1)."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from proxylib.arrays import FloatArray, IntArray
from proxylib.errors import InputError
from proxylib.review._settings import BackTestSettings
from proxylib.streams import stream

FEWEST = 20
_REFITS = 20
_PATHS = 2000


@dataclass(frozen=True, eq=False)
class Forecasts:
    name: str
    # By date: the forecast's probability of the outcome or less.
    levels: "pd.Series[float]"
    # Forecasts this many apart are the nearest whose horizons do not overlap.
    overlap: int
    # Whether it is the firm's, and not one of ours for comparison.
    is_own: bool


def forecasts_of_series(
    prices: "pd.Series[float]",
    settings: BackTestSettings,
    own: Mapping[str, FloatArray],
    seed: int,
    *,
    relative: bool,
) -> Iterator[Forecasts]:
    """Each is fitted on earlier moves alone. `own` has samples of the firm's one-year stresses."""
    horizon, first = settings.horizon, settings.in_sample or max(50, min(1000, len(prices) // 3))
    origins = np.arange(first, len(prices) - horizon, settings.every)
    if relative and prices.min() <= 0:
        raise InputError(
            f"{settings.series} is {prices.min():g} on {prices.idxmin():%Y-%m-%d}, so its moves "
            "cannot be relative."
        )
    path: FloatArray = np.asarray(np.log(prices) if relative else prices)
    yearly = pd.Series(path, prices.index).resample("ME").last().diff(12).shift(-12).dropna()
    if len(origins) >= FEWEST:
        moves, outcomes = np.diff(path), path[origins + horizon] - path[origins]
        if not moves[:first].std():
            raise InputError(f"{settings.series} does not move in its first {first:,} prices.")
        dates, overlap = prices.index[origins], -(-horizon // settings.every)
        levels = _gaussian(moves, origins, outcomes, horizon)
        yield Forecasts("Gaussian", pd.Series(levels, dates), overlap, False)
        levels = _garch(moves, origins, outcomes, horizon, seed)
        yield Forecasts("GARCH-t", pd.Series(levels, dates), overlap, False)
    elif not own or len(yearly) < FEWEST:  # the firm's own need no prices to be fitted on
        raise InputError(
            f"{settings.series} leaves {len(origins)} forecasts after its first {first:,} "
            f"prices. At least {FEWEST} are needed."
        )
    for name, sample in own.items():
        if len(yearly) >= FEWEST:
            below = np.searchsorted(np.sort(sample), np.expm1(yearly) if relative else yearly)
            yield Forecasts(
                f"{name}, over a year",
                pd.Series((below + 0.5) / (len(sample) + 1), yearly.index),
                _most_in_a_year(pd.DatetimeIndex(yearly.index)),
                True,
            )


def _most_in_a_year(dates: pd.DatetimeIndex) -> int:
    months = np.asarray(12 * dates.year + dates.month)
    return int(np.max(np.searchsorted(months, months + 12) - np.arange(len(months))))


def _gaussian(
    moves: FloatArray, origins: IntArray, outcomes: FloatArray, horizon: int
) -> FloatArray:
    """Student's t, since the mean and the variance are estimated."""
    past = pd.Series(moves).expanding()
    mean, sd = past.mean().to_numpy()[origins - 1], past.std().to_numpy()[origins - 1]
    return np.asarray(
        stats.t.cdf(
            (outcomes - horizon * mean) / (sd * np.sqrt(horizon + horizon**2 / origins)),
            origins - 1,
        )
    )


def _garch(
    moves: FloatArray, origins: IntArray, outcomes: FloatArray, horizon: int, seed: int
) -> FloatArray:
    from arch import arch_model
    from scipy.signal import lfilter

    unit, levels, generator = moves[: origins[0]].std(), [], stream(seed, "garch")
    scaled = moves / unit
    for rows in np.array_split(np.arange(len(origins)), min(_REFITS, len(origins))):
        known = scaled[: origins[rows[0]]]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            mean, omega, alpha, beta, df = (
                arch_model(known, dist="t", rescale=False)
                .fit(disp="off", show_warning=False)
                .params
            )
        # Each variance is for the move after the one in its place.
        variances = lfilter(
            [1], [1, -beta], omega + alpha * (scaled - mean) ** 2, zi=[beta * known.var()]
        )[0]
        now = variances[origins[rows] - 1]
        wanted = outcomes[rows] / unit - horizon * mean
        width = np.sqrt(1 - 2 / df)
        if horizon == 1:
            levels.append(stats.t.cdf(wanted / np.sqrt(now) / width, df))
            continue
        variance, total = np.repeat(now[:, None], _PATHS, axis=1), 0.0
        for shocks in width * generator.standard_t(df, (horizon, _PATHS)):
            total += np.sqrt(variance) * shocks
            variance = omega + (alpha * shocks**2 + beta) * variance
        levels.append((np.sum(total < wanted[:, None], axis=1) + 0.5) / (_PATHS + 1))
    return np.concatenate(levels)


def forecasts_in_file(table: pd.DataFrame, settings: BackTestSettings, seed: int) -> Forecasts:
    """`table` has `outcome`, and then quantiles under their probabilities, or else simulations."""
    outcomes, rest = table["outcome"].to_numpy(), table.drop(columns="outcome")
    if len(table) < FEWEST:
        raise InputError(
            f"{settings.forecasts} has {len(table)} forecasts. At least {FEWEST} are needed."
        )
    if all(isinstance(name, float) for name in rest.columns):
        rest = rest.sort_index(axis=1)
        for row in np.flatnonzero((np.diff(rest, axis=1) <= 0).any(axis=1)).tolist():
            raise InputError(
                f"{settings.forecasts}: the quantiles of {table.index[row]:%Y-%m-%d} do not rise."
            )
        edges = np.r_[0, np.array(rest.columns, float), 1]
    else:
        edges = np.linspace(0, 1, rest.shape[1] + 2)
    # Nothing is known of the shape between two columns. A random place there is exactly uniform.
    low = edges[(rest.to_numpy() < outcomes[:, None]).sum(axis=1)]
    high = edges[(rest.to_numpy() <= outcomes[:, None]).sum(axis=1) + 1]
    levels = stream(seed, "ranks").uniform(low, high)
    return Forecasts(
        "Your forecasts",
        pd.Series(levels, table.index),
        -(-settings.horizon // settings.every),
        True,
    )
