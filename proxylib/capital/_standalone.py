"""Each driver's capital alone, by the proxy and by the heavy runs along that driver's axis."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from scipy.interpolate import PchipInterpolator

from proxylib.arrays import FloatArray, last_place
from proxylib.capital._quantiles import Estimator, ordinal, weights_of, worst_losses
from proxylib.files import STANDARD_ERROR
from proxylib.firm import GROUP, Books
from proxylib.fitting import Proxy, noise_of, own_funds
from proxylib.scenarios import STANDALONE_IDS, numbered

# The proxy's figure stands unless the runs move it by this share, and by this many of their
# standard errors. Within that, interpolating between them would be no better.
_AGREES, _ERRORS = 0.01, 3
# Runs closer than this share of the domain say nothing of the slope between them.
_APART = 0.02
# Two slopes are one line if they differ by less than this share of the bend beside them.
_STRAIGHT = 0.01
_UNEXPLAINED = 0.1
# Runs that go this share of the way to each 1-in-200 stress can stand without the proxy.
_REACH = 0.5


@dataclass(frozen=True)
class Standalone:
    value: float
    by_proxy: float
    # What the runs leave open, if the loss bends only one way between any two of them.
    span: tuple[float, float]
    # As much of the gap between the two figures as the runs' noise could explain.
    by_chance: float = 0.0

    @property
    def gap(self) -> float:
        return abs(self.value - self.by_proxy) - self.by_chance


def standalone(
    proxy: Proxy,
    books: Books,
    runs: pd.DataFrame,
    stresses: "pd.Series[float]",
    measure: tuple[float, Estimator],
    unstated: float,
) -> Standalone:
    """`books` open at the proxy's base. `runs` has stresses and results, the best first.

    `unstated` is the most noise that each run may have beyond its standard error.
    """
    name, ordered = str(stresses.name), np.sort(stresses.to_numpy(np.float64))
    ranked = weights_of(measure[1], measure[0], len(ordered))
    # Losses are read off a fine grid that follows the distribution.
    ends = np.geomspace(1, len(ordered), 2000).astype(int) - 1
    grid: FloatArray = np.unique(ordered[np.r_[ends, -1 - ends]])
    alone, between = (
        proxy.only([name]),
        np.diff(np.r_[np.searchsorted(ordered, grid[:-1]), len(ordered)]),
    )

    def by_proxy(points: FloatArray) -> dict[str, FloatArray]:
        return books.own_losses(alone.predict(pd.DataFrame({name: points})))

    def capital(own: Mapping[str, FloatArray]) -> float:
        curve = books.firm.losses(own)[GROUP]
        # Only the stresses beside a point of the grid that is high enough can be in the tail.
        highs, lows = (pick(curve[:-1], curve[1:]) for pick in (np.maximum, np.minimum))
        order = np.argsort(-lows)
        enough = np.searchsorted(np.cumsum(between[order]), len(ranked))
        near = highs >= (lows[order[enough]] if enough < len(order) else -np.inf)
        close = ordered[np.repeat(near, between)] if len(near) else ordered
        losses = np.interp(close, grid, curve)
        return float(ranked @ worst_losses(losses, len(ranked)))

    fitted = capital(on_grid := by_proxy(grid))
    if len(axis := _along(runs, name, proxy)) < 2:
        return Standalone(fitted, fitted, (fitted, fitted))
    nodes, _, noise = _losses(axis, name, proxy.weights)
    noise, at_nodes, curves = max(noise, 2**0.5 * unstated), by_proxy(nodes), {}
    reach = _REACH * np.quantile(ordered, [1 - measure[0], measure[0]])
    spans = len(nodes) > 3 and nodes[0] <= reach[0] and nodes[-1] >= reach[1]
    within: FloatArray = grid if spans else np.clip(grid, nodes[0], nodes[-1])
    for part, weights in books.firm.own_weights(proxy.weights).items():
        errors = (losses := _losses(axis, name, weights)[1]) - at_nodes[part]
        curves[part] = np.add(on_grid[part], _through(nodes, errors, within))
        if spans:
            # The proxy lends its shape only if it explains nearly all of the loss's bending.
            direct = _through(nodes, losses, grid)
            is_shaped = _bend(nodes, errors) < _UNEXPLAINED * _bend(nodes, losses)
            curves[part] = np.vstack([(curves[part] if is_shaped else direct)[:1], direct])
    best, *_ = figures = [
        capital(dict(zip(curves, each, strict=True))) for each in zip(*curves.values(), strict=True)
    ]
    doubt = max(
        _AGREES * abs(best), _ERRORS * noise, 1e-9 * np.abs(own_funds(axis, proxy.weights)).max()
    )
    value = fitted if abs(best - fitted) <= doubt else best
    return Standalone(value, fitted, (min(figures), max(figures)), _ERRORS * noise)


def unstated_noise(proxy: Proxy, runs: pd.DataFrame) -> float:
    """The most noise that runs with no standard errors could have, rounding included.

    It is no more than the proxy's error. Nor is it much more than the smaller third of the runs'
    departures from a line, or a parabola, through their neighbours on an axis: a kink spoils only
    those beside it, and noise spoils them all.
    """
    if runs.empty or runs.columns.str.endswith(STANDARD_ERROR).any():
        return 0.0
    gaps = own_funds(runs, proxy.weights) - proxy.own_funds(runs)
    departures: dict[tuple[int, int], list[float]] = defaultdict(list)
    for name in proxy.domain.drivers:
        if len(axis := _along(runs, name, proxy)) > 2:
            nodes, funds = axis[name].to_numpy(), own_funds(axis, proxy.weights)
            for kind, values in enumerate([funds, funds - proxy.own_funds(axis)]):
                for size, first in ((n, at) for n in (3, 4) for at in range(len(nodes) - n + 1)):
                    own = nodes[first : first + size]
                    contrast = 1 / (own[:, None] - own + np.eye(size)).prod(axis=1)
                    departure = contrast @ values[first : first + size] / np.linalg.norm(contrast)
                    departures[kind, size].append(abs(departure))
    bounds = [float(np.sqrt(np.mean(gaps**2)))]
    for found in departures.values():
        rank = max(2, len(found) // 3)
        if len(found) > rank:
            least = stats.halfnorm.ppf(stats.beta.ppf(1e-4, rank, len(found) - rank + 1))
            bounds.append(sorted(found)[rank - 1] / least)
    rounding = [w * last_place(runs[name].to_numpy()) for name, w in proxy.weights.items()]
    return max(min(bounds), float(np.linalg.norm(rounding)) / 12**0.5)


def standalone_scenarios(sample: pd.DataFrame, level: float) -> pd.DataFrame:
    """Each driver alone, at the low and the high stress that would set its capital."""
    rank = ordinal(level, len(sample))
    ends = np.sort(sample.to_numpy(np.float64), axis=0)[[rank - 1, -rank]]
    table = pd.DataFrame(np.vstack([np.diag(end) for end in ends]), columns=sample.columns)
    return numbered(table[table.any(axis=1)], STANDALONE_IDS)


def _along(runs: pd.DataFrame, name: str, proxy: Proxy) -> pd.DataFrame:
    """The base and the runs that move this driver alone, in order; none if there is no base."""
    apart = 2 * _APART * proxy.domain.half_width[proxy.domain.drivers.index(name)]
    others = [driver for driver in proxy.domain.drivers if driver != name]
    own = runs.iloc[np.flatnonzero(~runs[others].to_numpy().any(axis=1))]
    kept: list[int] = np.flatnonzero(own[name] == 0)[:1].tolist()
    for place, stress in enumerate(own[name] if kept else ()):
        if np.abs(own[name].iloc[kept] - stress).min() >= apart:
            kept.append(place)
    return own.iloc[kept].sort_values(name)


def _losses(
    axis: pd.DataFrame, name: str, weights: Mapping[str, float]
) -> tuple[FloatArray, FloatArray, float]:
    nodes, funds = axis[name].to_numpy(np.float64), own_funds(axis, weights)
    noise = np.nan_to_num(noise_of(axis, weights))
    base = int(np.flatnonzero(nodes == 0)[0])
    return nodes, funds[base] - funds, float(np.hypot(noise[base], np.delete(noise, base).max()))


def _bend(nodes: FloatArray, values: FloatArray) -> float:
    return float(np.abs(np.diff(np.diff(values) / np.diff(nodes))).sum())


def _through(nodes: FloatArray, values: FloatArray, points: FloatArray) -> FloatArray:
    """At the points: the likeliest curve, the chords, and the neighbouring chords carried on.

    The likeliest is smooth, but for a kink where the values run straight up to one. All go straight
    on beyond the last node.
    """
    slopes = np.diff(values) / np.diff(nodes)
    places = np.clip(np.searchsorted(nodes, points) - 1, 0, len(slopes) - 1)

    def line(place: int, at: FloatArray) -> FloatArray:
        return np.asarray(values[place] + slopes[place] * (at - nodes[place]))

    chords = values[places] + slopes[places] * (points - nodes[places])
    smooth = PchipInterpolator(nodes, values, extrapolate=False)(points)
    likeliest, carried = np.where(np.isnan(smooth), chords, smooth), chords.copy()
    bends = np.diff(slopes)
    for end, beside_it in ((0, 1), (len(slopes) - 1, len(slopes) - 2)) * (len(slopes) > 1):
        carried[places == end] = line(beside_it, points[places == end])
    for place in range(1, len(slopes) - 1):
        if (bend := bends[place - 1] + bends[place]) and bends[place - 1] * bends[place] > 0:
            own = places == place
            pick = np.maximum if bend > 0 else np.minimum
            carried[own] = pick(line(place - 1, points[own]), line(place + 1, points[own]))
            beside = [bends[n] for n in (place - 2, place + 1) if 0 <= n < len(bends)]
            if any(abs(other) < _STRAIGHT * abs(bend) for other in beside):
                likeliest[own] = carried[own]
    for place in np.flatnonzero(np.abs(bends) <= _STRAIGHT * np.abs(bends).max(initial=0)).tolist():
        own = (places == place) | (places == place + 1)
        likeliest[own] = chords[own]
    return np.array([likeliest, chords, carried])
