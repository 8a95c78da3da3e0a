"""Faults in a file that no mean would show: a wild cell widens its own standard error."""

from collections.abc import Iterator

import numpy as np

from proxylib.arrays import FloatArray
from proxylib.scenarios.esg._vendor import Trials

# In deviations of a series' moves: one that is undone at the next step, and one that need not be.
_SPIKE, _LEAP = 10, 40
_NEAR = 4
_VALUES = 2_000_000


def flaws(trials: Trials) -> Iterator[tuple[str, str]]:
    """Each check's name, and what it found wrong, if anything."""
    known, spikes, ends = trials.known, [], []
    for name, series in zip(known.names, known.series, strict=True):
        logs = trials.logs(*series)
        ends.append(logs[:, -1])
        if place := _spike(logs):
            spikes.append(f'"{name}" leaps in trial {place[0] + 1}, at timestep {place[1]}')
    more = f", and {len(spikes) - 1} other series leap too" * (len(spikes) > 1)
    yield "wild values", f"{spikes[0]}{more}. Trials are counted from 1" if spikes else ""
    distinct = len(np.unique(np.column_stack(ends), axis=0))
    # A few trials may end alike by rounding, and all do where nothing is random.
    is_repeated = 1 < distinct < 0.9 * known.trials
    yield "repeated trials", f"only {distinct:,} of {known.trials:,} differ" * is_repeated


def _spike(logs: FloatArray) -> tuple[int, int] | None:
    rows = max(1, _VALUES // logs.shape[1])
    moves = np.diff(logs[:rows])
    usual = np.median(moves, axis=0)
    sizes = np.abs(moves - usual)
    # The deviation without the largest moves, so that a wild one cannot hide itself.
    scale = np.sqrt(np.mean(np.minimum(sizes, np.quantile(sizes, 0.999)) ** 2))
    for first in range(0, len(logs), rows):
        scores = (np.diff(logs[first : first + rows]) - usual) / max(scale, 1e-4)
        is_wild = np.abs(scores) > _LEAP
        undone = np.abs(scores[:, :-1] + scores[:, 1:]) < 0.3 * np.abs(scores[:, :-1])
        is_wild[:, :-1] |= undone & (np.abs(scores[:, :-1]) > _SPIKE)
        is_wild[:, -1] |= np.abs(scores[:, -1]) > 2 * _SPIKE
        for trial, step in np.argwhere(is_wild):
            # Where volatility itself moves, a large move has large neighbours.
            own = np.abs(scores[trial])
            near = np.r_[own[max(0, step - _NEAR) : step], own[step + 2 : step + 2 + _NEAR]]
            if own[step] > _SPIKE / 2 * near.max(initial=0):
                return first + int(trial), int(step) + 1
    return None
