"""The SCR that valuing every simulation would give, with every bound checked as it goes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray, IntArray
from proxylib.capital._elimination import Knowledge
from proxylib.capital._planner import BREACH, OUTSIDE_SHARE, Forecast
from proxylib.capital._quantiles import bootstrap, bootstrap_weights, core, weights_of, worst_losses
from proxylib.capital._settings import CapitalSettings
from proxylib.exhibits import Result, amount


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
    # The fewest and the most heavy runs that the search was likely to take, all told.
    expected_runs: tuple[int, int] | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        """They meet if the SCR is exact."""
        return (self.scr, self.scr) if self.status == "exact" else self.interval

    def doubts(self) -> list[str]:
        doubts = []
        if self.breaches:
            doubts.append(
                f"{self.breaches:,} of {self.checked:,} heavy runs breached the error bounds, "
                f"which were then made {self.widening:.3g} times as wide."
            )
        if self.status == "bounded":
            low, high = (amount(end) for end in self.interval)
            fewest, most = self.expected_runs or (self.adaptive_runs, self.single_round_runs)
            fewest = max(fewest, self.heavy_runs + 1)
            count = f"{fewest:,} to {most:,} heavy runs" if most > fewest else f"{fewest:,} or more"
            doubts.append(
                f"The SCR is not exact: it lies between {low} and {high}. That would take "
                f"{count}, and {self.heavy_runs:,} were made."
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

    def result(self, *, has_inner_noise: bool, single: bool = False) -> Exact:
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
            expected_runs=self.forecast(single=single).span(),
        )

    def forecast(self, *, single: bool) -> Forecast:
        """Before any heavy run."""
        first, beyond = self._knowledge(0), self.bounded["beyond"].to_numpy()
        rows = first.candidates() if single else first.unavoidable()
        outside = np.union1d(rows[beyond[rows] > 0], self._outside_rows(has_failed=False))
        wider = first.widened(BREACH * self.settings.elimination.margin).candidates()
        return Forecast(
            near=int(np.sum(beyond[rows] == 0)),
            outside=len(outside),
            widened=int(np.sum(beyond[wider] == 0)),
            all_outside=int(np.count_nonzero(beyond)),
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
            wider = Knowledge(lower, guess, upper, self._ranks).widened(widening)
            lower, upper = wider.lower, wider.upper
        known = Knowledge(lower, np.clip(guess, lower, upper), upper, self._ranks)
        return known.valued(self._checks(rounds)[1], np.asarray(self._exact(rounds), np.float64))

    def _outside_to_value(self, *, is_last: bool) -> IntArray:
        beyond, (overshoot, valued) = (
            self.bounded["beyond"].to_numpy(),
            self._checks(len(self.rounds)),
        )
        has_failed = bool(np.any((overshoot[: len(valued)] > 1) & (beyond[valued] > 0)))
        rows = self._outside_rows(has_failed=has_failed)
        if self._values_all(has_failed=has_failed) and self.rounds and not is_last:
            rows = rows[:0]  # the budget goes first to the candidates
        return np.asarray(rows[~np.isin(rows, valued)])

    def _values_all(self, *, has_failed: bool) -> bool:
        limits, count = self.settings.elimination, np.count_nonzero(self.bounded["beyond"])
        return (
            has_failed or limits.outside == "all" or bool(count <= OUTSIDE_SHARE * limits.max_runs)
        )

    def _outside_rows(self, *, has_failed: bool) -> IntArray:
        """Their bounds are a guess. So all are valued if they are few, or if that guess has failed;
        and otherwise the furthest past each face of the domain, which tests it.
        """
        beyond = self.bounded["beyond"].to_numpy()
        rows = np.flatnonzero(beyond)
        rows = rows[np.argsort(-beyond[rows], kind="stable")]
        if self._values_all(has_failed=has_failed):
            return rows
        furthest = np.unique(self.bounded["face"].to_numpy()[rows], return_index=True)[1]
        return rows[np.sort(furthest)]
