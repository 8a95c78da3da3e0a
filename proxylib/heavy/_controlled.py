"""Nesting with control variates, for scenarios with enough paths to weigh their own."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, combinations, groupby
from typing import ClassVar

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.files import ERROR_CORRELATION, STANDARD_ERROR
from proxylib.heavy._contract import aligned
from proxylib.heavy._nesting import MOST_CORRELATED, Nesting
from proxylib.scenarios.esg import FOLDS, Controls, Paths, weights_by_fold

# It is a test of the paths and the model, so it is left as they give it.
LEAKAGE = "leakage"
# The standard errors from 0 at which a control is left out.
_UNSEEN = 4


@dataclass(frozen=True, eq=False)
class Controlled:
    nesting: Nesting
    code: ClassVar[tuple[str, ...]] = ("esg", "rounded seeds", "controls")

    @property
    def digest(self) -> object:
        return [self.nesting, self.nesting.code]

    def __call__(
        self, value: Callable[[pd.DataFrame, Paths], object], scenarios: pd.DataFrame
    ) -> pd.DataFrame:
        names: list[str] = []
        by_scenario = groupby(self._pairs(value, scenarios, names), lambda pair: pair[0])
        rows = [_estimated((block for _, block in own), names) for _, own in by_scenario]
        return pd.DataFrame(rows, scenarios.index)

    def _pairs(
        self, value: Callable[..., object], scenarios: pd.DataFrame, names: list[str]
    ) -> Iterator[tuple[int, FloatArray]]:
        """Each scenario's pairs, in blocks: gains, then results, whose `names` it fills in."""
        esg = self.nesting.esg
        controls = Controls(esg)
        for rows, paths in esg.paths(self.nesting.seeded(scenarios), self.nesting.count):
            stresses = scenarios.iloc[rows].reset_index(drop=True)
            gains, results = controls.gains(paths), aligned(value(stresses.copy(), paths), stresses)
            names += [] if names else list(results.columns)
            pairs = results[names].to_numpy().reshape(-1, 2, len(names)).mean(axis=1)
            own = range(rows[0], rows[-1] + 1)
            yield from zip(own, np.split(np.hstack([gains, pairs]), len(own)), strict=True)


def _estimated(blocks: Iterator[FloatArray], names: list[str]) -> dict[str, float]:
    block = next(blocks)
    width = block.shape[1] - len(names)
    # Results are taken from the first, lest squares lose digits.
    origin = np.append(np.zeros(width), block[0, width:])
    grams, done = np.zeros((FOLDS, len(origin) + 1, len(origin) + 1)), 0
    for some in chain([block], blocks):
        own = np.column_stack([some - origin, np.ones(len(some))])
        for fold in range(FOLDS):
            part = own[(fold - done) % FOLDS :: FOLDS]
            grams[fold] += part.T @ part
        done += len(some)
    sums, counts = grams[:, -1, :-1], grams[:, -1, -1, None, None]
    centred = grams[:, :-1, :-1] - sums[:, :, None] * sums[:, None] / counts
    # An option that has hardly paid on these paths would get a wild weight. Its mean gives it away.
    spreads = np.diag(centred.sum(axis=0))
    is_seen = (sums.sum(axis=0) ** 2 <= _UNSEEN**2 * spreads) | (np.arange(len(spreads)) >= width)
    centred *= np.outer(is_seen, is_seen)
    weights = weights_by_fold(centred, width) * (np.array(names) != LEAKAGE)
    mixes = np.concatenate([-weights, np.tile(np.eye(len(names)), (FOLDS, 1, 1))], axis=1)
    mean = np.einsum("fc,fcn->n", sums, mixes) / done
    products = np.sum(mixes.transpose(0, 2, 1) @ grams[:, :-1, :-1] @ mixes, axis=0)
    covariance = (products / done - np.outer(mean, mean)) / (done - 1)
    errors = np.sqrt(np.maximum(np.diag(covariance), 0))
    found = dict(zip(names, origin[width:] + mean, strict=True))
    found |= {name + STANDARD_ERROR: error for name, error in zip(names, errors, strict=True)}
    for i, j in combinations(range(len(names) * (len(names) <= MOST_CORRELATED)), 2):
        correlation = covariance[i, j] / (errors[i] * errors[j] or np.inf)
        found[f"{names[i]}~{names[j]}{ERROR_CORRELATION}"] = np.clip(correlation, -1, 1)
    return found
