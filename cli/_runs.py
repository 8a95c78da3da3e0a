"""`runs` and `show`: what the store holds."""

import sys
from argparse import Namespace
from typing import Any

from proxyflow.cli._reply import Reply
from proxyflow.cli._summary import summary_text
from proxyflow.tasks.outcome import Solvency
from proxyflow.tasks.store import Store, find_run, list_runs
from proxylib.exhibits import amount, columns


def runs(options: Namespace) -> Reply:
    store = Store(options.store)
    records, damaged = list_runs(store)
    for message in damaged:
        print(f"Warning: {message}", file=sys.stderr)
    listed: list[dict[str, Any]] = [
        {
            "run_id": record.run_id,
            "flow": record.flow,
            "study": record.study,
            "status": record.status,
            "started": record.started.isoformat(),
            "headline": record.headline and record.headline.model_dump(),
            "scr": record.outcome(Solvency).scr,
            "signed_off": record.is_finished and record.sign_off(store) is not None,
        }
        for record in records
        if options.study in (None, record.study)
    ]
    current: dict[str, str] = {}
    for run in listed:
        if run["flow"] == "calibrate" and (run["status"] == "completed" or run["signed_off"]):
            current.setdefault(run["study"], run["run_id"])
        run["current"] = current.get(run["study"]) == run["run_id"]
    rows = [
        (
            *(run[key] for key in ("run_id", "flow", "study")),
            run["status"] + ", signed off" * run["signed_off"] + ", current" * run["current"],
            *_figures(run["headline"]),
        )
        for run in listed
    ]
    table = columns([("RUN", "FLOW", "STUDY", "STATUS", "SCR", "RATIO", "BASIS"), *rows])
    return Reply({"runs": listed}, table if rows else f"There are no runs in {store.url}.")


def _figures(headline: dict[str, Any] | None) -> tuple[str, str, str]:
    if not headline or headline["scr"] is None:
        return "", "", ""
    ratio = headline["solvency_ratio"]
    return amount(headline["scr"]), "" if ratio is None else f"{ratio:,.0%}", headline["basis"]


def show(options: Namespace) -> Reply:
    store = Store(options.store).open()
    record = find_run(store, options.run)
    summary, signed = record.summary(store), record.sign_off(store)
    steps = [(s.name, s.status, f"{s.seconds:.1f}", s.reason or "") for s in record.steps]
    lines = [summary_text(record, store, options.store)]
    if summary["error"]:
        lines.append(f"Error: {summary['error']}")
    if signed:
        lines.append(f"Signed off by {signed.by} on {signed.at:%Y-%m-%d %H:%M} UTC.")
    lines += ["", columns([("STEP", "STATUS", "SECONDS", ""), *steps])]
    whole = record.model_dump(mode="json", exclude={"figures", "has_report"})
    data = {**whole, **summary, "steps": whole["steps"]}
    data["sign_off"] = signed.model_dump(mode="json") if signed else None
    return Reply(data, "\n".join(lines))
