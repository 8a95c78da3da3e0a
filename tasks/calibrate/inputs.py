"""What a calibration starts from, and the stored ones that other flows start from."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from proxyflow.tasks.calibrate.outcome import Calibrated
from proxyflow.tasks.store import RunRecord, Store, Stored, runs_of
from proxylib.errors import InputError
from proxylib.fitting import Proxy
from proxylib.monitoring import Calibration, date_from
from proxylib.study import Study

INTERNAL_MODEL = (
    "These are the internal model's figures, before tax. The study's [standard_formula] is used by "
    "`proxyflow monitor` alone."
)


def parameters(
    study: Study, store: Store, levels: Mapping[str, float], date: str | None
) -> dict[str, Any]:
    if (day := date_from(date)) or levels:
        levels = study.market.levels(levels, day)[0]
    return {"levels": levels or None, "date": day and day.isoformat()}


@dataclass(frozen=True)
class Kept:
    """A finished calibration in a store."""

    store: Store
    record: RunRecord

    @cached_property
    def found(self) -> Calibrated:
        return self.record.outcome(Calibrated)

    @cached_property
    def proxy(self) -> Stored[Proxy]:
        return self.record.stored(self.store, "fit")

    @property
    def is_accepted(self) -> bool:
        return self.record.is_accepted(self.store)

    @property
    def calibration(self) -> Calibration:
        found = self.found
        assert found.scr is not None
        return Calibration(
            run_id=self.record.run_id,
            date=found.date,
            proxy=self.proxy.load(),
            base=found.base,
            levels=found.levels,
            scr=found.scr,
            adjustment=found.scr_adjustment or 0.0,
            events=found.events,
            bounds=found.exact.bounds if found.exact else None,
        )

    def can_value(self, study: Study) -> bool:
        """Whether it has an SCR, and the study's drivers and outputs."""
        stresses = {name: driver.stress for name, driver in study.settings.drivers.items()}
        return (
            self.found.scr is not None
            and self.found.stresses == stresses
            and (self.found.weights or self.proxy.load().weights) == study.settings.weights
        )

    def is_of(self, study: Study) -> bool:
        """Whether it has the study's model and bases too."""
        is_same_model = self.found.models == study.models_digest
        return is_same_model and self.can_value(study) and not self.rebased(study)

    def rebased(self, study: Study) -> list[str]:
        """The drivers whose base has been edited since."""
        return [n for n, base in self.found.bases.items() if study.base_levels.get(n) != base]


def current(study: Study, store: Store, before: datetime.datetime | None = None) -> Kept:
    """A run that is tried again keeps to the calibrations that there were `before` it."""
    records = runs_of(store, name := study.settings.name, "calibrate")
    for record in records:
        if (before is None or record.started < before) and record.is_accepted(store):
            return Kept(store, record)
    hints = [
        f"Run {record.run_id} failed validation, and is not signed off."
        for record in records
        if record.status == "findings"
    ]
    hint = [*hints, "Make one with `proxyflow run`."][0]
    raise InputError(f'Study "{name}" has no calibration yet in {store.url}. {hint}')
