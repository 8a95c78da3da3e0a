"""An internal model's calibrations, each rolled forward day by day."""

import datetime
from collections.abc import Mapping
from typing import Any

import pandas as pd
from prefect import Flow

from proxyflow.tasks import calibrating
from proxyflow.tasks.calibration import extremes
from proxyflow.tasks.monitor.steps import Watch
from proxyflow.tasks.position import calibration_of
from proxyflow.tasks.running import current_run
from proxyflow.tasks.store import RunRecord
from proxyflow.tasks.subflows import calibrated, calibrations_so_far
from proxylib.errors import InputError
from proxylib.monitoring import RolledGauge
from proxylib.monitoring.daily import Period, rolling_zone


class InternalCalibrator:
    def __init__(self, calibrate: Flow[..., Any], study: str) -> None:
        self._calibrate, self._study, run = calibrate, study, current_run()
        settings = run.study.settings
        for name, scalars in settings.roll_forward.scalars.items():
            if scalars.true_up and scalars.true_up.before is None:
                raise InputError(
                    f"roll_forward.scalars.{name}.true_up has no `before`, so it would bring every "
                    "day to one value. Give it one."
                )
        if (simulations := calibrating.real_world_simulations()) is None:
            raise InputError(
                "The study has neither a [standard_formula] nor distributions, so no SCR."
            )
        self._simulations, self._count = simulations, run.study.simulation_count
        self._extremes = extremes(simulations, self._count, settings.capital.level)
        # For each date its newest calibration, and one that is accepted before one that is not.
        self._records = {
            datetime.date.fromisoformat(r.figures["date"]): r
            for r in reversed(calibrations_so_far())
        }

    def after(self, date: datetime.date) -> datetime.date | None:
        store = current_run().store
        return min(
            (d for d, r in self._records.items() if d > date and r.is_accepted(store)), default=None
        )

    def at(self, date: datetime.date, levels: Mapping[str, float]) -> Watch | None:
        run = current_run()
        record = self._records.get(date) or calibrated(
            self._calibrate, self._study, None if date == run.study.settings.date else levels, date
        )
        if record.is_accepted(run.store):
            return self._watch(record)
        problem = f"Calibration {record.run_id} failed validation, and is not signed off."
        if date == run.study.settings.date:
            raise InputError(problem)
        run.warn(f"{problem} The one before it serves meanwhile.")
        return None

    def _watch(self, record: RunRecord) -> Watch:
        run = current_run()
        settings, calibration = run.study.settings, calibration_of(record, run.store)
        calibrating.doubt_groups(record.stored(run.store, "fit"))
        found = record.figures.get("allocation", {})
        standalone = {
            name: found["standalone"][name] / fitted
            for name, fitted in found.get("standalone_by_proxy", {}).items()
            if fitted > 0
        }
        ends: pd.DataFrame = self._extremes.load()
        period = Period(
            date=calibration.date,
            levels=run.study.base_levels | dict(calibration.levels),
            zone=rolling_zone(calibration.proxy.domain, ends, settings.drivers),
            run_id=record.run_id,
        )
        gauge = RolledGauge(
            calibration,
            settings.roll_forward,
            settings.drivers,
            self._simulations,
            self._count,
            settings.capital.level,
            settings.capital.estimator,
            ends,
            standalone,
        )
        return Watch(period, gauge, self._simulations)
