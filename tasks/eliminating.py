"""The exact SCR as rounds of stored steps and heavy batches, and its allocation."""

from itertools import chain, count
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxyflow.tasks.calibration import HeavyRuns, ProbeRuns
from proxyflow.tasks.running import Runs, current_run, step, value_scenarios
from proxyflow.tasks.store import Blocks, Stored, Table
from proxylib import capital
from proxylib.capital import Allocation, Capital, CapitalSettings, Exact, Search
from proxylib.files import STANDARD_ERROR
from proxylib.fitting import Proxy, own_funds
from proxylib.heavy import HandOff
from proxylib.scenarios import SIMULATION_IDS
from proxylib.validation import unseen


class Known(NamedTuple):
    """The bounds, and the rounds of heavy runs so far."""

    proxy: Stored[Proxy]
    runs: HeavyRuns
    probed: ProbeRuns | None
    bounds: Table
    rounds: tuple[Runs, ...]
    settings: CapitalSettings

    def search(self) -> Search:
        table = self.bounds.load()
        simulations = int(np.sum(table.index >= SIMULATION_IDS))
        checked, exact = (
            [_losses(some.results.load(), self.runs, self.proxy.load()) for some in sets]
            for sets in (_checks(self.runs, self.probed), self.rounds)
        )
        checks = table.iloc[simulations:].assign(exact=pd.concat(checked))
        return Search(table.iloc[:simulations], checks, exact, self.settings)


@step("bounds")
def error_bounds(
    proxy: Stored[Proxy],
    runs: HeavyRuns,
    probed: ProbeRuns | None,
    simulations: Stored[Blocks],
    figures: Stored[Capital],
    settings: capital.Elimination,
) -> pd.DataFrame:
    """Bounds on each simulation's loss; then on the probes', which are there to check them."""
    fitted, funds = proxy.load(), figures.load().own_funds
    validation = unseen(runs.validation.load(), runs.fitting.scenarios.load())
    errors = _losses(validation, runs, fitted) - (funds - fitted.own_funds(validation))
    rounding = 1e-9 * max(
        abs(figures.load().scr), float(validation[list(fitted.weights)].abs().max().max())
    )
    bounds = capital.fit_bounds(
        fitted.domain.scale(validation), np.asarray(errors, np.float64), settings, rounding
    )
    checks = [some.scenarios.load() for some in _checks(runs, probed)]
    return capital.bounded_losses(fitted, bounds, chain(simulations.load(), checks), funds)


@step("targets")
def next_targets(
    known: Known,
    simulations: Stored[Blocks],
    single: bool,
) -> pd.DataFrame:
    """The simulations that the heavy model should value next."""
    wanted = known.search().targets(single=single)
    return pd.concat(block[block.index.isin(wanted)] for block in simulations.load())


@step("exact")
def exact_scr(known: Known, single: bool) -> Exact:
    """The SCR without proxy error, or the interval that holds it."""
    errors = known.runs.validation.results.load().filter(like=STANDARD_ERROR)
    return known.search().result(has_inner_noise=bool(errors.to_numpy().any()), single=single)


@step("allocation")
def allocate(
    proxy: Stored[Proxy],
    simulations: Stored[Blocks],
    losses: Table,
    figures: Stored[Capital],
    scr: float,
    accurate: list[Runs],
) -> Allocation:
    """Stand-alone capital, Euler's allocation, and the biting scenario."""
    found = figures.load()
    return capital.allocate(
        proxy.load(),
        simulations.load(),
        losses.load()["loss"],
        found.level,
        found.estimator,
        scr,
        pd.concat(some.load() for some in accurate),
    )


def eliminate(
    proxy: Stored[Proxy],
    runs: HeavyRuns,
    probed: ProbeRuns | None,
    simulations: Stored[Blocks],
    figures: Stored[Capital],
) -> Stored[Exact] | None:
    run = current_run()
    settings = run.study.settings.capital
    if not settings.exact:
        return None
    if run.study.given:
        run.skip("exact", "The study has no heavy model.")
        run.warn("An exact SCR needs a heavy model, so the SCR is the proxy's.")
        return None
    is_handed_off = any(isinstance(valuer.model, HandOff) for valuer in run.study.valuers)
    single = (
        settings.elimination.rounds == "single" if settings.elimination.rounds else is_handed_off
    )
    bounds = error_bounds(proxy, runs, probed, simulations, figures, settings.elimination)
    known = Known(proxy, runs, probed, bounds, (), settings)
    for number in count(1):
        targets = next_targets.named(f"exact-{number}-scenarios")(known, simulations, single)
        if targets.load().empty:
            break
        known = known._replace(
            rounds=(*known.rounds, *value_scenarios({f"exact-{number}": targets}))
        )
    exact = exact_scr(known, single)
    run.report(exact=exact.load().model_dump())
    run.warn(*exact.load().doubts())
    return exact


def allocated(
    proxy: Stored[Proxy],
    simulations: Stored[Blocks],
    losses: Table,
    figures: Stored[Capital],
    scr: float,
    runs: HeavyRuns,
    probed: ProbeRuns | None,
) -> Stored[Allocation]:
    accurate = [
        some
        for some in (runs.standalone, *_checks(runs, probed), runs.validation, runs.tail)
        if some
    ]
    allocation = allocate(proxy, simulations, losses, figures, scr, accurate)
    current_run().report(allocation=allocation.load().model_dump())
    current_run().warn(*allocation.load().doubts())
    return allocation


def _checks(runs: HeavyRuns, probed: ProbeRuns | None) -> list[Runs]:
    return [some for some in (runs.base, runs.axis, probed.runs if probed else None) if some]


def _losses(valued: pd.DataFrame, runs: HeavyRuns, proxy: Proxy) -> "pd.Series[float]":
    assert runs.base is not None
    base = own_funds(runs.base.results.load(), proxy.weights)[0]
    return pd.Series(base - own_funds(valued, proxy.weights), valued.index)
