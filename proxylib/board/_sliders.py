"""The solvency ratio at every position of a few sliders, worked out beforehand.

Own funds are quick, so they are calculated at each position. The SCR is calculated at some and
interpolated between them, and the error is measured at others. On few simulations an SCR is too
ragged for that, but quick enough to calculate at every position of coarser sliders.
"""

from collections.abc import Mapping, Sequence
from itertools import product
from math import floor, isfinite, log10, prod

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from proxylib.arrays import FloatArray, IntArray
from proxylib.change import AnySnapshot, Snapshot
from proxylib.exhibits import Result

# A slider has at most so many steps each way, which come to about this share of a 1-in-200 stress.
_STEPS, _REACH = 5, 0.6
_TESTED, _ROUNDS, _GOOD_ENOUGH = 20, 5, 0.005
# Positions times simulations. However few those are, a position costs as much as so many.
_MOST_VALUED, _AS_IF = 160_000_000, 200_000


class Slider(Result):
    driver: str
    step: float
    # In steps.
    low: int
    high: int

    def coarser(self) -> "Slider":
        if self.high - self.low < _STEPS:
            return self
        low, high = -(-self.low // 2), self.high // 2
        return Slider(driver=self.driver, step=2 * self.step, low=low, high=high)


class Sliders(Result):
    sliders: list[Slider]
    # With the last slider's position changing fastest. None where the SCR is not positive.
    ratios: list[float | None]
    # The largest error in the ratio, at so many positions. With none, each was calculated.
    error: float = 0.0
    tested: int = 0


def sliders_of(snapshot: AnySnapshot, reach: Mapping[str, Sequence[float]]) -> Sliders:
    """`reach` has the two 1-in-200 stresses of each driver that is to have a slider."""
    every = (
        _slider(snapshot, name, *ends) for name, ends in reach.items() if min(ends) < max(ends)
    )
    if not (sliders := [one for one in every if one.high > one.low]):
        return Sliders(sliders=[], ratios=[])
    count = snapshot.simulations.count if isinstance(snapshot, Snapshot) else 0
    if isinstance(snapshot, Snapshot) and not _is_affordable(sliders, count):
        fewer = [one.coarser() for one in sliders]
        can_fall_back = _is_affordable(fewer, count)
        ratios, error, tested = _interpolated(snapshot, sliders, 1 if can_fall_back else _ROUNDS)
        if error <= _GOOD_ENOUGH or not can_fall_back:
            return Sliders(sliders=sliders, ratios=_rounded(ratios), error=error, tested=tested)
        sliders = fewer
    return Sliders(sliders=sliders, ratios=_rounded(snapshot.ratios_after(_grid(sliders)[1])))


def _is_affordable(sliders: Sequence[Slider], simulations: int) -> bool:
    """Whether every position can be calculated."""
    positions = prod(one.high - one.low + 1 for one in sliders)
    return positions <= 4 * _TESTED or positions * max(simulations, _AS_IF) <= _MOST_VALUED


def _grid(sliders: Sequence[Slider]) -> tuple[IntArray, pd.DataFrame]:
    """Every position, in steps and as moves."""
    places = np.array(list(product(*(range(one.low, one.high + 1) for one in sliders))))
    names = [one.driver for one in sliders]
    return places, pd.DataFrame(places * [one.step for one in sliders], columns=names)


def _rounded(ratios: FloatArray) -> list[float | None]:
    return [round(float(ratio), 4) if isfinite(ratio) else None for ratio in ratios]


def _slider(snapshot: AnySnapshot, name: str, low: float, high: float) -> Slider:
    """In round steps, and within the proxy's domain."""
    domain, is_relative = snapshot.domain, snapshot.drivers[name].stress == "relative"
    # A price rises further than it falls, and it is the fall that is asked about.
    rough = _REACH * (-low if is_relative and low < -high / 2 else max(-low, high)) / _STEPS
    unit = 10.0 ** floor(log10(rough))
    step = min((unit * size for size in (1, 2, 2.5, 5, 10)), key=lambda s: abs(log10(s / rough)))
    place = domain.drivers.index(name)
    ends = -max(low, domain.low[place], -0.9 if is_relative else low), min(high, domain.high[place])
    down, up = (min(_STEPS, max(0, floor(end / step + 1e-9))) for end in ends)
    return Slider(driver=name, step=float(f"{step:.3g}"), low=-down, high=up)


def _interpolated(
    snapshot: Snapshot, sliders: Sequence[Slider], rounds: int
) -> tuple[FloatArray, float, int]:
    places, moves = _grid(sliders)
    low, high = places.min(axis=0), places.max(axis=0)
    points, is_end = (places - low) / (high - low), (places == low) | (places == high)
    on_axis = ((places != 0).sum(axis=1) <= 1) & (is_end | (places % 3 == 0)).all(axis=1)
    first = on_axis | is_end.all(axis=1)
    # Errors are largest at the edges, so positions there are the likelier to be tested.
    chances = 1.0 + is_end.sum(axis=1)[~first]
    keys = np.random.default_rng(0).exponential(size=len(chances)) / chances
    rest = np.flatnonzero(~first)[np.argsort(keys)]
    scrs = snapshot.scrs_after(moves.iloc[[*np.flatnonzero(first), *rest[:_TESTED]]])

    outputs = snapshot.outputs_after(moves).to_numpy()

    def ratios() -> FloatArray:
        between = _spline(points, outputs, scrs.index.to_numpy(), scrs.to_numpy())
        return snapshot.ratios_after(moves, pd.DataFrame(between, columns=scrs.columns))

    error, tested = 0.0, 0
    is_slow = any(one.is_slow for one in snapshot.roll.now.proxy.functions.values())
    size = _TESTED if is_slow else 4 * _TESTED
    for start in range(_TESTED, min(len(rest), _TESTED + size * rounds), size):
        rows = rest[start : start + size]
        guessed, true = ratios()[rows], snapshot.scrs_after(moves.iloc[rows])
        gaps = np.abs(guessed - snapshot.ratios_after(moves.iloc[rows], true))
        error, tested = float(np.nanmax(np.append(gaps, 0))), len(rows)
        scrs = pd.concat([scrs, true])
        if error <= _GOOD_ENOUGH:
            break
    return ratios(), error, tested


def _spline(
    points: FloatArray, outputs: FloatArray, known: IntArray, values: FloatArray
) -> FloatArray:
    """A cubic spline through the values at the `known` points, plus multiples of the outputs.

    Losses are measured from the outputs' unstressed values, so an SCR has their kinks, which no
    spline alone could follow.
    """
    spreads = outputs.std(axis=0)
    moving = spreads > 1e-9 * np.abs(outputs).max(axis=0)
    outputs = (outputs - outputs.mean(axis=0))[:, moving] / spreads[moving]
    kernel = cdist(points, points[known]) ** 3 + outputs @ outputs[known].T
    plane = np.column_stack([np.ones(len(points)), points])
    size = plane.shape[1]
    system = np.block([[kernel[known], plane[known]], [plane[known].T, np.zeros((size, size))]])
    weights = np.linalg.solve(system, np.vstack([values, np.zeros((size, values.shape[1]))]))
    return np.asarray(np.hstack([kernel, plane]) @ weights)
