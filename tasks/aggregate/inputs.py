"""What an aggregation starts from: a proxy, and simulations."""

import datetime
from typing import Any

from proxyflow.tasks.calibrate.inputs import in_force, require_simulations
from proxyflow.tasks.store import Store
from proxylib.study import Study


def parameters(study: Study, store: Store) -> dict[str, Any]:
    require_simulations(study)
    in_force(study, store, datetime.date.today(), None)
    return {}
