"""Those stages of a calibration that other flows take too, and the calibrations they stand on."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from proxyflow.tasks.calibrate import steps
from proxyflow.tasks.calibrate.inputs import INTERNAL_MODEL, Kept, in_force, require_simulations
from proxyflow.tasks.calibrate.margin_terms import MarginTerms, carriers_at_hand, has_margin
from proxyflow.tasks.calibrate.outcome import Simulated
from proxyflow.tasks.running import Run, Subflow, WaitingError
from proxyflow.tasks.store import Blocks, Runs, Stored, list_runs
from proxylib.capital import Allocation, Margin, Standings, cancelling, tail_depth
from proxylib.errors import ProxyflowError
from proxylib.firm import GROUP, Books
from proxylib.fitting import Proxy
from proxylib.headline import Headline
from proxylib.monitoring import Calibration, Roll


def real_world_simulations(run: Run) -> Stored[Blocks] | None:
    settings = run.study.settings
    if run.study.simulations is not None:
        return steps.keep_simulations(run.study.simulations)
    if settings.has_distributions:
        count, aim = settings.capital.simulations, settings.capital.sobol_aim
        whole = _stored_whole(run) if aim is None else []
        return steps.simulate(
            settings.drivers, settings.dependence, count, settings.seed, whole, aim
        )
    for name in ("simulations", "losses", "capital"):
        run.skip(name, "The study has neither distributions nor a file of simulations.")
    return None


def _stored_whole(run: Run) -> list[Stored[Blocks]]:
    """Simulations of the study's seed that are kept row by row, as release 0.1 kept them all."""
    outputs = {
        step.output.objects[-1]: step.output
        for record in list_runs(run.real_store)[0]
        if record.seed == run.study.settings.seed
        for step in record.steps
        if step.name == "simulations" and step.output and not step.output.is_drawn
    }
    return [Stored(run.store, outputs[name]) for name in sorted(outputs)]


def simulated_capital(
    run: Run,
    proxy: Stored[Proxy],
    simulations: Stored[Blocks],
    books: Books,
    *,
    tail_only: bool = False,
) -> Simulated:
    """With `tail_only`, processes are spared the simulations that cannot bear on an SCR."""
    settings, depth = run.study.settings.capital, 0
    if tail_only and run.study.is_screened and proxy.load().has_processes:
        depth = tail_depth(settings.level, run.study.simulation_count)
    losses = steps.simulated_losses(proxy, simulations, books, depth)
    stratified = run.study.settings.is_stratified
    capital = steps.proxy_capital(losses, books, settings.level, settings.estimator, stratified)
    return Simulated(simulations, losses, capital)


class Detail(NamedTuple):
    standings: Standings | None
    allocation: Allocation | None

    def keys(self) -> dict[str, Any]:
        """Of a `Firmwide` outcome."""
        trees = dict(self.standings) if self.standings else {}
        return trees | {"categories": self.allocation.categories if self.allocation else {}}

    def by_driver(self) -> Allocation | None:
        return self.allocation and self.allocation.model_copy(update={"categories": {}})


def broken_down(
    proxy: Stored[Proxy],
    simulated: Simulated,
    books: Books,
    best: Mapping[str, Headline],
    runs: Sequence[Runs] | None,
    corrections: Mapping[str, float],
    *,
    biting: Mapping[str, int] | None = None,
) -> Detail:
    """By entity, driver and category, whose stand-alone capital `runs` and `corrections` correct.

    With None for `runs`, there is no allocation unless the firm has categories.
    """
    standings = (
        steps.standings(simulated, books, best, biting).load() if books.firm.entities else None
    )
    if runs is None and not books.firm.categories:
        return Detail(standings, None)
    scr = best[GROUP].scr or 0.0
    scrs = scr, standings.group.scr_before_tax if standings else scr
    allocation = steps.allocate(proxy, simulated, books, scrs, runs or (), corrections)
    return Detail(standings, allocation.load())


def calibration_of(run: Run, *, warn: bool = True) -> tuple[Calibration, Kept | None]:
    """The one that was in force when the run first started, so that a retry finds it again."""
    require_simulations(run.study)
    calibration, kept = in_force(run.study, run.store, run.day, run.started)
    stand_on(run, calibration, warn=warn)
    return calibration, kept


def with_margin(
    run: Run, calibration: Calibration, kept: Kept | None, simulations: Stored[Blocks]
) -> Calibration:
    """With the risk margin that the study now asks for."""
    if not has_margin(run.study):
        return replace(calibration, margin=None)
    carriers = carriers_at_hand(run.study, kept)
    terms = MarginTerms.of(run.study, calibration.date, calibration.levels, carriers)
    proxy = kept.proxy if kept else steps.given_proxy(calibration.proxy)
    return replace(calibration, margin=steps.risk_margin(terms, proxy, simulations).load())


def margin_of(calibration: Calibration, roll: Roll | None = None) -> Margin | None:
    if not (margin := calibration.margin):
        return None
    if roll is None:
        return Margin.of(margin, calibration.proxy)
    return Margin.of(margin, roll.now.proxy, roll.move.shifts, roll.date)


def stand_on(run: Run, calibration: Calibration, *, warn: bool = True) -> None:
    """`warn` is false for a run that gives the Standard Formula's figures too."""
    run.stand_under(calibration.date)
    if warn and run.study.settings.standard_formula:
        run.warn(INTERNAL_MODEL)
    if calibration.run_id:
        run.stand_on(calibration.run_id)
    if calibration.caveat:
        run.warn(f"The imported proxy {calibration.caveat}.")


def doubt_groups(run: Run, proxy: Proxy) -> None:
    if (dependence := run.study.settings.dependence).groups:
        ends = pd.DataFrame({name: one.stresses for name, one in run.study.extremes.items()})
        run.warn(*cancelling(proxy, ends, dependence))


def calibrations_so_far(run: Run) -> list[Kept]:
    """Of the study's present model: accepted ones first, and then by age, the newest first.

    A retry sees no later one but its own.
    """
    finished = (Kept(run.store, record) for record in run.others("calibrate") if record.is_finished)
    ours = [
        kept
        for kept in finished
        if (kept.record.started < run.started or kept.found.started_by == run.id)
        and kept.is_of(run.study)
    ]
    return sorted(ours, key=lambda kept: not kept.is_accepted)


def calibrated(
    run: Run,
    calibrate: Subflow,
    levels: Mapping[str, float] | None = None,
    date: datetime.date | None = None,
) -> Kept:
    """A new calibration, made as a subflow."""
    run_id = f"{run.id}-calibration" + (f"-{date:%Y%m%d}" if date else "")
    where = {"levels": dict(levels) if levels else None, "date": date and date.isoformat()}
    if (child := run.subflow(calibrate, run_id, counts=True, **where)) is None:
        raise ProxyflowError("The calibration could not start. Its Prefect log says why.")
    if child.status == "waiting":
        raise WaitingError(f"Calibration {run_id} is waiting for results.")
    if not child.is_finished:
        raise ProxyflowError(f"Calibration {run_id} failed. {child.attempts[-1].error}")
    current = ", which is now the study's current one" * child.is_accepted(run.store)
    run.warn(f"This run made calibration {run_id}{current}.")
    return Kept(run.store, child)
