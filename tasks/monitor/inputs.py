"""What the monitor starts from."""

import datetime
from typing import Any

from proxyflow.tasks.store import Store
from proxylib.domain import Domain
from proxylib.errors import InputError
from proxylib.monitoring import date_from
from proxylib.monitoring.daily import probable_zone
from proxylib.study import Study
from proxylib.validation import Plan

NOT_THE_FORMULA = "--back-test is for the Standard Formula. Use roll-forward --back-test."


def parameters(study: Study, store: Store, **flags: Any) -> dict[str, Any]:
    """Bad prices are refused here."""
    watched, since, until = (
        study.settings.watched,
        date_from(flags["since"]),
        date_from(flags["until"]),
    )
    if since and until and since > until:
        raise InputError(f"--from {since} is after --to {until}.")
    markets = watched.markets(study.path.parent, until)
    if watched.is_formula:
        zone = probable_zone(markets, watched.drivers, watched.settings, watched.date)
        formula_plan(study, zone, watched.date)
    elif flags["back_test"]:
        raise InputError(NOT_THE_FORMULA)
    return flags | {"stress": flags["stress"] or None}


def formula_plan(study: Study, zone: Domain, date: datetime.date) -> Plan:
    settings = study.settings
    assert settings.standard_formula is not None
    drivers, outputs = settings.watched.drivers, list(settings.weights)
    limit = settings.chosen_rules.on(date).symmetric_adjustment.limit
    return settings.standard_formula.plan(study.plans[0], zone, drivers, outputs, limit)
