"""What a roll-forward starts from, and where it goes."""

import datetime
from collections.abc import Mapping
from typing import Any

from proxyflow.tasks.calibrate.inputs import in_force, require_simulations
from proxyflow.tasks.store import Store
from proxylib.monitoring import Move, Position, Roll, date_from
from proxylib.study import Study


def parameters(
    study: Study, store: Store, levels: Mapping[str, float], date: str | None, **flags: bool
) -> dict[str, Any]:
    day = date_from(date) or datetime.date.today()
    position_of(study, store, levels, day)
    return {"levels": levels, "date": day.isoformat(), **flags}


def position_of(
    study: Study,
    store: Store,
    given: Mapping[str, float],
    date: datetime.date,
    before: datetime.datetime | None = None,
) -> Position:
    settings, (levels, prices, doubts) = study.settings, study.levels_on(given, date)
    require_simulations(study)
    calibration, kept = in_force(study, store, date, before)
    move = Move.between(settings.drivers, calibration.levels, levels)
    roll = Roll(calibration, move, settings.roll_forward, settings.firm, date)
    assert roll.stages  # a true-up in the wrong unit is refused here
    every = {**study.base_levels, **calibration.levels, **levels}
    is_same_model = not kept or kept.found.models == study.on(calibration.date).models_digest
    return Position(
        date, every, prices, roll, is_same_model, kept.rebased(study) if kept else [], doubts
    )
