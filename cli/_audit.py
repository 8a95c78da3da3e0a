"""`verify`, `diff` and `prune`."""

from argparse import Namespace
from dataclasses import asdict

from proxyflow.cli._reply import DONE, FINDING, Reply
from proxyflow.tasks.store import (
    Changes,
    DamagedError,
    Store,
    check_run,
    differences,
    find_run,
    plan_pruning,
)
from proxylib.errors import InputError, listed
from proxylib.exhibits import columns

_ROWS_SHOWN = 25


def verify(options: Namespace) -> Reply:
    store = Store(options.store).open()
    if options.reuse_heavy and not options.recompute:
        raise InputError("--reuse-heavy is for --recompute.")
    try:
        record = find_run(store, options.run)
    except DamagedError as error:
        return Reply(
            {"run_id": options.run, "status": "damaged", "problems": [str(error)]},
            str(error),
            FINDING,
        )
    checked, problems = check_run(store, record)
    data = {
        "run_id": record.run_id,
        "status": "damaged" if problems else "whole",
        "checked": checked,
        "problems": problems,
    }
    if problems:
        lines = [
            f"Run {record.run_id} is damaged.",
            *problems,
            "A new run of the study computes again whatever is damaged.",
        ]
        return Reply(data, "\n".join(lines), FINDING)
    lines = [f"Run {record.run_id} is whole: {checked:,} items match their checksums."]
    if record.has_report and not record.reports:
        lines.append("Its record has no checksum of the report.")
    if not options.recompute:
        return Reply(data, "\n".join(lines))

    from proxyflow.cli._recompute import recomputed

    found, heavy_runs = recomputed(store, record, options)
    # Other software may round or draw otherwise, so then only the figures must agree.
    is_same = not (found.results or (found.steps and not found.software))
    data |= {
        "status": "reproduced" if is_same else "differs",
        "heavy_runs": heavy_runs,
        **asdict(found),
    }
    lines.append(
        f"Repeated, with {heavy_runs:,} heavy runs, it gives "
        f"{'the same' if is_same else 'other'} results."
    )
    lines += [
        *(f"Calibration {run_id} was checked, but not repeated." for run_id in record.stands_on),
        *_table("Software", found.software),
        *_steps(found.steps),
        *_table("Results", found.results),
    ]
    return Reply(data, "\n".join(lines), DONE if is_same else FINDING)


def diff(options: Namespace) -> Reply:
    store = Store(options.store).open()
    first, second = (find_run(store, wanted) for wanted in options.runs)
    found = differences(store, first, second)
    lines = [
        *_table("Files", found.files),
        *_table("The study", found.study),
        *_table("Parameters", found.parameters),
        *_table("Software", found.software),
        *_steps(found.steps),
        *_table("Results", found.results),
    ]
    text = "\n".join([f"From {first.run_id} to {second.run_id}:", *(lines or ["nothing changed."])])
    return Reply({"runs": [first.run_id, second.run_id], **asdict(found)}, text)


def _table(title: str, changes: Changes) -> list[str]:
    def shown(value: object, digits: int) -> str:
        if isinstance(value, float):
            return f"{value:.{digits}g}"
        return "–" if value is None else str(value)[:40]

    rows = []
    for name, (old, new) in changes.items():
        digits = 11 if shown(old, 7) == shown(new, 7) else 7
        rows.append((name, shown(old, digits), "→", shown(new, digits)))
    more = [f"  and {len(rows) - _ROWS_SHOWN:,} more, which --json gives"] * (
        len(rows) > _ROWS_SHOWN
    )
    return [title, columns(rows[:_ROWS_SHOWN], "  "), *more] if rows else []


def _steps(names: list[str]) -> list[str]:
    return [f"Steps whose output differs: {listed(names, 20)}"] if names else []


def prune(options: Namespace) -> Reply:
    store = Store(options.store).open()
    plan = plan_pruning(
        store, options.keep, options.before, heavy=options.heavy, force=options.force
    )
    if not options.dry_run:
        store.remove(list(plan.files))
    size = sum(plan.files.values())
    data = {
        "dry_run": options.dry_run,
        "runs": plan.runs,
        "protected": plan.protected,
        "files": len(plan.files),
        "bytes": size,
    }
    verb = "Would remove" if options.dry_run else "Removed"
    lines = [
        f"{verb} {len(plan.runs):,} runs and {len(plan.files):,} files, of {size / 1e6:,.1f} MB.",
        *(f"  {run_id}" for run_id in plan.runs),
    ]
    lines += [f"Run {run_id} stays: {why}." for run_id, why in plan.protected.items()]
    return Reply(data, "\n".join(lines))
