"""The calibrations that serve the days: the Standard Formula's proxies, or an internal model's."""

import datetime
from collections.abc import Mapping
from typing import Protocol

from proxyflow.tasks.calibrate import shared
from proxyflow.tasks.calibrate.formula import valued, whole_formula
from proxyflow.tasks.calibrate.inputs import Kept, unvalidated
from proxyflow.tasks.calibrate.steps import fitting_scenarios
from proxyflow.tasks.monitor import steps
from proxyflow.tasks.monitor.inputs import formula_plan
from proxyflow.tasks.monitor.outcome import Watch
from proxyflow.tasks.running import Run, Subflow
from proxyflow.tasks.store import Runs, Table
from proxylib.digests import digest
from proxylib.errors import InputError
from proxylib.monitoring import Calibration, Move, RolledGauge
from proxylib.monitoring.daily import Markets, Period, probable_zone, rolling_zone
from proxylib.monitoring.standard_formula import Formula, FormulaGauge


class Calibrator(Protocol):
    def at(self, date: datetime.date, levels: Mapping[str, float]) -> Watch | None:
        """The calibration of that date, made now if need be; None if there is none to use."""

    def after(self, date: datetime.date) -> datetime.date | None:
        """The date of the next calibration that exists already."""


class FormulaCalibrator:
    """Its steps are the monitor run's own, so each later run finds them in the store."""

    def __init__(self, run: Run, markets: Markets) -> None:
        self._run, self._markets = run, markets
        self._last = markets.days[-1].date()
        self._volumes: dict[str, float] = {}
        self._formula = whole_formula(run, run.study.settings.watched.date, markets)
        if run.study.settings.entities and not self._formula.firm.entities:
            run.warn(
                "With standard_formula.tax_rate the firm is one balance sheet: [entities], with "
                "their tax and triggers, are for the internal model alone."
            )

    def after(self, date: datetime.date) -> datetime.date | None:
        """Proxies hold until the rules change the curve or a shock."""

        def valued_under(day: datetime.date) -> str:
            regime, study = self._formula.on(day), self._run.study
            shocks = regime.interest, regime.shocks, regime.symmetric_adjustment
            curve = study.under(regime).models_digest if study.takes_curve else None
            return digest([curve, shocks if self._formula.settings.mapping else None])

        days = [day for day in self._formula.rules.changes() if date < day <= self._last]
        return next((day for day in days if valued_under(day) != valued_under(date)), None)

    def at(self, date: datetime.date, levels: Mapping[str, float]) -> Watch:
        run, study, formula = self._run, self._run.study, self._formula
        settings, drivers = formula.settings, formula.drivers
        zone = probable_zone(self._markets, drivers, study.settings.monitor, date)
        period = Period(date=date, levels=dict(levels), zone=zone)
        plan, position = formula_plan(study, zone, date), period.position(drivers)

        moves = fitting_scenarios.named("transitions")(plan.design, ())
        runs = under_shocks(run, "fitting", moves, (formula, position, date))
        proxy = steps.fit_formula(moves, runs, plan.design, plan.method, steps.for_shocks(formula))
        if not self._volumes:
            self._volumes = {name: proxy.load().at_base()[name] for name in formula.weights}
        gauge = FormulaGauge(proxy.load(), formula, position, self._volumes)

        ladder = steps.worst_case_steps(gauge, date, proxy)
        labels = ["the base", *(f"step {number}" for number in range(1, len(ladder.load())))]
        runs = under_shocks(
            run, "validation", ladder, (formula, position, date), settings.validation_inner
        )
        validation = steps.against_full(gauge, ladder, runs, [date] * len(labels), labels)
        period = period.model_copy(update={"is_validated": not validation.load().failures})
        return Watch(period, gauge, proxy, validation)


def under_shocks(
    run: Run,
    name: str,
    moves: Table,
    where: tuple[Formula, Move, datetime.date],
    paths: int | None = None,
) -> Runs:
    """`where` has the calibration's position and date."""
    formula, position, date = where
    regime, extras = formula.on(date), formula.settings.extras(formula.weights)
    shock = steps.under_shocks.named(f"{name}-scenarios")
    scenarios = shock(moves, position, steps.for_shocks(formula), regime)
    return valued(run, run.study.under(regime), name, scenarios, extras, paths)


class InternalCalibrator:
    """Each calibration is a run of its own, and is rolled forward day by day."""

    def __init__(self, run: Run, calibrate: Subflow) -> None:
        self._run, self._calibrate, settings = run, calibrate, run.study.settings
        for name, scalars in settings.roll_forward.scalars.items():
            if scalars.true_up and scalars.true_up.before is None:
                raise InputError(
                    f"roll_forward.scalars.{name}.true_up has no `before`, so it would bring every "
                    "day to one value. Give it one."
                )
        if (simulations := shared.real_world_simulations(run)) is None:
            raise InputError(
                "The study has neither a [standard_formula] nor distributions, so no SCR."
            )
        self._simulations, self._count = simulations, run.study.simulation_count
        self._extremes = steps.extremes(simulations, self._count, settings.capital.level).load()
        # For each date its newest calibration, and one that is accepted before one that is not.
        self._kept = {one.found.date: one for one in reversed(shared.calibrations_so_far(run))}

    def after(self, date: datetime.date) -> datetime.date | None:
        """Or of the next change in the rules that gives the heavy model another curve."""
        study, days = self._run.study, [d for d, kept in self._kept.items() if kept.is_accepted]
        if study.takes_curve:
            model, changes = study.on(date).models_digest, study.settings.chosen_rules.changes()
            days += [day for day in changes if study.on(day).models_digest != model]
        return min((day for day in days if day > date), default=None)

    def at(self, date: datetime.date, levels: Mapping[str, float]) -> Watch | None:
        run, is_first = self._run, date == self._run.study.settings.date
        if not is_first and date not in self._kept and (run.study.imported or run.study.given):
            run.warn(
                f"A recalibration is due on {date}, but this study's proxy is not fitted here."
            )
            return None
        if not run.study.can_be_validated:
            return self._watch(unvalidated(run.study, date), None)
        kept = self._kept.get(date) or shared.calibrated(
            run, self._calibrate, None if is_first else levels, date
        )
        if kept.is_accepted:
            return self._watch(kept.calibration, kept)
        problem = f"Calibration {kept.record.run_id} failed validation, and is not signed off."
        if is_first:
            raise InputError(problem)
        run.warn(f"{problem} The one before it serves meanwhile.")
        return None

    def _watch(self, calibration: Calibration, kept: Kept | None) -> Watch:
        study, settings = self._run.study, self._run.study.settings
        shared.doubt_groups(self._run, calibration.proxy)
        shared.stand_on(self._run, calibration)
        calibration = shared.with_margin(self._run, calibration, kept, self._simulations)
        period = Period(
            date=calibration.date,
            levels={**study.base_levels, **calibration.levels},
            zone=rolling_zone(calibration.proxy.domain, self._extremes, settings.drivers),
            run_id=calibration.run_id,
        )
        gauge = RolledGauge(
            calibration=calibration,
            settings=settings.roll_forward,
            drivers=settings.drivers,
            simulations=self._simulations,
            count=self._count,
            level=settings.capital.level,
            estimator=settings.capital.estimator,
            extremes=self._extremes,
            firm=settings.firm,
        )
        return Watch(period, gauge, self._simulations)
