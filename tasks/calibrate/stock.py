"""The heavy runs that the store has already, which a budget uses before it asks for any."""

from contextlib import suppress
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxyflow.tasks.calibrate.inputs import Kept
from proxyflow.tasks.calibrate.outcome import Begun
from proxyflow.tasks.running import Run, keep_table, step, value_scenarios
from proxyflow.tasks.store import Blocks, DamagedError, Runs, Stored
from proxylib.budget import MOST_IN_POOL, HeldOut, Pool, Precedent
from proxylib.capital import Capital
from proxylib.exhibits import Result
from proxylib.firm import Books
from proxylib.heavy import UnusableResultsError, Valuer
from proxylib.scenarios import FITTING_IDS, evenly, numbered
from proxylib.validation import Probes, unseen

# A process's cost grows as the cube of its runs, so only the newest so many are taken.
_MOST = 3000
# Held-out runs are drawn afresh if a driver's 1-in-200 stress has moved by this share.
_MOVED = 0.1


class Legacy(Result):
    """What the study's last calibration within a budget leaves to this one."""

    precedent: Precedent = Precedent()
    held_out: HeldOut | None = None


class Stock(NamedTuple):
    legacy: Stored[Legacy]
    # As the heavy models had them, from their own base.
    scenarios: Stored[pd.DataFrame]
    runs: Runs | None

    @property
    def size(self) -> int:
        return len(self.scenarios.load())


def stock_of(run: Run, begun: Begun, simulations: Stored[Blocks], question: object) -> Stock:
    """It is settled once for each `question`, so the same study gives the same proxy again."""
    legacy = _legacy.lasting(question)(run, begun, simulations)
    question = [question, legacy]
    scenarios = _stored_scenarios.lasting(question)(run, legacy)
    ledgers = [run.ledger(valuer) for valuer in _valuers(run)]
    if not run.is_rehearsal and any(len(one.missing(scenarios.load())) for one in ledgers):
        scenarios = _stored_scenarios.lasting(question, redo=True)(run, legacy)
    if scenarios.load().empty:
        return Stock(legacy, scenarios, None)
    with run.at_base():
        (runs,) = value_scenarios(run, {"stored": scenarios})
    if run.position.shifts:
        from_here = run.position.undone().composed(scenarios.load())
        runs = runs._replace(scenarios=keep_table.named("stored-stresses")(from_here))
    return Stock(legacy, scenarios, runs)


def partly_stored(run: Run, stock: Stock) -> pd.DataFrame:
    """Scenarios that some of the study's models have valued, as when one other has changed."""
    fullest = max((_valued(run, valuer) for valuer in _valuers(run)), key=len)
    rest = unseen(_unclaimed(run, fullest, stock.legacy.load()), stock.scenarios.load(), 0)
    return run.position.undone().composed(rest)


@step("legacy")
def _legacy(run: Run, begun: Begun, simulations: Stored[Blocks]) -> Legacy:
    """Whether the last calibration's held-out runs still serve, and what doubt it was left with."""
    study = run.study
    for kept in (Kept(run.store, one) for one in run.others("calibrate") if one.is_finished):
        if (spent := kept.found.budget) and kept.is_of(study):
            precedent = Precedent(doubt=spent.doubt, factor=spent.factor)
            try:
                return Legacy(precedent=precedent, held_out=_serving(run, begun, kept, simulations))
            except DamagedError as error:
                run.warn(f"{error} So other runs are held out.")
                return Legacy(precedent=precedent)
    return Legacy()


def _serving(run: Run, begun: Begun, kept: Kept, simulations: Stored[Blocks]) -> HeldOut | None:
    study, found, record = run.study, kept.found, kept.record
    proxy, settings = kept.proxy.load(), study.settings.capital
    if found.levels != begun.levels or proxy.domain.drivers != study.domain.drivers:
        return None
    for name, now in study.extremes.items():
        before = (found.drivers or {})[name].stresses
        if np.abs(np.subtract(now.stresses, before)).max() > _MOVED * np.ptp(before) / 2:
            return None
    assert found.budget and study.allowance
    has_probes = any(one.name == "probes" and one.output for one in record.steps)
    held_out = HeldOut(
        run_id=found.budget.held_out_from or record.run_id,
        validation=record.stored(run.store, "validation-scenarios").load().to_numpy().tolist(),
        probes=record.stored(run.store, "probes", Probes).load() if has_probes else None,
        scrs=record.stored(run.store, "capital", Capital).load().scrs,
    )
    if found.budget.held_out_from:  # so that many small steps cannot leave them behind
        earlier = record.stored(run.store, "legacy", Legacy).load().held_out
        held_out = earlier or held_out
    books = Books.of(study.settings.firm, proxy.weights, found.base)
    stresses = evenly(simulations.load(), study.simulation_count, 10 * MOST_IN_POOL)
    pool = Pool(stresses, books, settings.level, settings.estimator)
    return held_out if held_out.serves(proxy, pool, study.allowance) else None


@step("stored-scenarios")
def _stored_scenarios(run: Run, legacy: Stored[Legacy]) -> pd.DataFrame:
    """Those that every one of the study's heavy models has valued."""
    assert run.study.allowance
    shared = reduce(pd.merge, (_valued(run, valuer) for valuer in _valuers(run)))
    newest = _unclaimed(run, shared, legacy.load())[-max(_MOST, run.study.allowance.budget) :]
    return numbered(newest, FITTING_IDS)


def _valuers(run: Run) -> list[Valuer]:
    return run.study.valuers_for("stored")


def _valued(run: Run, valuer: Valuer) -> pd.DataFrame:
    """The scenarios for which it gave every output that is now wanted."""
    drivers = list(run.study.domain.drivers)
    known = run.ledger(valuer).everything(drivers)[drivers]
    usable = pd.Series(False, known.index)
    for results in run.ledger(valuer).results(known):
        with suppress(UnusableResultsError):
            usable[valuer.outputs(results).index] = True
    return known[usable]


def _unclaimed(run: Run, scenarios: pd.DataFrame, legacy: Legacy) -> pd.DataFrame:
    """Less the base, and any that are held out."""
    domain, held_out = run.study.domain, legacy.held_out
    claimed = pd.concat(
        [domain.base(), *([held_out.scenarios(domain.drivers)] if held_out else [])]
    )
    return unseen(scenarios, run.position.composed(claimed), 0)
