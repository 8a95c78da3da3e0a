"""A stored run, as all that gives its own funds and SCR."""

import datetime
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import pandas as pd

from proxyflow.tasks.calibrate.inputs import Kept, unvalidated
from proxyflow.tasks.calibrate.outcome import Firmwide
from proxyflow.tasks.monitor.outcome import Monitored
from proxyflow.tasks.store import RunRecord, Runs, Store
from proxylib.capital import Capital, RiskMargin
from proxylib.change import AnySnapshot, FormulaSnapshot, Simulations, Snapshot
from proxylib.digests import digest
from proxylib.errors import InputError
from proxylib.firm import GROUP
from proxylib.headline import Headline
from proxylib.monitoring import Calibration, Move, Roll, RollForwardSettings
from proxylib.monitoring.standard_formula import INDEX_MEAN, FormulaGauge
from proxylib.rules import Liquid
from proxylib.scenarios import Draws, Driver
from proxylib.study import StudyFile, load_study, read_liquid, read_settings


def has_scr(record: RunRecord) -> bool:
    return bool(record.is_finished and record.headline and record.headline.scr is not None)


def snapshot_of(store: Store, record: RunRecord) -> AnySnapshot:
    if not record.is_finished:
        raise InputError(f"Run {record.run_id} did not finish, so it has no SCR.")
    if not has_scr(record):
        why = f": {record.headline.basis}" if record.headline else ""
        raise InputError(f"Run {record.run_id}, of the {record.flow} flow, has no SCR{why}.")
    with restored(store, record) as path:
        settings, kept = read_settings(path), calibration_under(store, record)
        if record.flow == "monitor" and settings.standard_formula:
            return _by_formula(store, record, settings, read_liquid(settings, path))
        if kept:
            calibration, model = kept.calibration, kept.found.models
        else:
            study = load_study(path)
            calibration, model = unvalidated(study, day_of(record)), str(study.imported_digest)
    return _by_model(store, record, settings, calibration, model, kept)


@contextmanager
def restored(store: Store, record: RunRecord) -> Iterator[Path]:
    """The run's own copy of its study."""
    with tempfile.TemporaryDirectory(
        prefix="proxyflow-study-", ignore_cleanup_errors=True
    ) as folder:
        yield record.restore(store, Path(folder))


def day_of(record: RunRecord) -> datetime.date:
    """Of its figures."""
    given = record.figures.get("date")
    return datetime.date.fromisoformat(given) if given else record.started.date()


def calibration_under(store: Store, record: RunRecord) -> Kept | None:
    """The one that its figures rest on; None for the Standard Formula or an imported proxy."""
    if record.flow == "calibrate":
        return Kept(store, record)
    figures = record.figures
    run_id = figures.get("calibration") or figures.get("reviewed")
    if record.flow == "monitor":
        run_id = figures["calibrations"][-1].get("run_id")
    if run_id is None:
        return None
    if (under := RunRecord.read(store, run_id)) is None:
        raise InputError(f"Run {record.run_id} rests on calibration {run_id}, which is not there.")
    return Kept(store, under)


def _by_model(
    store: Store,
    record: RunRecord,
    settings: StudyFile,
    calibration: Calibration,
    model: str,
    kept: Kept | None,
) -> Snapshot:
    levels, rolling = dict(calibration.levels), RollForwardSettings()
    assert record.headline
    if record.flow == "monitor":
        watched, rolling = record.outcome(Monitored), settings.roll_forward
        levels |= _levels_on(store, record, watched.date)
        entities = {n: (one.own_funds, one.scr, "") for n, one in watched.entities.items()}
    else:
        entities = {
            name: (one.eligible_own_funds, one.scr, one.basis)
            for name, one in record.outcome(Firmwide).entities.items()
        }
    if record.flow == "roll-forward":
        levels, rolling = record.figures["levels"], settings.roll_forward
    move = Move.between(settings.drivers, calibration.levels, levels)
    is_own = record.has_output("risk-margin")
    margin = record.stored(store, "risk-margin", RiskMargin).load() if is_own else None
    calibration, is_later = replace(calibration, margin=margin), record.flow != "review"
    roll = Roll(calibration, move, rolling, settings.firm, day_of(record) if is_later else None)
    headlines = {GROUP: record.headline} | {n: Headline.of(*one) for n, one in entities.items()}
    if record.flow == "monitor":
        factors = calibration.carried(roll.firm, dict.fromkeys(headlines, 1.0))
        by_proxy = {node: (one.scr or 0.0) / factors[node].scr for node, one in headlines.items()}
        by_proxy[GROUP] -= roll.scr_overlay
    else:
        by_proxy = record.stored(store, "capital", Capital).load().scrs
    return Snapshot(
        run_id=record.run_id,
        date=calibration.date if record.flow == "review" else day_of(record),
        roll=roll,
        drivers=settings.drivers,
        levels=levels,
        simulations=_simulations(store, record, settings),
        level=settings.capital.level,
        estimator=settings.capital.estimator,
        by_proxy=by_proxy,
        headlines=headlines,
        model=model,
        bases=kept.found.bases if kept else calibration.levels,
        heavy_runs=cache(partial(_heavy_runs, kept, settings.drivers)),
        model_but_for_rules=kept.found.models_but_for_rules if kept else None,
    )


def _simulations(store: Store, record: RunRecord, settings: StudyFile) -> Simulations:
    stored, capital = record.stored(store, "simulations"), settings.capital
    if draws := stored.draws:
        return Simulations(stored, draws.count, draws)
    if not settings.simulations:  # release 0.1 kept them row by row
        draws = Draws.of(settings.drivers, settings.dependence, capital.simulations, settings.seed)
        if draws.are(stored.load()):
            return Simulations(stored, draws.count, draws)
    return Simulations(stored, sum(map(len, stored.load())), None)


def _heavy_runs(kept: Kept | None, drivers: dict[str, Driver]) -> pd.DataFrame:
    if kept is None:
        return pd.DataFrame(columns=list(drivers), dtype=float)
    runs, record = kept.accurate_runs(), kept.record
    names = {step.name for step in record.steps if step.output}
    for name in ("scenarios", "round-1-scenarios"):
        results = name.replace("scenarios", "results") if "-" in name else "fitting-results"
        if {name, results} <= names:
            runs.append(Runs(*(record.stored(kept.store, step) for step in (name, results))))
    position = Move.between(drivers, kept.found.bases, kept.found.levels)
    return position.composed(pd.concat(some.load().dropna() for some in runs))


def _levels_on(store: Store, record: RunRecord, date: datetime.date) -> dict[str, float]:
    day = record.stored(store, "history").load().loc[pd.Timestamp(date)].dropna()
    return {n.removeprefix("level_"): float(day[n]) for n in day.index if n.startswith("level_")}


def _by_formula(
    store: Store, record: RunRecord, settings: StudyFile, liquid: Liquid | None
) -> FormulaSnapshot:
    formula = settings.formula
    assert formula and record.headline
    found, drivers = record.outcome(Monitored), settings.watched.drivers
    period, first = found.calibrations[-1], record.stored(store, "fit-round1").load().at_base()
    day = record.stored(store, "history").load().loc[[pd.Timestamp(found.date)]]
    formula = replace(
        formula,
        liquid=liquid,
        carriers=record.stored(store, "carriers").load() if formula.carried else None,
        means=day[[INDEX_MEAN]].set_axis(["mean"], axis=1) if formula.needs_history else None,
    )
    gauge = FormulaGauge(
        record.stored(store, "fit").load(),
        formula,
        period.position(drivers),
        {name: first[name] for name in settings.weights},
    )
    heavy = [settings.heavy_model, settings.heavy_models, settings.weights]
    return FormulaSnapshot(
        run_id=record.run_id,
        date=found.date,
        gauge=gauge,
        period=period,
        levels=_levels_on(store, record, found.date),
        asset_mix=settings.monitor.asset_mix,
        headlines={GROUP: record.headline},
        model=digest(heavy if record.models is None else [record.models[:1], settings.weights]),
    )
