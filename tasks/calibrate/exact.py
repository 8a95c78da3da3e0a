"""The exact SCR, as rounds of stored steps and heavy batches."""

from itertools import chain, count
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxyflow.tasks.calibrate.outcome import HeavyRuns, Simulated, Trial
from proxyflow.tasks.running import Run, step, value_scenarios
from proxyflow.tasks.store import Blocks, Runs, Stored, Table
from proxylib import capital
from proxylib.capital import CapitalSettings, Exact, Search
from proxylib.files import STANDARD_ERROR
from proxylib.firm import Books
from proxylib.fitting import Proxy
from proxylib.heavy import HandOff
from proxylib.scenarios import SIMULATION_IDS
from proxylib.validation import unseen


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
    bounds = _bounds(
        trial.proxy, trial.runs, simulated, trial.books, trial.heavy_books, settings.elimination
    )
    known = _Known(trial.heavy_books, trial.runs, bounds, (), settings)
    for number in count(1):
        targets = _targets.named(f"exact-{number}-scenarios")(known, simulated.simulations, single)
        if targets.load().empty:
            break
        valued = value_scenarios(run, {f"exact-{number}": targets})
        known = known._replace(rounds=(*known.rounds, *valued))
    exact = _result(known, single).load()
    run.warn(*exact.doubts())
    return exact


class _Known(NamedTuple):
    """The bounds, and the rounds of heavy runs so far."""

    books: Books
    runs: HeavyRuns
    bounds: Table
    rounds: tuple[Runs, ...]
    settings: CapitalSettings

    def search(self) -> Search:
        table = self.bounds.load()
        simulations = int(np.sum(table.index >= SIMULATION_IDS))
        checked, exact = (
            [_losses(some.results.load(), self.books) for some in sets]
            for sets in (self.runs.checks, self.rounds)
        )
        checks = table.iloc[simulations:].join(pd.concat(checked))
        return Search(table.iloc[:simulations], checks, exact, self.settings, self.books.firm)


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


@step("targets")
def _targets(known: _Known, simulations: Stored[Blocks], single: bool) -> pd.DataFrame:
    """The simulations that the heavy model should value next."""
    wanted = known.search().targets(single=single)
    return pd.concat(block[block.index.isin(wanted)] for block in simulations.load())


@step("exact")
def _result(known: _Known, single: bool) -> Exact:
    """The SCR without proxy error, or the interval that holds it."""
    errors = known.runs.validation.results.load().filter(like=STANDARD_ERROR)
    return known.search().result(has_inner_noise=bool(errors.to_numpy().any()), single=single)


def _losses(valued: pd.DataFrame, books: Books) -> pd.DataFrame:
    """As a `Search` takes them."""
    own = books.own_losses(valued)
    names = [f"exact:{node}" if books.firm.entities else "exact" for node in own]
    return pd.DataFrame(dict(zip(names, own.values(), strict=True)), valued.index)
