"""The SCR that valuing every simulation would give, with every bound checked as it goes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from proxylib.arrays import FloatArray, IntArray
from proxylib.capital._elimination import SMALLEST_ROUND, Knowledge
from proxylib.capital._planner import BREACH, OUTSIDE_SHARE, Forecast
from proxylib.capital._quantiles import (
    bootstrap,
    bootstrap_weights,
    core,
    ordinal,
    weights_of,
    worst_losses,
)
from proxylib.capital._settings import CapitalSettings
from proxylib.exhibits import Result, amount
from proxylib.firm import GROUP, Firm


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
    # The bounds on each entity's SCR, which meet if it is exact.
    entities: dict[str, tuple[float, float]] = Field(default_factory=dict)
    # For the group, under "", and each entity whose SCR is exact: the simulation of that rank.
    biting: dict[str, int] = Field(default_factory=dict)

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
        for name, ends in self.entities.items():
            if ends[0] != ends[1]:
                low, high = map(amount, ends)
                doubts.append(f"The SCR of {name} is not exact: it lies between {low} and {high}.")
        return doubts


@dataclass(frozen=True, eq=False)
class Search:
    """`bounded` is a table from `bounded_losses`, and `rounds` the exact losses of each round.

    `held_out` is such a table, with `exact`, of heavy runs that did not set the bounds. With
    entities, `rounds` and `held_out` have the loss of each node's own outputs, as `exact:NAME`.
    """

    bounded: pd.DataFrame
    held_out: pd.DataFrame
    rounds: Sequence["pd.Series[float] | pd.DataFrame"]
    settings: CapitalSettings
    firm: Firm = field(default_factory=Firm)
    # Whose SCR is sought.
    node: str = GROUP
    # After each round, new bounds for some simulations that were not yet valued.
    narrowed: Sequence[pd.DataFrame] = ()

    def in_play(self) -> "pd.Index[int]":
        """The simulations, not yet valued, that could still set an SCR."""
        rows = (one._knowledge(len(self.rounds)).candidates() for one in (self, *self._others))
        return self.bounded.index[reduce(np.union1d, rows)]

    def targets(self, *, single: bool, most: int | None = None) -> "pd.Index[int]":
        """The simulations to value next; none once the answers are known or the budget is spent.

        The group has first call on the budget. While that is ample, a round of about `most` is
        shared among all the SCRs.
        """
        room = self.settings.elimination.max_runs - len(self._rows(len(self.rounds)))
        every = [self._wanted(single=single)]
        if single or most or not len(every[0]):
            every += [one._wanted(single=single) for one in self._others]
        if most and 2 * (total := sum(map(len, every))) < room:
            every = [own[: max(SMALLEST_ROUND, most * len(own) // (total or 1))] for own in every]
        elif most:
            every = [next((own[:most] for own in every if len(own)), every[0])]
        wanted = pd.unique(np.concatenate(every))
        return self.bounded.index[wanted[: room * (self.settings.exact != "dry-run")]]

    def _wanted(self, *, single: bool) -> IntArray:
        known = self._knowledge(len(self.rounds))
        near = known.candidates() if single else known.next_round()
        return np.concatenate([near, self._outside_to_value(is_last=single or not len(near))])

    @cached_property
    def _others(self) -> list["Search"]:
        names = self.firm.nodes()[1:] if self.settings.elimination.entities else []
        return [replace(self, node=name) for name in names]

    def _biting(self) -> int:
        losses = pd.Series(self._knowledge(len(self.rounds)).guess, self.bounded.index)
        return int(losses.nlargest(ordinal(self.settings.level, len(losses))).index[-1])

    def _bounds(self) -> tuple[float, float]:
        known = self._knowledge(len(self.rounds))
        is_exact = known.is_exact and not len(self._outside_to_value(is_last=True))
        if is_exact:
            return self._estimate(known.guess), self._estimate(known.guess)
        low, high = self._interval(known)
        return low, max(high, float(np.nextafter(low, np.inf)))

    def result(self, *, has_inner_noise: bool, single: bool = False) -> Exact:
        first, known = self._knowledge(0), self._knowledge(len(self.rounds))
        overshoot, rows = self._checks(len(self.rounds))
        candidates, outside = first.candidates(), self.bounded["beyond"].to_numpy() > 0
        is_exact = known.is_exact and not len(self._outside_to_value(is_last=True))
        error = None
        if is_exact and self.settings.elimination.standard_error:
            error = bootstrap(known.guess, self.settings.level, truncated=True).standard_error
        rounds = [
            (len(self._rows(n)), *self._interval(self._knowledge(n)))
            for n in range(1, len(self.rounds) + 1)
        ]
        bounds = {one.node: one._bounds() for one in (self, *self._others)}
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
            widening=max(self._widenings(len(self.rounds)).values()),
            entities={node: ends for node, ends in bounds.items() if node != GROUP},
            biting={
                one.node: one._biting()
                for one in (self, *self._others)
                if bounds[one.node][0] == bounds[one.node][1]
            },
            outside=int(outside.sum()),
            outside_valued=int(outside[rows].sum()),
            has_inner_noise=has_inner_noise,
            expected_runs=self.forecast(single=single).span(),
        )

    def forecast(self, *, single: bool) -> Forecast:
        """Before any heavy run."""
        firsts = [one._knowledge(0) for one in (self, *self._others)]
        beyond, breach = (
            self.bounded["beyond"].to_numpy(),
            BREACH * self.settings.elimination.margin,
        )
        rows = reduce(np.union1d, (f.candidates() if single else f.unavoidable() for f in firsts))
        outside = np.union1d(rows[beyond[rows] > 0], self._outside_rows(has_failed=False))
        wider = reduce(np.union1d, (first.widened(breach).candidates() for first in firsts))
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

    def _own(self, table: pd.DataFrame, kind: str) -> dict[str, FloatArray]:
        """By node, of those that bear on this SCR."""
        names = {n: f"{kind}:{n}" for n in self.firm.nodes(self.node) if f"{kind}:{n}" in table}
        return {node: table[name].to_numpy() for node, name in (names or {GROUP: kind}).items()}

    def _latest(self, kind: str, rounds: int) -> dict[str, FloatArray]:
        own = self._own(self.bounded, kind)
        if self.narrowed[:rounds]:
            own = {node: values.copy() for node, values in own.items()}
        for newer in self.narrowed[:rounds]:
            for node, values in self._own(newer, kind).items():
                own[node][self.bounded.index.get_indexer(newer.index)] = values
        return own

    def _rows(self, rounds: int) -> IntArray:
        """Those valued so far."""
        return self._valued[0][: sum(map(len, self.rounds[:rounds]))]

    @cached_property
    def _valued(self) -> tuple[IntArray, pd.DataFrame]:
        """The rows of every round; and their bounds and exact losses, then those held out."""
        tables = [r.to_frame("exact") if isinstance(r, pd.Series) else r for r in self.rounds]
        exact = pd.concat(tables) if tables else self.held_out.filter(like="exact")[:0]
        rows = self.bounded.index.get_indexer(exact.index)
        table = self.bounded.iloc[rows].copy()
        for newer in self.narrowed:
            table.update(newer)
        table = table.assign(**{n: exact[n].to_numpy() for n in exact.columns})
        return rows, pd.concat([table, self.held_out])

    def _overshoots(self, rounds: int) -> dict[str, FloatArray]:
        """By node, each heavy run's half-widths from its interval's middle."""
        every, table = self._valued
        table = pd.concat([table[: len(self._rows(rounds))], table[len(every) :]])
        exact, lower, upper = (self._own(table, kind) for kind in ("exact", "lower", "upper"))
        return {
            n: np.abs(2 * exact[n] - lower[n] - upper[n]) / (upper[n] - lower[n]) for n in exact
        }

    def _checks(self, rounds: int) -> tuple[FloatArray, IntArray]:
        return np.max(list(self._overshoots(rounds).values()), axis=0), self._rows(rounds)

    def _widenings(self, rounds: int) -> dict[str, float]:
        furthest = {n: float(one.max(initial=0)) for n, one in self._overshoots(rounds).items()}
        margin = self.settings.elimination.margin
        return {node: margin * far if far > 1 else 1.0 for node, far in furthest.items()}

    def _knowledge(self, rounds: int) -> Knowledge:
        """Each node's own bounds are widened as its runs ask, then go through tax and fences."""
        lower, guess, upper = (self._latest(kind, rounds) for kind in ("lower", "loss", "upper"))
        for node, widening in self._widenings(rounds).items():
            if widening > 1:
                wider = Knowledge(lower[node], guess[node], upper[node], self._ranks)
                wider = wider.widened(widening)
                lower[node], upper[node] = wider.lower, wider.upper
            guess[node] = np.clip(guess[node], lower[node], upper[node])
        rows = self._rows(rounds)
        exact = self._own(self._valued[1][: len(rows)], "exact")
        *every, valued = (
            self.firm.losses(own, self.node)[self.node] for own in (lower, guess, upper, exact)
        )
        return Knowledge(every[0], every[1], every[2], self._ranks).valued(rows, valued)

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
