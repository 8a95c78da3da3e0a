"""What a roll-forward starts from, and where it goes. It needs no Prefect, so it can come first."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass

from proxyflow.tasks.store import RunRecord, Store, accepted_calibrations, list_runs
from proxylib.errors import InputError
from proxylib.monitoring import Calibration, Move, Price, Roll
from proxylib.study import Study


@dataclass(frozen=True, eq=False)
class Position:
    date: datetime.date
    # Every driver that has a base, whether or not it has moved.
    levels: Mapping[str, float]
    prices: Mapping[str, Price]
    roll: Roll
    is_same_model: bool
    rebased: list[str]


def position_of(
    study: Study,
    store: Store,
    given: Mapping[str, float],
    date: datetime.date,
    before: datetime.datetime | None = None,
) -> Position:
    """A run that is tried again keeps to the calibrations that there were `before` it."""
    settings = study.settings
    levels, prices = study.market_levels(given, date)
    if not (settings.has_distributions or study.simulations is not None):
        raise InputError("The study has neither distributions nor simulations, so no SCR to roll.")
    record = current(study, store, before)
    figures, calibration = record.figures, calibration_of(record, store)
    stresses = {name: driver.stress for name, driver in settings.drivers.items()}
    is_alike = (figures["stresses"], calibration.proxy.weights) == (stresses, settings.weights)
    if not is_alike or figures["scr"] is None:
        raise InputError(
            f"The study's drivers or outputs are not those of its calibration, {record.run_id}. "
            "Calibrate again with `proxyflow run`."
        )
    roll = Roll(
        calibration,
        Move.between(settings.drivers, calibration.levels, levels),
        settings.roll_forward,
    )
    assert roll.stages  # a true-up in the wrong unit is refused here
    every = {**study.base_levels, **calibration.levels, **levels}
    is_same_model = figures["models"] == study.models_digest
    return Position(date, every, prices, roll, is_same_model, rebased(record, study))


def is_of(record: RunRecord, study: Study) -> bool:
    """Whether a calibration has an SCR, and the study's drivers, bases, outputs and model."""
    figures, drivers = record.figures, study.settings.drivers
    return (
        figures["scr"] is not None
        and figures["models"] == study.models_digest
        and figures["stresses"] == {name: driver.stress for name, driver in drivers.items()}
        and figures.get("weights", study.settings.weights) == study.settings.weights
        and not rebased(record, study)
    )


def rebased(record: RunRecord, study: Study) -> list[str]:
    """The drivers whose base has been edited since a calibration."""
    bases = record.figures.get("bases", {})
    return [name for name, base in bases.items() if study.base_levels.get(name) != base]


def calibration_of(record: RunRecord, store: Store) -> Calibration:
    figures = record.figures
    return Calibration(
        record.run_id,
        datetime.date.fromisoformat(figures["date"]),
        record.stored(store, "fit").load(),
        figures["base"],
        figures["levels"],
        figures["scr"],
        figures.get("scr_adjustment", 0.0),
        figures["events"],
        record.exact_scr,
    )


def current(study: Study, store: Store, before: datetime.datetime | None) -> RunRecord:
    name = study.settings.name
    for record in accepted_calibrations(store, name):
        if before is None or record.started < before:
            return record
    failed = [
        r
        for r in list_runs(store)[0]
        if (r.flow, r.study, r.status) == ("calibrate", name, "findings")
    ]
    hint = (
        f"Run {failed[0].run_id} failed validation, and is not signed off."
        if failed
        else "Make one with `proxyflow run`."
    )
    raise InputError(f'Study "{name}" has no calibration yet in {store.url}. {hint}')
