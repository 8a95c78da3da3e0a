"""What the comparison starts from: a Standard Formula, a calibration, or both."""

import datetime
from typing import Any

from proxyflow.tasks.calibrate.inputs import in_force, require_simulations
from proxyflow.tasks.store import Store
from proxylib.errors import InputError, suggest
from proxylib.rules import NAMES, Name
from proxylib.study import Study


def parameters(study: Study, store: Store, old: str | None, new: str | None) -> dict[str, Any]:
    names = names_of(old or "2015", new or "2027")
    if not study.settings.standard_formula:
        if not (study.takes_curve or study.settings.risk_margin):
            raise InputError(
                "Nothing in the study depends on the rules. Give it a [standard_formula], a "
                "[risk_margin], or a [curve] that its heavy model takes."
            )
        require_simulations(study)
        in_force(study, store, datetime.date.today(), None)
    for name in names:
        study.under(study.settings.chosen_rules.on(datetime.date.today(), name))
    return dict(zip(("old", "new"), names, strict=True))


def names_of(old: str, new: str) -> tuple[Name, Name]:
    known = {name: name for name in NAMES}
    for name in [name for name in (old, new) if name not in known]:
        raise InputError(f'There are no rules "{name}". {suggest(name, NAMES)}')
    if old == new:
        raise InputError(f'--from and --to are both "{old}".')
    return known[old], known[new]  # type: ignore[index]
