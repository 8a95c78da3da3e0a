"""The exact SCR, as rounds of stored steps and heavy batches."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, count
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxyflow.tasks.calibrate.outcome import Fitting, HeavyRuns, Simulated, Trial
from proxyflow.tasks.running import Run, keep_table, step, value_scenarios
from proxyflow.tasks.store import Blocks, Runs, Stored, Table
from proxylib import capital
from proxylib.budget import Belief, Kernels, bounded_by_belief, learnt
from proxylib.capital import CapitalSettings, Exact, Search
from proxylib.files import STANDARD_ERROR
from proxylib.firm import Books
from proxylib.fitting import Proxy
from proxylib.heavy import HandOff
from proxylib.scenarios import SIMULATION_IDS
from proxylib.validation import unseen

# Processes learn from each round, so theirs are small; but they slow as the cube of their runs.
_SMALL_ROUND, _MOST_TO_TUNE, _MOST_TO_LEARN = 50, 1500, 2000
# Their kernels are sought again whenever the runs have grown by this factor.
_GROWN = 1.5


def exact_scr(run: Run, trial: Trial) -> Exact | None:
    settings, simulated = run.study.settings.capital, trial.simulated
    if not (settings.exact and simulated):
        return None
    if run.study.given:
        run.skip("exact", "The study has no heavy model.")
        run.warn("An exact SCR needs a heavy model, so the SCR is the proxy's.")
        return None
    is_handed_off = any(isinstance(valuer.model, HandOff) for valuer in run.study.valuers)
    rounds = settings.elimination.rounds
    single = rounds == "single" if rounds else is_handed_off
    fitting = trial.fitting if settings.elimination.bounds == "varying" else None
    if fitting:
        checks = [
            trial.runs.validation,
            *filter(None, [trial.runs.probed and trial.runs.probed.runs]),
        ]
        bounds = _bounds_by_belief(
            fitting, checks, simulated, trial.books, settings.elimination.margin
        )
    else:
        checks = trial.runs.checks
        bounds = _bounds(
            trial.proxy, trial.runs, simulated, trial.books, trial.heavy_books, settings.elimination
        )
    known = _Known(trial.heavy_books, checks, bounds, settings)
    if fitting:
        known = _learning(run, known, fitting, simulated, single)
    else:
        for number in count(1):
            choose = _targets.named(f"exact-{number}-scenarios")
            if (targets := choose(known, simulated.simulations, single, None)).load().empty:
                break
            known = known.after(*value_scenarios(run, {f"exact-{number}": targets}))
    exact = _result(known, trial.runs.validation, single).load()
    if exact.standard_error and (narrowing := simulated.capital.load().narrowing):
        exact = exact.model_copy(update={"standard_error": narrowing * exact.standard_error})
    run.warn(*exact.doubts())
    return exact


def _learning(
    run: Run, known: "_Known", fitting: Fitting, simulated: Simulated, single: bool
) -> "_Known":
    """The rounds, each of which narrows the bounds that are left."""
    tuned, kernels = len(fitting.runs.scenarios.load()), None
    most = None if single else max(_SMALL_ROUND, tuned // 4)
    question = [fitting.runs.scenarios, simulated.simulations, run.study.models_digest]
    question += [run.position, known.settings, known.books.firm, single]
    for number in count(1):
        name = f"exact-{number}"
        wanted = _targets.named(f"{name}-targets")(known, simulated.simulations, single, most)
        if wanted.load().empty:
            break
        question.append(targets := keep_table.lasting(question, f"{name}-scenarios")(wanted.load()))
        known = known.after(*value_scenarios(run, {name: targets}))
        if _GROWN * tuned < (runs := len(known.belief(fitting, kernels).runs)) <= _MOST_TO_TUNE:
            tuned, kernels = runs, _kernels.named(f"{name}-kernels")(known, fitting, kernels)
        narrowed = _narrowed.named(f"{name}-bounds")(known, fitting, kernels, simulated)
        known = known._replace(narrowed=(*known.narrowed, narrowed))
    return known


class _Known(NamedTuple):
    """The bounds, and the rounds of heavy runs so far."""

    books: Books
    # Accurate runs that set no bound.
    checks: Sequence[Runs]
    bounds: Table
    settings: CapitalSettings
    rounds: tuple[Runs, ...] = ()
    narrowed: tuple[Table, ...] = ()

    def after(self, valued: Runs) -> "_Known":
        return self._replace(rounds=(*self.rounds, valued))

    def belief(self, fitting: Fitting, kernels: Stored[Kernels] | None) -> Belief:
        """On every run so far."""
        newer = pd.concat([some.load() for some in (*self.checks, *self.rounds)], join="inner")
        belief = fitting.belief().knowing(newer[:_MOST_TO_LEARN])
        return replace(belief, kernels=kernels.load()) if kernels else belief

    def search(self) -> Search:
        table = self.bounds.load()
        simulations = int(np.sum(table.index >= SIMULATION_IDS))
        checked, exact = (
            [_losses(some.results.load(), self.books) for some in sets]
            for sets in (self.checks, self.rounds)
        )
        checks = table.iloc[simulations:].join(pd.concat(checked))
        narrowed, firm = [one.load() for one in self.narrowed], self.books.firm
        return Search(
            table.iloc[:simulations], checks, exact, self.settings, firm, narrowed=narrowed
        )


@step("bounds")
def _bounds(
    proxy: Stored[Proxy],
    runs: HeavyRuns,
    simulated: Simulated,
    books: Books,
    heavy_books: Books,
    settings: capital.Elimination,
) -> pd.DataFrame:
    """Bounds on each simulation's loss; then on the probes', which are there to check them."""
    simulations, _, figures = simulated
    fitted, validation = proxy.load(), unseen(runs.validation.load(), runs.fitted)
    heavy, own = (
        heavy_books.own_losses(validation),
        books.own_losses(fitted.predict(validation)),
    )
    rounding = 1e-9 * max(
        abs(figures.load().scr), float(validation[list(fitted.weights)].abs().max().max())
    )
    points = fitted.domain.scale(validation)
    bounds = {n: capital.fit_bounds(points, heavy[n] - own[n], settings, rounding) for n in own}
    checks = [some.scenarios.load() for some in runs.checks]
    return capital.bounded_losses(fitted, bounds, chain(simulations.load(), checks), books)


@step("bounds")
def _bounds_by_belief(
    fitting: Fitting, checks: Sequence[Runs], simulated: Simulated, books: Books, margin: float
) -> pd.DataFrame:
    """Bounds on each simulation's loss, from the processes; then on the held-out runs'."""
    belief, scr = fitting.belief(), simulated.capital.load().scr
    blocks = chain(simulated.simulations.load(), (some.scenarios.load() for some in checks))
    return pd.concat(bounded_by_belief(belief, block, books, margin, scr) for block in blocks)


@step("kernels")
def _kernels(known: _Known, fitting: Fitting, earlier: Stored[Kernels] | None) -> Kernels:
    """The processes' shapes, sought again on every run so far."""
    belief = known.belief(fitting, earlier)
    return learnt(belief.frame, belief.runs, belief.kernels)


@step("narrowed")
def _narrowed(
    known: _Known, fitting: Fitting, kernels: Stored[Kernels] | None, simulated: Simulated
) -> pd.DataFrame:
    """New bounds on the simulations that are still in play."""
    wanted, belief = known.search().in_play(), known.belief(fitting, kernels)
    if wanted.empty:
        return known.bounds.load()[:0]
    stresses = pd.concat(block[block.index.isin(wanted)] for block in simulated.simulations.load())
    margin, scr = known.settings.elimination.margin, simulated.capital.load().scr
    return bounded_by_belief(belief, stresses, known.books, margin, scr)


@step("targets")
def _targets(
    known: _Known, simulations: Stored[Blocks], single: bool, most: int | None
) -> pd.DataFrame:
    """The simulations that the heavy model should value next."""
    wanted = known.search().targets(single=single, most=most)
    return pd.concat(block[block.index.isin(wanted)] for block in simulations.load())


@step("exact")
def _result(known: _Known, validation: Runs, single: bool) -> Exact:
    """The SCR without proxy error, or the interval that holds it."""
    errors = validation.results.load().filter(like=STANDARD_ERROR)
    return known.search().result(has_inner_noise=bool(errors.to_numpy().any()), single=single)


def _losses(valued: pd.DataFrame, books: Books) -> pd.DataFrame:
    """As a `Search` takes them."""
    own = books.own_losses(valued)
    names = [f"exact:{node}" if books.firm.entities else "exact" for node in own]
    return pd.DataFrame(dict(zip(names, own.values(), strict=True)), valued.index)
