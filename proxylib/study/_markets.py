"""The market history that a study is monitored on."""

import datetime
from pathlib import Path

from proxylib.errors import InputError
from proxylib.monitoring.daily import Markets, read_markets
from proxylib.study._schema import StudyFile


def markets_of(settings: StudyFile, folder: Path, until: datetime.date | None) -> Markets:
    if settings.date is None:
        raise InputError(
            "The study needs a date, like date = 2025-12-31, from which it is monitored."
        )
    if not (settings.indicators or settings.market):
        raise InputError("The study ties no driver to a market series. Add [indicators].")
    if until and until < settings.date:
        raise InputError(f"{until} is before the study's date, {settings.date}.")
    years = settings.monitor.history_years if settings.standard_formula else 0
    return read_markets(
        settings.indicators,
        settings.market,
        settings.monitored_drivers,
        folder,
        since=settings.date - datetime.timedelta(days=366 * years),
        date=settings.date,
        until=until,
    )
