"""Control variates for scenarios of too few paths to weigh their own.

The weights are fitted across the scenarios, as functions of their stresses.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.domain import Domain
from proxylib.fitting import FitSettings, fit, inverse_variances
from proxylib.scenarios.esg import FOLDS, Controls, Esg, Paths, weights_by_fold
from proxylib.streams import stream

_ROUGH = FitSettings(method="adaptive", criterion="bic", max_terms=60)
_SCENARIOS_A_WEIGHT, _MOST_WEIGHTS, _ROWS = 15, 800, 4096


@dataclass(frozen=True, eq=False)
class Nested:
    """The paths that a set of scenarios was valued on, which are made again from their seeds."""

    esg: Esg
    count: int
    # A stress s is `shift + scale × s` to the heavy model.
    shifts: Mapping[str, float]
    scales: Mapping[str, float]

    def composed(self, scenarios: pd.DataFrame) -> pd.DataFrame:
        moved = {n: shift + self.scales[n] * scenarios[n] for n, shift in self.shifts.items()}
        return scenarios.assign(**moved)

    def means(self, scenarios: pd.DataFrame, take: Callable[[Paths], FloatArray]) -> FloatArray:
        """By scenario, of what `take` gives by path or by pair."""
        found = np.zeros((0, 0))
        for rows, paths in self.esg.paths(self.composed(scenarios), self.count):
            values, own = take(paths), slice(rows[0], rows[-1] + 1)
            found = found if len(found) else np.zeros((len(scenarios), values.shape[1]))
            share = len(paths) / (own.stop - own.start) / self.esg.available(self.count)
            found[own] += share * values.reshape(own.stop - own.start, -1, found.shape[1]).mean(1)
        return found


def controlled(
    nested: Nested, scenarios: pd.DataFrame, results: pd.DataFrame, domain: Domain
) -> pd.DataFrame:
    """Each column of `results`, less the part of its noise that the controls explain."""
    gains = nested.means(scenarios, Controls(nested.esg).gains)
    moving = [name for name in domain.drivers if np.ptp(scenarios[name])]
    domain = domain.only(map(domain.drivers.index, moving))
    points, found = domain.scale(scenarios), {}
    room = min(_MOST_WEIGHTS, len(points) // _SCENARIOS_A_WEIGHT) // gains.shape[1]
    for name, given in results.items():
        values = given
        # A second pass has a better guess at the mean, and at where the noise is large.
        for _ in range(2):
            rough = fit(scenarios[moving], values.to_frame("value"), _ROUGH, domain=domain)
            guess = rough.predict(scenarios)["value"].to_numpy()
            noise = given.to_numpy() - guess
            if np.std(noise) <= 1e-9 * np.abs(guess).max():
                break
            weights = inverse_variances(points, values.to_numpy() - guess)
            shapes = _shapes(points, guess)[:, : max(1, room)]
            values = given - _explained(gains, shapes, noise, weights)
        found[name] = values
    return pd.DataFrame(found)


def _shapes(points: FloatArray, guess: FloatArray) -> FloatArray:
    """What a control's weight may vary with: the result itself, then its main drivers."""
    rank = 2 * (np.argsort(np.argsort(guess)) + 0.5) / len(guess) - 1
    main = np.argsort(-np.abs(points.T @ rank))[:5]
    return np.column_stack([np.ones(len(rank)), rank, rank**2 - 1 / 3, points[:, main]])


def _explained(
    gains: FloatArray, shapes: FloatArray, noise: FloatArray, weights: FloatArray
) -> FloatArray:
    width = gains.shape[1] * shapes.shape[1]
    folds = stream(1, "folds").permutation(len(noise)) % FOLDS
    grams, explained = np.zeros((FOLDS, width + 1, width + 1)), np.zeros(len(noise))
    blocks = [
        (fold, rows)
        for fold in range(FOLDS)
        for rows in np.array_split(np.flatnonzero(folds == fold), 1 + len(noise) // _ROWS)
    ]
    for fold, rows in blocks:
        own = (shapes[rows, :, None] * gains[rows, None]).reshape(len(rows), width)
        own = np.column_stack([own, noise[rows]]) * np.sqrt(weights[rows, None])
        grams[fold] += own.T @ own
    found = weights_by_fold(grams, width).reshape(FOLDS, shapes.shape[1], -1)
    for fold, rows in blocks:
        explained[rows] = np.sum(shapes[rows] * (gains[rows] @ found[fold].T), axis=1)
    return explained
