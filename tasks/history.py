"""What a run takes from the study's earlier calibrations."""

from proxyflow.tasks.running import current_run
from proxyflow.tasks.store import DamagedError, RunRecord, accepted_calibrations
from proxylib.digests import digest
from proxylib.validation import Previous


def last_calibration() -> Previous | None:
    """Runs of the very same files and levels are this calibration over again, not earlier ones."""
    run = current_run()
    if run.study.previous:
        return Previous(str(run.study.settings.validation.previous), run.study.previous)
    earlier: dict[str, RunRecord] = {}
    for record in accepted_calibrations(run.store, run.record.study):
        if record.started < run.record.started and _inputs(record) != _inputs(run.record):
            earlier.setdefault(_inputs(record), record)
    if not earlier:
        return None
    last = next(iter(earlier.values()))
    try:
        proxy = last.stored(run.store, "fit").load()
    except DamagedError as error:
        run.warn(f"{error} So the form is not compared with that of run {last.run_id}.")
        return None
    shares = [record.figures.get("scr_understatement") for record in earlier.values()]
    validation = last.figures["validation"]
    return Previous(
        f"run {last.run_id}",
        proxy,
        [share for share in shares if share is not None],
        {
            "scr": last.figures["scr"],
            "own_funds": last.figures["own_funds"],
            "rmse": validation["rmse"],
        },
        {name: test["status"] for name, test in validation["tests"].items()},
    )


def _inputs(record: RunRecord) -> str:
    return digest([record.study_digest, record.figures["levels"]])
