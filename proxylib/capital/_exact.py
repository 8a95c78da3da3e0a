"""The SCR that valuing every simulation would give, with every bound checked as it goes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray, IntArray
from proxylib.capital._elimination import Knowledge
from proxylib.capital._quantiles import bootstrap, bootstrap_weights, core, weights_of, worst_losses
from proxylib.capital._settings import CapitalSettings
from proxylib.exhibits import Result, amount

# All the simulations outside the domain are valued if they take no more of the budget than this.
_OUTSIDE_SHARE = 0.2


class Exact(Result):
    status: Literal["exact", "bounded"]
    scr: float
    interval: tuple[float, float]
    standard_error: float | None
    heavy_runs: int
    # Before any of them: the SCR's bounds, and the runs that one round or several would need.
    first_interval: tuple[float, float]
    single_round_runs: int
    adaptive_runs: int
    # The runs so far, and the SCR's bounds, after each round.
    rounds: list[tuple[int, float, float]]
    half_width: float
    # Heavy runs that the bounds were checked on, those that broke them, and the widening since.
    checked: int
    breaches: int
    widening: float
    outside: int
    outside_valued: int
    has_inner_noise: bool

    def doubts(self) -> list[str]:
        doubts = []
        if self.breaches:
            doubts.append(
                f"{self.breaches:,} of {self.checked:,} heavy runs breached the error bounds, "
                f"which were then made {self.widening:.3g} times as wide."
            )
        if self.status == "bounded":
            low, high = (amount(end) for end in self.interval)
            doubts.append(
                f"The SCR is not exact: it lies between {low} and {high}. That would take about "
                f"{max(self.adaptive_runs, self.heavy_runs + 1):,} heavy runs or more, and "
                f"{self.heavy_runs:,} were made."
            )
        return doubts


@dataclass(frozen=True, eq=False)
class Search:
    """`bounded` is a table from `bounded_losses`, and `rounds` the exact losses of each round.

    `held_out` is such a table, with `exact`, of heavy runs that did not set the bounds.
    """

    bounded: pd.DataFrame
    held_out: pd.DataFrame
    rounds: list["pd.Series[float]"]
    settings: CapitalSettings

    def targets(self, *, single: bool) -> "pd.Index[int]":
        """The simulations to value next; none once the answer is known or the budget is spent."""
        known, limits = self._knowledge(len(self.rounds)), self.settings.elimination
        room = (
            0
            if self.settings.exact == "dry-run"
            else limits.max_runs - len(self._checks(len(self.rounds))[1])
        )
        near = known.candidates() if single else known.next_round()
        wanted = pd.unique(
            np.concatenate([near, self._outside_to_value(is_last=single or not len(near))])
        )
        return self.bounded.index[wanted[:room]]

    def result(self, *, has_inner_noise: bool) -> Exact:
        first, known = self._knowledge(0), self._knowledge(len(self.rounds))
        overshoot, rows = self._checks(len(self.rounds))
        candidates, outside = first.candidates(), self.bounded["beyond"].to_numpy() > 0
        is_exact = known.is_exact and not len(self._outside_to_value(is_last=True))
        error = None
        if is_exact and self.settings.elimination.standard_error:
            error = bootstrap(known.guess, self.settings.level, truncated=True).standard_error
        rounds = [
            (len(self._checks(n)[1]), *self._interval(self._knowledge(n)))
            for n in range(1, len(self.rounds) + 1)
        ]
        widths = (first.upper - first.lower)[candidates]
        return Exact(
            status="exact" if is_exact else "bounded",
            scr=self._estimate(known.guess),
            interval=self._interval(known),
            standard_error=error,
            heavy_runs=len(rows),
            first_interval=self._interval(first),
            single_round_runs=len(candidates),
            adaptive_runs=int(np.sum(first.distances(candidates) <= 1)),
            rounds=rounds,
            half_width=float(np.median(widths)) / 2 if len(widths) else 0.0,
            checked=len(overshoot),
            breaches=int(np.sum(overshoot > 1)),
            widening=self._widening(len(self.rounds)),
            outside=int(outside.sum()),
            outside_valued=int(outside[rows].sum()),
            has_inner_noise=has_inner_noise,
        )

    @cached_property
    def _weights(self) -> FloatArray:
        return weights_of(self.settings.estimator, self.settings.level, len(self.bounded))

    @cached_property
    def _ranks(self) -> slice:
        cores = [core(self._weights)]
        if self.settings.elimination.standard_error:
            cores.append(core(bootstrap_weights(self.settings.level, len(self.bounded))))
        return slice(min(one.start for one in cores), max(one.stop for one in cores))

    def _estimate(self, losses: FloatArray) -> float:
        return float(self._weights @ worst_losses(losses, len(self._weights)))

    def _interval(self, known: Knowledge) -> tuple[float, float]:
        return self._estimate(known.lower), self._estimate(known.upper)

    def _exact(self, rounds: int) -> "pd.Series[float]":
        return pd.concat(self.rounds[:rounds]) if rounds else self.bounded["loss"][:0]

    def _checks(self, rounds: int) -> tuple[FloatArray, IntArray]:
        """Each heavy run's half-widths from its interval's middle; and the rows valued."""
        exact = self._exact(rounds)
        rows = self.bounded.index.get_indexer(exact.index)
        table = pd.concat([self.bounded.iloc[rows].assign(exact=exact), self.held_out])
        gaps = (2 * table["exact"] - table["lower"] - table["upper"]).abs()
        return (gaps / (table["upper"] - table["lower"])).to_numpy(np.float64), rows

    def _widening(self, rounds: int) -> float:
        furthest = float(self._checks(rounds)[0].max(initial=0))
        return self.settings.elimination.margin * furthest if furthest > 1 else 1.0

    def _knowledge(self, rounds: int) -> Knowledge:
        lower, guess, upper = (self.bounded[name].to_numpy() for name in ("lower", "loss", "upper"))
        if (widening := self._widening(rounds)) > 1:
            extra = (widening - 1) * (upper - lower) / 2
            lower, upper = lower - extra, upper + extra
        known = Knowledge(lower, np.clip(guess, lower, upper), upper, self._ranks)
        return known.valued(self._checks(rounds)[1], np.asarray(self._exact(rounds), np.float64))

    def _outside_to_value(self, *, is_last: bool) -> IntArray:
        """Their bounds are a guess. So all are valued if they are few, or if that guess has failed;
        and otherwise the furthest past each face of the domain, which tests it.
        """
        beyond, limits = self.bounded["beyond"].to_numpy(), self.settings.elimination
        rows, (overshoot, valued) = np.flatnonzero(beyond), self._checks(len(self.rounds))
        rows = rows[np.argsort(-beyond[rows], kind="stable")]
        has_failed = np.any((overshoot[: len(valued)] > 1) & (beyond[valued] > 0))
        if not (
            limits.outside == "all" or has_failed or len(rows) <= _OUTSIDE_SHARE * limits.max_runs
        ):
            rows = rows[
                np.sort(np.unique(self.bounded["face"].to_numpy()[rows], return_index=True)[1])
            ]
        elif self.rounds and not is_last:
            rows = rows[:0]  # the budget goes first to the candidates
        return np.asarray(rows[~np.isin(rows, valued)])
