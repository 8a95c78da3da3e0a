"""A run's summary, for people."""

import shlex
from collections import Counter
from collections.abc import Iterator
from typing import Any

from proxylib.exhibits import amount, columns, share

_STATES = {
    "completed": "completed",
    "findings": "completed, with findings",
    "failed": "failed",
    "waiting": "is waiting for results",
    "running": "is running, or was killed",
}


def summary_text(summary: dict[str, Any], store: str | None) -> str:
    lines = [
        f"Run {summary['run_id']} of {summary['study']} {_STATES[summary['status']]}.",
        columns(_rows(summary), indent="  "),
        *(f"Finding: {finding}" for finding in summary["findings"]),
        *(f"Warning: {warning}" for warning in summary["warnings"]),
    ]
    for request in summary["waiting"]:
        lines += [
            f"Value the {request['count']:,} scenarios in {request['scenarios']}",
            f"and save the results, with each scenario's id, as {request['results']}",
        ]
    if (summary["flow"], summary["status"]) == ("calibrate", "findings") and not summary.get(
        "sign_off"
    ):
        lines.append(
            "It is not the study's current calibration unless `proxyflow sign-off` says so."
        )
    if summary["status"] not in ("completed", "findings"):
        where = f" --store {shlex.quote(store)}" if store else ""
        lines.append(
            f"What has finished is kept. To go on: proxyflow retry {summary['run_id']}{where}"
        )
    return "\n".join(lines)


def _rows(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    headline = summary.get("headline") or {}
    if (scr := headline.get("scr")) is not None:
        error = summary.get("scr_standard_error")
        spread = "" if error is None else f"  (standard error {amount(error, scr / 10)})"
        yield "SCR", amount(scr) + spread
    if (funds := headline.get("own_funds")) is not None:
        yield "Own funds", amount(funds)
    if headline:
        ratio = headline["solvency_ratio"]
        yield (
            "Solvency ratio",
            ("none" if ratio is None else f"{ratio:,.0%}") + f"  ({headline['basis']})",
        )
    if scr is not None and amount(summary["scr"]) != amount(scr):
        yield "Proxy alone", amount(summary["scr"])
    if exact := summary.get("exact"):
        ends = " to ".join(amount(end) for end in exact["interval"])
        found = "exact" if exact["status"] == "exact" else f"bounded, {ends}"
        yield "Search", f"{found}, from {exact['heavy_runs']:,} heavy runs"
    if summary.get("day_status"):
        yield from _monitor_rows(summary)
    if years := summary.get("years"):
        yield f"{summary['statistic']} reserve", amount(summary["reserve"])
        yield (
            "RMSE",
            f"at most {share(max(float(year['relative_rmse']) for year in years))} of the mean "
            "value",
        )
    if parts := summary.get("parts"):
        yield "Parts", _named(parts)
    if proxy := summary.get("proxy"):
        yield "Proxy", f"{proxy['terms']:,} terms, by {proxy['method']}"
    if validation := summary.get("validation"):
        yield (
            "RMSE",
            amount(validation["rmse"])
            + (f"  ({share(validation['rmse'] / scr)} of the SCR)" if scr and scr > 0 else ""),
        )
        yield "Tests", _named(validation["tests"])
    for split in summary.get("splits", ()):
        yield (
            ", ".join(split["drivers"]),
            f"RMSE {amount(split['rmse'][0])} by LSMC, {amount(split['rmse'][1])} by curve fitting",
        )
    if summary.get("calibration"):
        yield "Rolled from", summary["calibration"]
        yield "Triggers", _counted(trigger["status"] for trigger in summary["triggers"])
    yield "Heavy runs", f"{summary['heavy_runs']:,}"
    yield "Steps", _counted(step["status"] for step in summary["steps"])
    if summary["report"]:
        yield "Report", summary["report"]


def _monitor_rows(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield (
        "On",
        f"{summary['date']}, {summary['day_status']}" + "; synthetic prices" * summary["synthetic"],
    )
    if figures := summary["extrapolated"]:
        yield "Extrapolated ratio", f"{float(figures['solvency_ratio'] or 'nan'):,.0%}"
    counts = summary["days"], summary["new_days"], len(summary["restated"]), summary["days_outside"]
    yield "Days", "{:,}: {:,} new, {:,} restated, {:,} outside the zone".format(*counts)
    for case in summary["anticipations"]:
        mark = ", extrapolated: OUTSIDE ZONE" * bool(case["outside"])
        yield case["name"], f"{float(case['ratio'] or 'nan'):,.0%}{mark}"
    if gaps := [abs(float(day["proxy"]) - float(day["full"])) for day in summary["back_test"]]:
        yield "Back-test", f"at most {100 * max(gaps):.2f} points out, on {len(gaps)} days"


def _named(tests: dict[str, Any]) -> str:
    warned = ", ".join(name for name, test in tests.items() if test["status"] == "warn")
    counts = _counted(test["status"] for test in tests.values())
    return counts + f"  (warnings: {warned})" * bool(warned)


def _counted(statuses: Iterator[str]) -> str:
    return ", ".join(f"{count} {status}" for status, count in Counter(statuses).items()) or "none"
