"""The supervisor's templates, from a stored run."""

from pathlib import Path

from proxyflow.tasks.briefing.snapshots import calibration_under, restored, snapshot_of
from proxyflow.tasks.calibrate.outcome import Firmwide
from proxyflow.tasks.store import RunRecord, Store
from proxylib.change import Snapshot
from proxylib.errors import InputError
from proxylib.filing import Filing, Reported, TemplateSettings, fill_templates
from proxylib.firm import GROUP
from proxylib.study import read_settings


def mapping_for(store: Store, record: RunRecord, study: str | None) -> tuple[TemplateSettings, str]:
    """And whose it is. The study as it stands comes first, so that a new row needs no new run."""
    if study or Path(record.study_path).is_file():
        settings = read_settings(path := study or record.study_path)
        if study or settings.name == record.study:
            return settings.templates, str(path)
    with restored(store, record) as copy:
        return read_settings(copy).templates, "the run's own copy of its study"


def filled(store: Store, record: RunRecord, rows: TemplateSettings, entity: str | None) -> Filing:
    if record.flow == "monitor":
        raise InputError(
            f"Run {record.run_id} is the monitor's, which does not break the SCR down. Give a "
            "calibration, or a roll-forward to that day."
        )
    snapshot, found = snapshot_of(store, record), record.outcome(Firmwide)
    assert isinstance(snapshot, Snapshot)
    before_tax = {name: one.scr_before_tax for name, one in found.entities.items()}
    before_tax[GROUP] = (
        found.group.scr_before_tax if found.group else snapshot.headlines[GROUP].scr or 0
    )
    corrections = {frozenset([n]): by for n, by in snapshot.roll.calibration.drivers.items()}
    for one in found.categories.values():
        if one.standalone_by_proxy > 0:
            corrections[frozenset(one.drivers)] = one.standalone / one.standalone_by_proxy
    return fill_templates(snapshot, Reported(before_tax, corrections), rows, entity)


def doubts_on(store: Store, record: RunRecord) -> list[str]:
    """Reasons not to pass on the run's figures."""
    if (kept := calibration_under(store, record)) is None:
        is_imported = record.flow != "monitor"
        return [f"Run {record.run_id} rests on a proxy that was not validated here."] * is_imported
    failed = f"Calibration {kept.record.run_id} failed validation, and is not signed off."
    return [failed] * (not kept.is_accepted)
