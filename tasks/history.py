"""What a run takes from the study's earlier calibrations."""

from proxyflow.tasks.running import current_run
from proxyflow.tasks.store import DamagedError, RunRecord, accepted_calibrations
from proxylib.validation import Previous


def last_calibration() -> Previous | None:
    """Runs of the very same files are not earlier calibrations, but this one over again."""
    run = current_run()
    if run.study.previous:
        return Previous(str(run.study.settings.validation.previous), run.study.previous)
    earlier: dict[str, RunRecord] = {}
    for record in accepted_calibrations(run.store, run.record.study):
        if record.started < run.record.started and record.study_digest != run.record.study_digest:
            earlier.setdefault(record.study_digest, record)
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
