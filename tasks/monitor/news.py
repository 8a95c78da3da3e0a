"""What a monitor run says of its days, and to whom."""

from collections.abc import Iterator, Sequence

import pandas as pd
from prefect.events import emit_event

from proxyflow.tasks.events import resource_id
from proxyflow.tasks.monitor.outcome import Evidence, Figures, Gap, Monitored, Restated, Told
from proxyflow.tasks.monitor.stages import Past, last_monitoring
from proxyflow.tasks.outcome import SetOff
from proxyflow.tasks.running import Run, deliver_alerts, post_alert
from proxylib.errors import listed
from proxylib.exhibits import amount
from proxylib.headline import Headline
from proxylib.monitoring import entity_column
from proxylib.monitoring.daily import DailyEvent, either, entities_in, last_headline, restated_days
from proxylib.monitoring.standard_formula import Comparison, gain_doubt

_EVENTS_TOLD = 6
_COLUMNS = {"own_funds": "own_funds", "scr": "scr", "solvency_ratio": "ratio"}


def outcome(run: Run, evidence: Evidence, past: Past, latest: Sequence[DailyEvent]) -> Monitored:
    """`latest` are the events of the last calibration's days."""
    days, (first, last) = evidence.days, evidence.shown
    previous = past.history.load() if past.history else None
    restated = restated_days(previous, days) if previous is not None else pd.Series(dtype=str)
    for cause, some in restated.groupby(restated):
        dates = listed(pd.DatetimeIndex(some.index).strftime("%Y-%m-%d"))
        run.warn(f"Restated, because {cause}: {dates}. The two-week averages follow.")
    tested = [one.load() for one in evidence.tested]
    checks = [*(watch.validation.load() for watch in evidence.watches if watch.validation), *tested]
    _doubt_the_formula(run, days, checks)
    settings = run.study.settings
    for day in (
        settings.chosen_rules.changes() if settings.follows_rules or settings.formula else ()
    ):
        if first < day <= last:
            run.warn(
                f"The rules change on {day}, and the ratio with them. `proxyflow compare-rules` "
                "says what each part of the change does."
            )

    funds, scr, ratio = (float(either(days, n).iloc[-1]) for n in ("own_funds", "scr", "ratio"))
    today, extrapolated = days.iloc[-1].dropna(), None
    plain = Headline.of(today.get("proxy_own_funds", funds), today.get("proxy_scr", scr), "")
    if pd.isna(days["ratio"].iloc[-1]):
        plain = Headline.of(None, None, "")
        extrapolated = Figures(own_funds=funds, scr=scr, solvency_ratio=ratio)
    known = {event.key for event in past.events}
    so_far = [event for event in evidence.events.load().events if event.date <= last]
    new = [event for event in so_far if event.key not in known and event.date >= first]
    current = [event for event in so_far if event.kind == "appetite" or event in latest]
    return Monitored(
        headline=last_headline(days),
        own_funds=plain.own_funds,
        scr=plain.scr,
        solvency_ratio=plain.solvency_ratio,
        entities={
            name: Figures(
                **{key: today.get(entity_column(name, column)) for key, column in _COLUMNS.items()}
            )
            for name in entities_in(days)
        },
        date=last,
        day_status=days["status"].iloc[-1],
        extrapolated=extrapolated,
        synthetic=evidence.settings.synthetic,
        days=len(days),
        new_days=len(days if previous is None else days.index.difference(previous.index)),
        days_outside=int(days["extrapolated_scr"].notna().sum()),
        restated=[
            Restated(date=day.date(), cause=cause)
            for day, cause in zip(restated.index, restated, strict=True)
        ],
        calibrations=[watch.period for watch in evidence.watches],
        events=[Told(**dict(event), new=event in new) for event in so_far],
        anticipations=evidence.outlook.load().anticipations,
        back_test=[
            Gap(date=date, proxy=proxy, full=full)
            for one in tested
            for date, proxy, full in zip(one.labels, one.proxy_ratios, one.full_ratios, strict=True)
        ],
        findings=list(_findings(days, checks, current, new)),
        evidence=evidence,
    )


def _findings(
    days: pd.DataFrame,
    checks: Sequence[Comparison],
    current: Sequence[DailyEvent],
    new: Sequence[DailyEvent],
) -> Iterator[str]:
    """Failed checks, breaches that stand on the last day, and those that are news."""
    yield from (failure for check in checks for failure in check.failures)
    if not (either(days, "scr") > 0).all():
        yield "The SCR is not positive on some days, so they have no ratio. Check the study."
    standing = [e for e in {(e.kind, e.name): e for e in current}.values() if e.breached]
    yield from (f"Since {event.date}: {event.text}" for event in standing)
    ended = [event for event in new if event.breached and event not in standing]
    yield from (f"On {e.date}, and since ended: {e.text}" for e in ended[-_EVENTS_TOLD:])
    if len(ended) > _EVENTS_TOLD:
        yield f"{len(ended) - _EVENTS_TOLD:,} earlier breaches have ended too: see Events."


def _doubt_the_formula(run: Run, days: pd.DataFrame, checks: Sequence[Comparison]) -> None:
    if (formula := run.study.settings.standard_formula) is None:
        return
    run.warn(*map(gain_doubt, checks[0].gains))
    whole, regime = run.study.formula, run.study.formula.on(days.index[-1].date())
    run.warn(*whole.doubts(regime), *whole.liquid.doubts(regime) if whole.liquid else ())
    if (allowed := max(check.allowed for check in checks)) > 3 * formula.tolerance:
        run.warn(
            f"The full calculations are so noisy that a ratio {100 * allowed:.0f} points out would "
            "pass. Raise standard_formula.validation_inner."
        )
    if "tax_beyond_limit" in days and (beyond := days["tax_beyond_limit"].abs()).max() > 0:
        run.warn(
            f"On {(beyond > 0).sum():,} days the tax adjustment is negative or more than the tax "
            f"on the loss, by up to {amount(beyond.max())}. Article 207 allows neither: remove "
            "standard_formula.limit_adjustment = false."
        )


def announce(run: Run, found: Monitored) -> None:
    """Prefect has each event once."""
    assert found.evidence
    study, told = (
        run.study.settings.name,
        {*last_monitoring(run).alerted, *(run.set_off.alerted or ())},
    )
    for event in [event for event in found.events if event.new and run.set_off.alerted is None]:
        resource = {"prefect.resource.id": resource_id(study)}
        emit_event(
            f"proxyflow.monitor.{event.kind}", resource, payload=event.model_dump(mode="json")
        )
    untold = [e for e in found.evidence.events.load().events if e.breached and e.key not in told]
    lines = [f"{event.date}: {event.text}" for event in untold[-_EVENTS_TOLD:]]
    subject = f"{len(untold)} breach{'es' * (len(untold) > 1)}"
    subject += " (synthetic prices)" * found.synthetic
    details = {
        "day_status": found.day_status,
        "events": [e.model_dump(mode="json") for e in untold],
    }
    if untold and post_alert(run, [event.key for event in untold], subject, lines, details):
        told |= {event.key for event in untold}
    run.remember(SetOff(alerted=sorted(told)))
    deliver_alerts(run)
