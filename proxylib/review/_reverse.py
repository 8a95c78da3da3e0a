"""The most probable scenario that takes the solvency ratio to a limit (Article 242)."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.optimize import minimize

from proxylib.arrays import FloatArray
from proxylib.capital import Tails, ordinal
from proxylib.exhibits import Result
from proxylib.firm import GROUP
from proxylib.monitoring import Move
from proxylib.review._model import Model
from proxylib.review._ruin import kinds_of
from proxylib.review._scores import Scores
from proxylib.scenarios import VALIDATION_IDS, numbered

_WINDOW = 100
# How near the search must come, as a share of the SCR.
_FOUND = 1e-4
# And how near the heavy model must. A smaller correction to the SCR is not worth a heavy run.
CONFIRMED = 0.005

Function = Callable[[FloatArray], FloatArray]


class Case(Result):
    limit: float
    stress: dict[str, float]
    scores: list[float]
    # By the proxy, after the stress; and what was added to own funds to agree with the heavy model.
    own_funds: float
    scr: float
    correction: float
    # Whether the simulations that set that SCR are mostly beyond the fitted domain.
    is_scr_extrapolated: bool
    # Whether a discrete driver takes own funds not to the limit, but past it.
    is_past: bool = False
    # The group's loss by the proxy, and each entity's SCR after the stress.
    loss: float = 0.0
    entities: dict[str, float] = Field(default_factory=dict)

    def gap(self, own_funds: float) -> float:
        gap = own_funds - self.limit * self.scr
        return max(gap, 0.0) if self.is_past else gap


class Reversed(Result):
    cases: list[Case]
    notes: list[str]

    def scenarios(self) -> pd.DataFrame:
        return numbered(pd.DataFrame([case.stress for case in self.cases]), VALIDATION_IDS)

    def heavy_funds(self, model: Model, results: pd.DataFrame) -> FloatArray:
        """Eligible own funds in each case, from the heavy model's results."""
        scrs = pd.DataFrame([{GROUP: case.scr, **case.entities} for case in self.cases])
        by_node = {node: scrs[node].to_numpy() for node in scrs.columns}
        return model.eligible(model.opening.own_funds(results), by_node)

    def gaps(self, heavy_funds: FloatArray) -> FloatArray:
        """The heavy model's own funds, less those at each limit."""
        return np.array([c.gap(funds) for c, funds in zip(self.cases, heavy_funds, strict=True)])

    def corrections(self, heavy_funds: FloatArray) -> dict[str, float]:
        return {
            str(c.limit): float(funds - c.own_funds)
            for c, funds in zip(self.cases, heavy_funds, strict=True)
        }


def reverse_stresses(
    model: Model, limits: Sequence[float], corrections: dict[str, float]
) -> Reversed:
    """A limit of 0 is ruin. The SCR is the one after the stress."""
    scores, capital, cases, notes = Scores(model), model.capital, [], []
    rank = ordinal(capital.level, capital.simulations)
    tail = model.worst(0, rank + _WINDOW // 2)
    window, some = tail[-_WINDOW:], tail[:: -(-len(tail) // 1000)]
    starts = pd.DataFrame(scores.of(some)).groupby(kinds_of(model, some)).mean().to_numpy()
    for limit in sorted({0.0, *limits}):
        if model.own_funds <= limit * model.scr:
            notes.append(f"{title_of(limit)} needs no stress: the firm is there already.")
            continue
        correction = corrections.get(str(limit), 0.0)
        tried = (
            _most_probable(model, fixed, window, starts, limit, correction)
            for fixed in scores.cases(tail)
        )
        if found := [case for case in tried if case]:
            cases.append(min(found, key=lambda case: scores.surprise(np.array([case.scores]))[0]))
        else:
            notes.append(f"{title_of(limit)}: the search found no scenario that leads there.")
    if not scores.is_exact:
        notes.append(
            "The drivers' dependence has no density, so a Gaussian copula stands in for it here."
        )
    return Reversed(cases=cases, notes=notes)


def _most_probable(
    model: Model,
    scores: Scores,
    window: pd.DataFrame,
    starts: FloatArray,
    limit: float,
    correction: float,
) -> Case | None:
    """The search takes the SCR as the mean loss near today's; a whole roll then corrects it."""
    proxy, size, offset = model.proxy, abs(model.capital.scr), 0.0
    books, scrs = model.opening, model.corrected(model.capital.scrs)
    # As in a roll-forward, the base keeps its gap from the proxy's.
    gaps = books.own_losses(proxy.at_base())
    factor = model.correction if abs(model.correction - 1) > CONFIRMED else 1.0
    # A process's last digits are rounding, which a finer search would chase.
    tolerance = 1e-6 if proxy.has_processes else 1e-10
    is_relative = np.array([model.drivers[name].stress == "relative" for name in window.columns])

    def opening(stresses: pd.DataFrame) -> dict[str, FloatArray]:
        return {n: own + gaps[n] for n, own in books.own_funds(proxy.predict(stresses)).items()}

    def sheet(points: FloatArray) -> tuple[FloatArray, FloatArray]:
        stresses = scores.stresses(points)[window.columns]
        funds, moves = opening(stresses), stresses.to_numpy()[:, None]
        after = (moves + (1 + moves * is_relative) * window.to_numpy()).reshape(-1, window.shape[1])
        stressed = books.own_funds(proxy.predict(pd.DataFrame(after, columns=window.columns)))
        if not books.firm.entities:
            # In just this order, or the scenario's last digits would cost a stored study a run.
            return funds[GROUP], funds[GROUP] - stressed[GROUP].reshape(len(points), -1).mean(
                axis=1
            )
        own = {n: funds[n][:, None] - stressed[n].reshape(len(points), -1) for n in funds}
        return model.eligible(funds, scrs), books.firm.losses(own)[GROUP].mean(axis=1)

    def shortfall(points: FloatArray) -> FloatArray:
        if not limit and proxy.has_processes:  # the SCR, which is slow, plays no part
            return -(model.eligible(opening(scores.stresses(points)), scrs) + correction) / size
        funds, scr = sheet(points)
        return (limit * (scr + offset) - funds - correction) / size

    for _ in range(5):
        found = [_solved(scores, shortfall, start, tolerance) for start in starts]
        found = [point for point in found if shortfall(point[None])[0] > -_FOUND]
        if not found:
            return None
        starts = min(found, key=lambda point: scores.surprise(point[None])[0])[None]
        stress = {
            str(name): float(value) for name, value in scores.stresses(starts).iloc[0].items()
        }
        if any(
            value <= -1
            for name, value in stress.items()
            if model.drivers[name].stress == "relative"
        ):
            return None
        (searched,), (near,) = sheet(starts)
        is_past = bool(shortfall(starts)[0] > 10 * _FOUND)
        rolled, there = Move.of(model.drivers, stress).rolled(proxy), model.stresses([stress])
        moved = replace(books, opening={n: float(own[0]) for n, own in opening(there).items()})
        tails = Tails(model.capital.level, model.capital.estimator, model.capital.simulations)
        tails.add(model.screened(model.simulations.load(), rolled, moved))
        scr = factor * tails.scrs()[GROUP]
        scrs |= model.corrected(tails.scrs()) | {GROUP: scr}
        funds = float(model.eligible(moved.opening, scrs))
        if limit * abs(scr - near - offset) + abs(funds - searched) < _FOUND * size / 100:
            break
        offset = scr - near
    falls = {node: own - moved.opening[node] for node, own in books.opening.items()}
    return Case(
        limit=limit,
        stress=stress,
        scores=starts[0].tolist(),
        own_funds=funds,
        scr=scr,
        correction=correction,
        is_scr_extrapolated=bool(rolled.domain.outside(window).mean() > 0.5),
        is_past=is_past,
        loss=books.firm.losses(falls)[GROUP],
        entities={node: own for node, own in scrs.items() if node != GROUP},
    )


def _solved(scores: Scores, shortfall: Function, start: FloatArray, tolerance: float) -> FloatArray:
    nudges = 1e-4 * np.eye(len(start))

    def slope(function: Function) -> Function:
        return lambda point: (
            np.subtract(*np.split(function(point + np.r_[nudges, -nudges]), 2)) / 2e-4
        )

    found = minimize(
        lambda point: scores.surprise(point[None])[0],
        np.clip(start, *scores.bounds().T),
        jac=slope(scores.surprise),
        method="SLSQP",
        bounds=scores.bounds(),
        constraints={
            "type": "ineq",
            "fun": lambda point: shortfall(point[None])[0],
            "jac": slope(shortfall),
        },
        options={"ftol": tolerance, "maxiter": 100},
    )
    return np.asarray(found.x)


def title_of(limit: float) -> str:
    return f"A ratio of {limit:.0%}" if limit else "Own funds of 0"
