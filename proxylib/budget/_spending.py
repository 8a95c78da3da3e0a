"""What a budget bought: the SCR's interval, and how that narrowed."""

from collections.abc import Mapping, Sequence
from math import hypot, sqrt

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import stats

from proxylib.arrays import FloatArray
from proxylib.budget._allowance import Allowance
from proxylib.budget._belief import Belief, slopes
from proxylib.budget._survey import Spread, Survey, expected_half_width, factor_of, scored
from proxylib.capital import Capital
from proxylib.exhibits import Result, amount, share
from proxylib.firm import GROUP, Books
from proxylib.fitting import noise_of
from proxylib.validation import weaknesses

# An error is taken for a cliff if it is this many deviations, and this share of the SCR.
_CLIFF = 10, 0.025


class Stage(Result):
    """After so many fitted runs."""

    runs: int
    scr: float
    half_width: float
    # Of the group's loss in the newest runs, by the proxy that had not seen them.
    rmse: float | None


class Spending(Result):
    budget: int
    precision: float
    # Fitted runs that the store had, and others; the base is among those.
    stored: int
    fitted: int
    held_out: int
    # The calibration that bought the held-out runs, if it was not this one.
    held_out_from: str | None = None
    stopped_early: bool
    interval: tuple[float, float]
    # The out-of-sample errors over the processes' own deviations, as a root mean square.
    factor: float
    doubt: float
    stages: list[Stage]
    half_width_after_100_more: float
    # By validation test, what it could miss on so few scenarios.
    weak_tests: dict[str, str]
    # The errors in held-out scenarios that the processes cannot account for.
    surprises: dict[int, float] = Field(default_factory=dict)
    # Inner paths: for the `fit`, the `base`, and the runs `held_out`.
    paths: dict[str, int] | None = Field(None, exclude_if=lambda paths: paths is None)

    @property
    def half_width(self) -> float:
        return self.stages[-1].half_width

    def doubts(self) -> list[str]:
        doubts, scr = [], abs(self.stages[-1].scr)
        for scenario, error in list(self.surprises.items())[:1]:
            doubts.append(
                f"In scenario {scenario} the loss is {amount(abs(error))} "
                f"{'above' if error > 0 else 'below'} the proxy's, far more than it expected. The "
                "model may have a cliff there. The SCR's interval is wider for it."
            )
        if scr and self.half_width > max(self.precision, 0.01) * scr:
            key = "fit.budget to narrow that: the runs so far are used again."
            key = "fit.paths to narrow that." if self.paths else key
            doubts.append(
                f"The proxy may be {share(self.half_width / scr)} out in the SCR. Raise {key}"
            )
        return doubts


def spending_of(
    belief: Belief,
    surveys: Sequence[Survey],
    allowance: Allowance,
    books: Books,
    capital: Capital,
    *,
    held_out: pd.DataFrame,
    understated: FloatArray,
    validation: tuple[int, float],
    stored: int,
    source: str | None,
    paths: Mapping[str, int] | None = None,
) -> Spending:
    """`understated` has the heavy model's loss less the proxy's, in runs around the SCR.

    `validation` is the number of validation scenarios, and the tests' significance. With a total
    of `paths`, those are by what they were spent on, and the base is the last fitted run.
    """
    last, scr, base = surveys[-1], capital.scr, belief.domain.base()
    errors, scores = scored(belief, books, held_out, last.spread.loss, own_noise=bool(paths))
    factor = max(factor_of(scores.tolist()), factor_of([*last.scores, *scores]))
    # Any noise in the base run goes whole into the SCR.
    at_base = slopes(books, GROUP, belief.proxy.predict(base)) ** 2 * belief.variances(base)
    noise = sqrt(at_base.to_numpy().sum())
    if paths:
        noise = float(noise_of(belief.runs[-1:], books.weights)[0])
    # Errors also swap simulations across the SCR, each by a step of one rank.
    swaps = factor * last.spread.loss * sqrt(2 / np.pi) / (last.density * capital.simulations)
    half = stats.t.ppf(0.975, len(scores)) * hypot(factor * last.spread.scr, sqrt(swaps), noise)
    ends = [scr - half, scr + half]
    if (count := len(understated)) > 1 and paths:
        # These few runs are noisier than the fit, so only what is beyond noise widens it.
        chance = 2 * hypot(stats.sem(understated), factor * last.spread.scr)
        beyond = np.sign(mean := understated.mean()) * max(abs(mean) - chance, 0)
        ends += [end + beyond for end in ends]
    elif count > 1:
        reach = stats.t.ppf(0.975, count - 1) * hypot(stats.sem(understated), noise)
        ends += [scr + understated.mean() + side * reach for side in (-1, 1)]
    half = (max(ends) - min(ends)) / 2

    def narrowed(spread: Spread) -> float:
        then, now = (
            hypot(one.scr, noise) if paths else expected_half_width(one, count)
            for one in (spread, last.spread)
        )
        return float(half * (then / now if now else 1.0))

    is_cliff = (np.abs(scores) > _CLIFF[0]) & (np.abs(errors) > _CLIFF[1] * abs(scr))
    surprises = pd.Series(errors, held_out.index)[is_cliff]
    return Spending(
        budget=allowance.budget,
        precision=allowance.precision,
        stored=stored,
        fitted=len(belief.runs) - stored,
        held_out=len(held_out),
        held_out_from=source,
        stopped_early=last.is_precise and last.runs - 1 < allowance.fitting,
        interval=(min(ends), max(ends)),
        factor=factor,
        doubt=last.doubt,
        stages=[
            Stage(
                runs=one.runs,
                scr=scr + one.scr - last.scr,
                half_width=narrowed(one.spread),
                rmse=np.sqrt(np.mean(np.square(one.errors))) if one.errors else None,
            )
            for one in surveys
        ],
        half_width_after_100_more=narrowed(last.forecast),
        weak_tests=weaknesses(validation[0], len(belief.domain.drivers), validation[1]),
        paths=paths,
        surprises=surprises.sort_values(key=abs, ascending=False).to_dict(),
    )
