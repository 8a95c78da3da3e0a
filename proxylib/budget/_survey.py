"""Between two rounds: how the last was predicted, what is known now, and what to run next."""

from collections.abc import Sequence
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import stats

from proxylib.arrays import FloatArray
from proxylib.budget._aims import Pool, aims_of
from proxylib.budget._allowance import Allowance
from proxylib.budget._belief import Belief, Frame, Kernels, learnt, slopes
from proxylib.budget._doubt import Doubt
from proxylib.exhibits import Result
from proxylib.firm import GROUP, Books
from proxylib.fitting import noise_of
from proxylib.streams import stream
from proxylib.validation import unseen

MOST_IN_POOL = 100_000
FORECAST_RUNS = 100
# The rounds stop at this share of the precision, which leaves room for the held-out runs' luck.
_ROOM = 0.7
# Stored runs are enough if they leave this doubt, or not this much more than they left before.
_LITTLE, _GROWN = 0.5, 1.5


class Precedent(Result):
    """What the study's last calibration within a budget ended with."""

    doubt: float = 0.0
    factor: float = 3.0


class Spread(NamedTuple):
    """Standard deviations, as the processes have them: of the SCR, and of one loss near it."""

    scr: float
    loss: float


class Survey(Result):
    kernels: Kernels
    runs: int
    # On the pool, and the share of simulations in a unit of loss there.
    scr: float
    density: float
    spread: Spread
    # What that would be after `FORECAST_RUNS` more.
    forecast: Spread
    # Of all the capital figures together, where 1 is one figure's tolerance.
    doubt: float
    # In the newest runs, by the proxy that had not seen them: of the group's loss, and as scores.
    errors: list[float] = Field(default_factory=list)
    scores: list[float] = Field(default_factory=list)
    is_precise: bool = False
    proposed: list[list[float]] = Field(default_factory=list)


def scored(
    belief: Belief, books: Books, runs: pd.DataFrame, typical: float, *, own_noise: bool = False
) -> tuple[FloatArray, FloatArray]:
    """The errors in the group's loss, and each over its standard deviation.

    A deviation counts as at least half the `typical` one, or errors of no matter would score high.
    With `own_noise`, the runs have other numbers of paths than those fitted.
    """
    outputs = belief.proxy.predict(runs)
    each = belief.variances(runs, noisy=not own_noise)
    variances = (slopes(books, GROUP, outputs) ** 2 * each).sum(axis=1)
    if own_noise:
        variances, typical = variances + noise_of(runs, books.weights) ** 2, 0.0
    errors = books.loss(runs) - books.loss(outputs)
    least = max(typical / 2, 1e-9 * max(map(abs, books.opening.values())), 1e-300)
    return errors, errors / np.maximum(np.sqrt(variances.to_numpy()), least)


def factor_of(scores: Sequence[float]) -> float:
    """How many times too sure of themselves the processes were."""
    return max(1.0, float(np.sqrt(np.mean(np.square(scores)))))


def expected_half_width(spread: Spread, window: int) -> float:
    """Of the interval, if the processes are right and so many runs around the SCR check them."""
    checked = 0.0
    if window > 1:
        checked = (stats.t.ppf(0.975, window - 1) + sqrt(2 / np.pi)) * spread.loss / sqrt(window)
    return float(max(2 * spread.scr, checked))


def survey(
    frame: Frame,
    runs: pd.DataFrame,
    pool: Pool,
    before: Survey | None,
    allowance: Allowance,
    *,
    rounds_left: int,
    stored: int,
    precedent: Precedent,
    barred: pd.DataFrame,
) -> Survey:
    """`runs` are in the order that they came, and so many of them were `stored` already.

    It proposes no scenario that is `barred`.
    """
    kernels = learnt(frame, runs, before.kernels if before else None)
    belief = Belief(frame, kernels, runs)
    books = Books.of(pool.books.firm, frame.weights, belief.proxy.at_base())
    errors = scores = np.zeros(0)
    if before and len(new := runs[before.runs :]):
        old = Belief(frame, before.kernels, runs[: before.runs])
        errors, scores = scored(
            old, books, new, before.spread.loss, own_noise=bool(allowance.paths)
        )
    aims = aims_of(belief, pool._replace(books=books), stream(frame.method.seed, "aims", len(runs)))
    stressed = len(unseen(runs, frame.domain.base(), 0))
    lacking, unspent = allowance.fitting - stressed, allowance.fitting - stressed + stored
    most = ceil(unspent / rounds_left) if rounds_left else 0
    doubt = Doubt(belief, aims, max(most, FORECAST_RUNS), barred)
    spread, total, widest = Spread(*doubt.spread()), doubt.total(), doubt.widest()

    factor = factor_of(scores.tolist()) if len(scores) else precedent.factor
    half = max(expected_half_width(spread, allowance.window) / doubt.yardstick, 2 * widest)
    is_precise = factor * half <= _ROOM * allowance.precision
    count = 0
    if rounds_left and not is_precise:
        is_enough = total <= max(_LITTLE, _GROWN * precedent.doubt)
        count = ceil(max(lacking, 0) / rounds_left) if is_enough else most
    chosen = doubt.chosen(FORECAST_RUNS)
    forecast = Spread(*doubt.spread())
    chosen = pd.concat([chosen, doubt.chosen(count - FORECAST_RUNS)])[: min(count, max(unspent, 0))]
    return Survey(
        kernels=kernels,
        runs=len(runs),
        scr=aims[0].value,
        density=aims[0].density,
        spread=spread,
        forecast=forecast,
        doubt=total,
        errors=errors.tolist(),
        scores=scores.tolist(),
        is_precise=is_precise,
        proposed=chosen.to_numpy().tolist(),
    )
