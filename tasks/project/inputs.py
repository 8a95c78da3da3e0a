"""What a projection starts from."""

import datetime
from typing import Any

from proxyflow.tasks.calibrate.inputs import Kept, in_force, require_simulations
from proxyflow.tasks.calibrate.margin_terms import carriers_at_hand
from proxyflow.tasks.store import Store
from proxylib.monitoring import Calibration, Move, Roll
from proxylib.projection import Planning, Product
from proxylib.study import Study


def parameters(study: Study, store: Store) -> dict[str, Any]:
    if study.settings.capital_plan:
        require_simulations(study)
        calibration, kept = in_force(study, store, datetime.date.today(), None)
        planning_of(study, calibration, kept).check()
    return {}


def product_of(study: Study) -> Product:
    study.require("projection")
    assert study.product is not None
    return study.product


def planning_of(study: Study, calibration: Calibration, kept: Kept | None) -> Planning:
    settings = study.settings
    assert settings.capital_plan
    roll = Roll(calibration, Move({}, {}), settings.roll_forward, settings.firm)
    reach = {name: (min(one.stresses), max(one.stresses)) for name, one in study.extremes.items()}
    carriers = carriers_at_hand(study, kept)
    return Planning(
        roll, settings.capital_plan, settings.drivers, carriers, study.stress_paths, reach
    )
