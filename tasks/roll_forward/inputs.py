"""What a roll-forward starts from, and where it goes."""

import datetime
from collections.abc import Mapping
from typing import Any

from proxyflow.tasks.calibrate.inputs import current
from proxyflow.tasks.store import Store
from proxylib.errors import InputError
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
    settings, (levels, prices) = study.settings, study.market.levels(given, date)
    if not (settings.has_distributions or study.simulations is not None):
        raise InputError("The study has neither distributions nor simulations, so no SCR to roll.")
    if not (kept := current(study, store, before)).can_value(study):
        raise InputError(
            "The study's drivers or outputs are not those of its calibration, "
            f"{kept.record.run_id}. Calibrate again with `proxyflow run`."
        )
    move = Move.between(settings.drivers, kept.found.levels, levels)
    roll = Roll(kept.calibration, move, settings.roll_forward)
    assert roll.stages  # a true-up in the wrong unit is refused here
    every = {**study.base_levels, **kept.found.levels, **levels}
    is_same_model = kept.found.models == study.models_digest
    return Position(date, every, prices, roll, is_same_model, kept.rebased(study))
