"""`monitor`."""

from argparse import Namespace

from proxyflow.cli._flows import start
from proxyflow.cli._options import named_numbers
from proxyflow.cli._reply import Reply
from proxylib.errors import InputError
from proxylib.monitoring.daily import probable_zone
from proxylib.study import date_from, load_study, markets_of


def monitor(options: Namespace) -> Reply:
    """Bad prices are refused here, before a server starts."""
    study = load_study(options.study)
    settings, drivers = study.settings, study.settings.monitored_drivers
    since, until = date_from(options.since), date_from(options.until)
    if since and until and since > until:
        raise InputError(f"--from {since} is after --to {until}.")
    markets = markets_of(settings, study.path.parent, until)
    if settings.standard_formula and settings.date:
        study.formula_plan(probable_zone(markets, drivers, settings.monitor, settings.date))
    elif options.back_test:
        raise InputError("--back-test is for the Standard Formula. Use roll-forward --back-test.")
    return start(
        "monitor",
        options,
        str(study.path),
        study,
        since=options.since,
        until=options.until,
        stress=named_numbers("--stress", options.stress, drivers) or None,
        back_test=options.back_test,
        act=not options.no_action,
    )
