"""What a calibration starts from, and the stored ones that other flows start from."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from proxyflow.tasks.calibrate.outcome import Calibrated
from proxyflow.tasks.store import RunRecord, Runs, Store, Stored, runs_of
from proxylib.capital import RiskMargin
from proxylib.errors import InputError, listed
from proxylib.firm import Firm
from proxylib.fitting import Proxy
from proxylib.monitoring import Calibration, date_from
from proxylib.study import Study

NOT_VALIDATED = "was not validated here"
INTERNAL_MODEL = (
    "These are the internal model's figures. For the study's [standard_formula], use `proxyflow "
    "run` or `proxyflow monitor`."
)


def parameters(
    study: Study, store: Store, levels: Mapping[str, float], date: str | None
) -> dict[str, Any]:
    require_results(study)
    if (day := date_from(date)) or levels:
        levels = study.market.levels(levels, day)[0]
    return {"levels": levels or None, "date": day and day.isoformat()}


def require_results(study: Study) -> None:
    if not (study.can_be_validated or study.imported):
        raise InputError("The study has no [heavy_model]. For its ESG alone, use `proxyflow esg`.")
    if not study.can_be_validated:
        raise InputError(
            "The study has a [proxy], but no heavy model or [results] to validate it on. For its "
            "SCR, use `proxyflow aggregate`."
        )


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
        return Calibration(
            run_id=self.record.run_id,
            date=found.date,
            proxy=self.proxy.load(),
            base=found.base,
            levels=found.levels,
            scr=found.by_proxy[0],
            adjustment=found.scr_adjustment or 0.0,
            events=found.events,
            bounds=found.exact.bounds if found.exact else None,
            firm=found.firm or Firm(),
            entities=found.estimates or {},
            drivers=found.allocation.corrections() if found.allocation else {},
            categories={
                path: one.standalone / one.standalone_by_proxy
                for path, one in found.categories.items()
                if one.standalone_by_proxy > 0
            },
            reach={n: one.stresses for n, one in (found.drivers or {}).items() if found.budget},
            margin=self.record.stored(self.store, "risk-margin", RiskMargin).load()
            if self.record.has_output("risk-margin")
            else None,
        )

    def accurate_runs(self) -> list[Runs]:
        """As `HeavyRuns.accurate` had them."""
        record, found = self.record, []
        for name in ("standalone", "base", "axis", "probe", "validation", "tail"):
            steps = "base-scenario" if name == "base" else f"{name}-scenarios", f"{name}-results"
            if any(step.name == steps[1] and step.output for step in record.steps):
                found.append(Runs(*(record.stored(self.store, step) for step in steps)))
        return found

    def can_value(self, study: Study) -> bool:
        """Whether it has an SCR, and the study's drivers and outputs."""
        stresses = {name: driver.stress for name, driver in study.settings.drivers.items()}
        return (
            self.found.scr is not None
            and self.found.stresses == stresses
            and (self.found.weights or self.proxy.load().weights) == study.settings.weights
        )

    def unlike(self, study: Study) -> str:
        """The names whose kind of stress or weight differs, for a message."""
        own = {name: driver.stress for name, driver in study.settings.drivers.items()}
        theirs = self.found.stresses | dict(self.found.weights or self.proxy.load().weights)
        names = sorted(
            {name for name, _ in (own | study.settings.weights).items() ^ theirs.items()}
        )
        return f": see {listed(names)}" * bool(names)

    def is_of(self, study: Study) -> bool:
        """Whether it has the study's model, imported proxy and bases too."""
        own = self.found.models, self.found.imported
        is_same = own == (study.on(self.found.date).models_digest, study.imported_digest)
        return is_same and self.can_value(study) and not self.rebased(study)

    def rebased(self, study: Study) -> list[str]:
        """The drivers whose base has been edited since."""
        return [n for n, base in self.found.bases.items() if study.base_levels.get(n) != base]


def current(study: Study, store: Store, before: datetime.datetime | None) -> Kept:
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


def unvalidated(study: Study, day: datetime.date, caveat: str = NOT_VALIDATED) -> Calibration:
    """The study's imported proxy, at its own base."""
    assert study.imported
    proxy, date = study.imported.proxy, study.settings.date or day
    return Calibration(
        None, date, proxy, proxy.at_base(), study.base_levels, None, 0.0, caveat=caveat
    )


def in_force(
    study: Study, store: Store, day: datetime.date, before: datetime.datetime | None
) -> tuple[Calibration, Kept | None]:
    """The study's [proxy], as validated if it has been; or else its current calibration."""
    if not study.imported:
        if not (kept := current(study, store, before)).can_value(study):
            raise InputError(
                "The study's drivers or outputs are not those of its calibration, "
                f"{kept.record.run_id}{kept.unlike(study)}. Calibrate again with `proxyflow run`."
            )
        return kept.calibration, kept
    records = runs_of(store, study.settings.name, "calibrate")
    earlier = (
        Kept(store, r) for r in records if r.is_finished and not (before and r.started >= before)
    )
    own = [k for k in earlier if k.found.imported == study.imported_digest and k.can_value(study)]
    for kept in own:
        if kept.is_accepted:
            return kept.calibration, kept
    caveat = f"failed validation in run {own[0].record.run_id}" if own else NOT_VALIDATED
    return unvalidated(study, day, caveat), None


def require_simulations(study: Study) -> None:
    if not (study.settings.has_distributions or study.simulations is not None):
        raise InputError("The study has neither distributions nor simulations, so no SCR.")
