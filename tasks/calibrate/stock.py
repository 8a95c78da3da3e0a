"""The heavy runs that the store has already, which a budget uses before it asks for any."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from proxyflow.tasks.calibrate.inputs import Kept
from proxyflow.tasks.calibrate.outcome import Begun
from proxyflow.tasks.running import Run, keep_table, step, value_scenarios
from proxyflow.tasks.store import Blocks, DamagedError, Runs, Stored, Table
from proxylib.budget import MOST_IN_POOL, HeldOut, Pool, Precedent
from proxylib.capital import Capital
from proxylib.exhibits import Result
from proxylib.firm import Books
from proxylib.heavy import UnusableResultsError, Valuer
from proxylib.monitoring import Move
from proxylib.scenarios import FITTING_IDS, evenly, numbered
from proxylib.validation import Probes, Removal, unseen, without_removed

# A process's cost grows as the cube of its runs, so only the newest so many are taken.
_MOST = 3000
# Held-out runs are drawn afresh if a driver's 1-in-200 stress has moved by this share.
_MOVED = 0.1
_SCENARIOS = re.compile(r"((?P<stored>stored-)|(?P<validation>validation-)|round-\d+-)?scenarios")


class Legacy(Result):
    """What the study's last calibration within a budget leaves to this one."""

    precedent: Precedent = Precedent()
    held_out: HeldOut | None = None
    # The stresses that a removal's id meant when it was written, from the model's base.
    removed: dict[str, list[float]] = Field(default_factory=dict)

    def barred(self, run: Run) -> pd.DataFrame:
        """The scenarios that are not to be fitted, from the model's base."""
        drivers, labels = list(run.study.domain.drivers), removals_of(run)
        removed = [stresses for label, stresses in self.removed.items() if label in labels]
        tables = [run.position.composed(self.held_out.scenarios(drivers))] if self.held_out else []
        return pd.concat([pd.DataFrame(removed, columns=drivers, dtype=float), *tables])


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
    kept = without_removals(run, legacy.load(), "stored", scenarios)
    with run.at_base():
        (runs,) = value_scenarios(run, {"stored": kept})
    if run.position.shifts:
        from_here = run.position.undone().composed(kept.load())
        runs = runs._replace(scenarios=keep_table.named("stored-stresses")(from_here))
    return Stock(legacy, scenarios, runs)


def without_removals(run: Run, legacy: Legacy, name: str, table: Table) -> Table:
    """Of the set with this name. A fitting id that the legacy knows is gone from it already."""
    removals = [
        one
        for label, one in removals_of(run).items()
        if one.set == "validation" or label not in legacy.removed
    ]
    kind = "fitting" if name.startswith(("stored", "round")) else name
    kept = without_removed(table.load(), removals, kind)
    return keep_table.named(f"{name}-kept")(kept) if len(kept) < len(table.load()) else table


def partly_stored(run: Run, stock: Stock) -> pd.DataFrame:
    """Scenarios that some of the study's models have valued, as when one other has changed."""
    fullest = max((_valued(run, valuer) for valuer in _valuers(run)), key=len)
    rest = unseen(_unclaimed(run, fullest, stock.legacy.load()), stock.scenarios.load(), 0)
    return run.position.undone().composed(rest)


@step("legacy")
def _legacy(run: Run, begun: Begun, simulations: Stored[Blocks]) -> Legacy:
    """Whether the last calibration's held-out runs still serve, and what doubt it was left with."""
    study = run.study
    finished = (Kept(run.store, one) for one in run.others("calibrate") if one.is_finished)
    earlier = [kept for kept in finished if kept.is_of(study)]
    removed = _removed(run, earlier) if removals_of(run) else {}
    for kept in earlier:
        if spent := kept.found.budget:
            precedent, held_out = Precedent(doubt=spent.doubt, factor=spent.factor), None
            try:
                held_out = _serving(run, begun, kept, simulations)
            except DamagedError as error:
                run.warn(f"{error} So other runs are held out.")
            return Legacy(precedent=precedent, held_out=held_out, removed=removed)
    return Legacy(removed=removed)


def removals_of(run: Run) -> dict[str, Removal]:
    return {f"{one.set} {one.scenario}": one for one in run.study.settings.validation.remove}


def _removed(run: Run, earlier: Sequence[Kept]) -> dict[str, list[float]]:
    """Ids change as stored runs are taken in, so each is read in the last run to have it."""
    study, wanted, found = run.study, removals_of(run), dict[str, list[float]]()
    for kept in earlier:
        move = Move.between(study.settings.drivers, {}, kept.found.levels)
        for name in [one.name for one in kept.record.steps if one.output]:
            if name == "legacy":
                found = kept.record.stored(run.store, name, Legacy).load().removed | found
            elif match := _SCENARIOS.fullmatch(name):
                table = kept.record.stored(run.store, name).load().rename(index=str)
                table = table if match["stored"] else move.composed(table)
                for label, one in wanted.items():
                    is_its_set = (one.set == "validation") == bool(match["validation"])
                    if is_its_set and (own := str(one.scenario)) in table.index:
                        row = table.loc[[own], list(study.domain.drivers)].to_numpy()[0]
                        found.setdefault(label, row.tolist())
        if found.keys() >= wanted.keys():
            break
    return found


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
    """Less the base, and any that are held out or removed."""
    base = run.position.composed(run.study.domain.base())
    return unseen(scenarios, pd.concat([base, legacy.barred(run)]), 0)
