"""The solvency ratio at every position of a few sliders, worked out beforehand.

Own funds are quick, so they are calculated at each position. The SCR is calculated at some and
interpolated between them, and the error is measured at others.
"""

from collections.abc import Mapping, Sequence
from itertools import product
from math import floor, isfinite, log10

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from proxylib.arrays import FloatArray, IntArray
from proxylib.change import AnySnapshot, Snapshot
from proxylib.exhibits import Result

# A slider has at most so many steps each way, which come to about this share of a 1-in-200 stress.
_STEPS, _REACH = 5, 0.6
_TESTED, _ROUNDS, _GOOD_ENOUGH = 20, 5, 0.005


class Slider(Result):
    driver: str
    step: float
    # In steps.
    low: int
    high: int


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
    places = np.array(list(product(*(range(one.low, one.high + 1) for one in sliders))))
    moves = pd.DataFrame(places * [one.step for one in sliders], None, [s.driver for s in sliders])
    error, tested = 0.0, 0
    if isinstance(snapshot, Snapshot) and len(places) > 4 * _TESTED + 2 ** len(sliders):
        ratios, error, tested = _interpolated(snapshot, places, moves)
    else:
        ratios = snapshot.ratios_after(moves)
    rounded = [round(float(ratio), 4) if isfinite(ratio) else None for ratio in ratios]
    return Sliders(sliders=sliders, ratios=rounded, error=error, tested=tested)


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
    snapshot: Snapshot, places: IntArray, moves: pd.DataFrame
) -> tuple[FloatArray, float, int]:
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
    for start in range(_TESTED, min(len(rest), _TESTED * (_ROUNDS + 1)), _TESTED):
        rows = rest[start : start + _TESTED]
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
