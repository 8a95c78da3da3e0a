"""The Standard Formula on one date, and the carriers, from the heavy model's own runs."""

import datetime
from collections.abc import Collection, Mapping
from dataclasses import replace

import pandas as pd

from proxyflow.tasks.running import Run, keep_table, step, value_by
from proxyflow.tasks.store import Runs, Stored, Table, runs_of
from proxylib import scenarios
from proxylib.errors import InputError
from proxylib.monitoring.daily import Markets
from proxylib.monitoring.standard_formula import ADJUSTMENT, Assessment, Formula, assess, shocked
from proxylib.rules import Regime
from proxylib.study import Study


def valued(
    run: Run, study: Study, name: str, table: Table, kept: list[str], paths: int | None = None
) -> Runs:
    """Stresses from the study's base, with the model's columns that are `kept`."""
    valuers = [valuer.keeping(kept) for valuer in study.valuers_for(name, paths)]
    with run.at_base():
        return value_by(run, {name: (table, valuers)})[0]


def _base_paths(study: Study) -> int | None:
    return study.paths_for("base") if study.settings.esg else None


def _places(run: Run, name: str, *, both: bool = False) -> Table:
    """Where the run stands; with `both`, the study's base after it."""
    base = run.study.domain.base()
    places = pd.concat([run.position.composed(base), *[base] * both]).drop_duplicates()
    return keep_table.named(f"{name}-scenarios")(scenarios.numbered(places, scenarios.BASE_ID))


def carriers(run: Run) -> pd.DataFrame | None:
    study, table = run.study, run.study.carriers
    if (settings := study.settings.carriers) is None:
        return None
    if table is None:
        places = _places(run, "carriers")
        runs = valued(run, study, "carriers", places, settings.columns, _base_paths(study))
        table = settings.table(runs.results.load())
        run.warn(*study.settings.risk_margin.doubts(table) if study.settings.risk_margin else ())
    return keep_table.named("carriers")(table).load()


def whole_formula(run: Run, since: datetime.date, markets: Markets | None = None) -> Formula:
    """With its carriers, and the index's mean on each day from `since`."""
    study, formula = run.study, run.study.formula
    if formula.carried:
        formula = replace(formula, carriers=carriers(run))
    if index := formula.needs_history and formula.settings.symmetric_adjustment:
        watched = study.settings.watched
        if index.driver not in {*watched.indicators, *watched.market}:
            raise InputError(
                f"standard_formula.{ADJUSTMENT}: {index.driver} has no series in [indicators]. "
                "Give it one, or give the mean."
            )
        markets = markets or watched.markets(study.path.parent, since)
        run.keep_inputs(markets.files)
        formula = replace(formula, means=formula.index_means(markets.levels, since))
    return formula


def assessed(
    run: Run, formula: Formula, date: datetime.date, name: str, of_base: Regime | None = None
) -> Stored[Assessment]:
    """`of_base` is a regime with the same curve, whose base run may be in the store."""
    settings, regime = formula.settings, formula.on(date)
    study, kept = run.study.under(regime), settings.extras(formula.weights)
    has_volumes = any(f.volume for one in settings.given.values() for f in one.frozen.values())
    places = _places(run, f"{name}-base", both=has_volumes)
    base = valued(
        run, study.under(of_base or regime), f"{name}-base", places, kept, _base_paths(study)
    )
    table = _shocked.named(f"{name}-scenarios")(places, formula, date)
    runs = valued(run, study, name, table, kept, settings.validation_inner)
    own = study.settings
    categories = own.firm.drivers_by_category() or {driver: [driver] for driver in own.drivers}
    return _assess.named(name)(formula, date, runs, base, categories)


def beside_the_model(run: Run, date: datetime.date) -> Assessment | None:
    if (settings := run.study.settings.standard_formula) is None:
        return None
    if settings.in_calibration is None and _is_new_to_the_study(run):
        run.warn(
            "This study was calibrated without its Standard Formula, whose shocks would cost "
            f"{len(settings.names) + 1} heavy runs. Set standard_formula.in_calibration to say "
            "whether you want them."
        )
    elif settings.in_calibration is not False:
        found = assessed(run, whole_formula(run, date), date, "formula").load()
        run.warn(*found.failures, *found.doubts)
        return found
    run.skip("formula", "See standard_formula.in_calibration.")
    return None


def _is_new_to_the_study(run: Run) -> bool:
    """An upgrade must cost no heavy run."""
    return any(
        record.is_finished
        and record.study_digest == run.study.digest
        and not any(one.name == "formula" for one in record.steps)
        for record in runs_of(run.real_store, run.study.settings.name, "calibrate")
    )


@step("formula-scenarios")
def _shocked(places: Table, formula: Formula, date: datetime.date) -> pd.DataFrame:
    """The day's markets, alone and under each shock."""
    stresses = places.load()[:1].reindex(columns=list(formula.drivers), fill_value=0.0)
    regime, days = formula.on(date), pd.DatetimeIndex([date])
    stresses[ADJUSTMENT] = formula.adjustment(stresses, days, regime)
    return shocked(stresses, formula, regime)


@step("formula")
def _assess(
    formula: Formula,
    date: datetime.date,
    runs: Runs,
    base: Runs,
    categories: Mapping[str, Collection[str]],
) -> Assessment:
    """Own funds and the SCR by the Standard Formula."""
    stresses, results = runs.scenarios.load(), runs.results.load()
    return assess(formula, date, stresses, results, base.results.load(), categories)
