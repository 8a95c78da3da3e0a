"""What a study's files give for its rules: the curve, the carriers and the plan's stress paths."""

import datetime
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from proxylib.errors import InputError, placed
from proxylib.files import read_carriers
from proxylib.rules import Liquid, as_published
from proxylib.scenarios.esg import Trials, read_market, with_shapes
from proxylib.study._schema import StudyFile
from proxylib.study._study import Study


def read_liquid(settings: StudyFile, study: Path) -> Liquid | None:
    if (curve := settings.curve or (settings.esg.curve if settings.esg else None)) is None:
        return None
    with placed(study, "curve" if settings.curve else "esg.curve"):
        liquid = Liquid.read(curve, study.parent)
    with placed(study, "esg"):
        return with_shapes(liquid, settings.esg.rates, study.parent) if settings.esg else liquid


def files_of(settings: StudyFile) -> Iterator[str]:
    esg, plan = settings.esg, settings.capital_plan
    named = settings.curve, esg and esg.curve, esg and esg.rates.history, settings.carriers
    quoted = (esg.rates.swaptions, esg.equity.options, esg.scenarios) if esg else ()
    return (one.file for one in (*named, plan and plan.stress_paths, *quoted) if one and one.file)


def under_its_rules(study: Study, shown: Path) -> Study:
    settings, folder, carriers = study.settings, shown.parent, None
    if settings.carriers and settings.carriers.file:
        with placed(shown, "carriers"):
            carriers = read_carriers(folder / settings.carriers.file, settings.carriers)
            first, year = carriers.index[0], settings.date and settings.date.year
            if first not in (0, year):
                own = f"the study's date is in {year}" if year else "the study has no date"
                raise InputError(
                    f"{settings.carriers.file} starts in {first}, but {own}. Its first row must "
                    "be the valuation date's: remove any earlier rows, or number the years from 0."
                )
            carriers = carriers.set_axis(carriers.index - first)
            if settings.risk_margin:
                list(settings.risk_margin.doubts(carriers))
    paths = {}
    if plan := settings.capital_plan:
        with placed(shown, "capital_plan"):
            paths = plan.moves(folder, settings.drivers, study.domain)
    study = replace(
        study, liquid=read_liquid(settings, shown), carriers=carriers, stress_paths=paths
    )
    if (esg := settings.esg) and study.liquid:
        with placed(shown, "esg.scenarios"):
            trials = Trials.of(esg, folder) if esg.scenarios else None
        quotes = None
        if esg.rates.swaptions or esg.equity.options:
            # Under every regime, quotes are read on one curve.
            quotes = read_market(
                esg, study.liquid.under(as_published("2015")), shown, settings.date
            )
        study = replace(study, quotes=quotes, trials=trials)
    with placed(shown, "esg" if settings.esg and not settings.curve else "curve"):
        if not settings.follows_rules:
            return study.under(as_published("2015"))
        for day in settings.chosen_rules.changes():  # so that no later day finds it wrong
            study.on(day)
        return study.on(settings.date or datetime.date.today())
