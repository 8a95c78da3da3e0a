"""What a monitor run says of its days, and to whom."""

from collections.abc import Sequence

import pandas as pd
from prefect.events import emit_event

from proxyflow.tasks.alerts import send_alert
from proxyflow.tasks.events import resource_id
from proxyflow.tasks.monitor import steps
from proxyflow.tasks.monitor.days import Past
from proxyflow.tasks.monitor.periods import Span
from proxyflow.tasks.monitor.steps import Dates, Events
from proxyflow.tasks.running import current_run
from proxyflow.tasks.store import Stored, Table
from proxylib.errors import listed
from proxylib.exhibits import amount
from proxylib.headline import Headline
from proxylib.monitoring.daily import DailyEvent, Outlook, either, last_headline, restated_days
from proxylib.monitoring.standard_formula import Comparison

_FIGURES = {"own_funds": "own_funds", "scr": "scr", "solvency_ratio": "ratio"}
_EVENTS_TOLD = 6


def events(spans: Sequence[Span], history: Table, shown: Dates, past: Past) -> Stored[Events]:
    settings = current_run().study.settings
    assert settings.date is not None
    others = [event for span in spans for event in span.events]
    others += [event for event in past.events if event.date > shown[1] and event.kind != "appetite"]
    return steps.all_events(others, history, settings.date, settings.monitor)


def summarise(
    spans: Sequence[Span],
    history: Table,
    shown: Dates,
    past: Past,
    found: Stored[Events],
    outlook: Stored[Outlook],
    tested: Sequence[Stored[Comparison]],
) -> list[str]:
    """The findings: failed checks, breaches that stand on the last day, and those that are news."""
    run, days = current_run(), history.load().loc[pd.Timestamp(shown[0]) : pd.Timestamp(shown[1])]
    previous = past.history.load() if past.history else None
    restated = restated_days(previous, days) if previous is not None else pd.Series(dtype=str)
    for cause, some in restated.groupby(restated):
        dates = listed(pd.DatetimeIndex(some.index).strftime("%Y-%m-%d"))
        run.warn(f"Restated, because {cause}: {dates}. The two-week averages follow.")
    checks = [span.watch.validation for span in spans if span.watch.validation]
    _doubt_the_formula(days, [*checks, *tested])

    is_ordinary = bool(days["ratio"].notna().iloc[-1])
    figures = {key: float(either(days, name).iloc[-1]) for key, name in _FIGURES.items()}
    if is_ordinary and "proxy_scr" in days:
        plain = Headline.of(figures["own_funds"], float(days["proxy_scr"].iloc[-1]), "")
        figures = plain.model_dump(exclude={"basis"})
    known = {event.key for event in past.events}
    so_far = [event for event in found.load().events if event.date <= shown[1]]
    new = [event for event in so_far if event.key not in known and event.date >= shown[0]]
    run.report(
        headline=last_headline(days).model_dump(),
        **(figures if is_ordinary else {}),
        date=shown[1].isoformat(),
        day_status=days["status"].iloc[-1],
        extrapolated=None if is_ordinary else figures,
        synthetic=run.study.settings.monitor.synthetic,
        days=len(days),
        new_days=len(days if previous is None else days.index.difference(previous.index)),
        days_outside=int(days["extrapolated_scr"].notna().sum()),
        restated=[{"date": f"{day:%Y-%m-%d}", "cause": cause} for day, cause in restated.items()],
        calibrations=[span.watch.period.model_dump(mode="json") for span in spans],
        events=[event.model_dump(mode="json") | {"new": event in new} for event in so_far],
        anticipations=[case.model_dump() for case in outlook.load().anticipations],
        back_test=[
            {"date": date, "proxy": proxy, "full": full}
            for one in (stored.load() for stored in tested)
            for date, proxy, full in zip(one.labels, one.proxy_ratios, one.full_ratios, strict=True)
        ],
    )

    findings = [failure for check in (*checks, *tested) for failure in check.load().failures]
    if not (either(days, "scr") > 0).all():
        findings.append(
            "The SCR is not positive on some days, so they have no ratio. Check the study."
        )
    current = [e for e in so_far if e.kind == "appetite" or e in spans[-1].events]
    standing = [e for e in {(e.kind, e.name): e for e in current}.values() if e.breached]
    findings += [f"Since {event.date}: {event.text}" for event in standing]
    ended = [event for event in new if event.breached and event not in standing]
    findings += [
        f"On {event.date}, and since ended: {event.text}" for event in ended[-_EVENTS_TOLD:]
    ]
    if len(ended) > _EVENTS_TOLD:
        findings.append(
            f"{len(ended) - _EVENTS_TOLD:,} earlier breaches have ended too: see Events."
        )
    run.record.findings = findings
    return findings


def _doubt_the_formula(days: pd.DataFrame, checks: Sequence[Stored[Comparison]]) -> None:
    run = current_run()
    if (formula := run.study.settings.standard_formula) is None:
        return
    for name in checks[0].load().gains:
        run.warn(
            f"The shock {name} raises own funds, so it has no charge. Is its sign right? A fall of "
            "39% is -0.39."
        )
    if (allowed := max(check.load().allowed for check in checks)) > 3 * formula.tolerance:
        run.warn(
            f"The full calculations are so noisy that a ratio {100 * allowed:.0f} points out would "
            "pass. Raise standard_formula.validation_inner."
        )
    if (beyond := days["tax_beyond_limit"].abs()).max() > 0:
        run.warn(
            f"On {(beyond > 0).sum():,} days the tax adjustment is negative or more than the tax "
            f"on the loss, by up to {amount(beyond.max())}. Article 207 allows neither: remove "
            "standard_formula.limit_adjustment = false."
        )
    if len(new := days.index[formula.is_new(pd.DatetimeIndex(days.index))]):
        run.warn(
            f"From {new[0]:%Y-%m-%d} the ratio has the correlations of 2027 but not its curve, "
            "shocks or risk margin. No supervisor has that regime, and the full rules may give a "
            "far lower ratio. For the rules in force until then, set standard_formula.rules = "
            '"2015".'
        )


def announce(found: Stored[Events], past: Past) -> None:
    """Prefect has each event once. An alert that could not be sent is tried again next time."""
    run = current_run()
    figures, every = run.record.figures, found.load().events
    told = {*past.alerted, *figures.get("alerted", ())}
    for event in [
        event for event in figures["events"] if event["new"] and "alerted" not in figures
    ]:
        emit_event(
            f"proxyflow.monitor.{event['kind']}",
            {"prefect.resource.id": resource_id(run.record.study)},
            payload=event,
        )
    untold: list[DailyEvent] = [
        event for event in every if event.breached and event.key not in told
    ]
    lines = [f"{event.date}: {event.text}" for event in untold[-_EVENTS_TOLD:]]
    subject = f"{run.record.study}: {len(untold)} breach{'es' * (len(untold) > 1)}"
    subject += " (synthetic prices)" * figures["synthetic"]
    details = {
        "day_status": figures["day_status"],
        "events": [e.model_dump(mode="json") for e in untold],
    }
    if untold and send_alert(subject, lines, details):
        told |= {event.key for event in untold}
    run.report(alerted=sorted(told))
