"""The monitor's report."""

from collections.abc import Sequence

import pandas as pd

from proxylib.exhibits import Table, amount, shown
from proxylib.monitoring.daily import ORDINARY, DailyEvent, MonitorSettings, Outlook, Period, either
from proxylib.monitoring.standard_formula import Comparison
from proxylib.report._days import drivers_section, history_section, modules_section, ratio_section
from proxylib.report._document import Block, Document, Figure, Section, Text
from proxylib.report._outlook import attribution_section, cases_table, sensitivity_section


def monitor_report(
    name: str,
    settings: MonitorSettings,
    days: pd.DataFrame,
    calibrations: Sequence[tuple[Period, Comparison | None]],
    *,
    events: Sequence[DailyEvent],
    outlook: Outlook,
    tested: Sequence[Comparison],
    findings: list[str],
) -> Document:
    period, validation = calibrations[-1]
    status, outside = days["status"].iloc[-1], int(days["extrapolated_scr"].notna().sum())
    answer = f"Yes: every driver is inside the zone of the calibration of {period.date}."
    if status != ORDINARY:
        answer = f"No. Its status is: {status}. Recalibrate."
    if outside:
        answer += f" Of {len(days):,} days, {outside:,} are outside the zone, and are marked."
    if settings.synthetic:
        answer += " The prices are synthetic: no market had them."
    anticipations = cases_table("From the last day", "Anticipation", outlook.anticipations)
    return Document(
        title=name,
        kind=f"Solvency on {outlook.date}" + ", on synthetic prices" * settings.synthetic,
        figures=_figures(days),
        question="Can I rely on the last day's ratio?",
        status="fail" if status != ORDINARY else "warn" if findings else "pass",
        answer=answer,
        actions=findings or ["Nothing: no limit is breached."],
        sections=[
            ratio_section(days, settings, [period.date for period, _ in calibrations[1:]]),
            drivers_section(days),
            modules_section(days, is_formula=validation is not None),
            attribution_section(outlook),
            sensitivity_section(outlook, settings, is_outside=pd.isna(days["scr"].iloc[-1])),
            *[Section(title="Anticipations", blocks=[anticipations])] * bool(outlook.anticipations),
            _events_section(events),
            _calibrations_section(calibrations, tested),
            history_section(days),
        ],
    )


def _figures(days: pd.DataFrame) -> list[Figure]:
    last = days.iloc[-1]
    is_outside = pd.isna(last["scr"])

    def figure(label: str, name: str, note: str) -> Figure:
        value = float(either(days, name).iloc[-1])
        text = "–" if pd.isna(value) else f"{value:,.0%}" if name == "ratio" else amount(value)
        if is_outside:
            return Figure(
                label=label,
                value="–",
                note=f"outside the zone; extrapolated, {text}"
                + f" ({last['basis']})" * (name == "ratio"),
            )
        return Figure(label=label, value=text, note=note)

    average = last["ratio_average"]
    floor, cap = (shown(last[name], "amount") for name in ("mcr_floor", "mcr_cap"))
    return [
        figure(
            "Solvency ratio",
            "ratio",
            last["basis"] + ("" if pd.isna(average) else f"; {average:,.0%} over two weeks"),
        ),
        figure("Own funds", "own_funds", ""),
        figure("SCR", "scr", f"the MCR lies between {floor} and {cap}"),
        Figure(label="Days", value=f"{len(days):,}", note=f"from {days.index[0]:%Y-%m-%d}"),
    ]


def _events_section(events: Sequence[DailyEvent]) -> Section:
    table = Table.of(
        "Newest first",
        {"Date": "text", "Status": "status", "Event": "text"},
        [(str(e.date), "breached" if e.breached else "within", e.text) for e in reversed(events)],
    )
    return Section(title="Events", blocks=[table if events else Text(text="There are none.")])


def _calibrations_section(
    calibrations: Sequence[tuple[Period, Comparison | None]], tested: Sequence[Comparison]
) -> Section:
    parts = []
    for period, validation in reversed(calibrations):
        zone = period.zone
        blocks: list[Block] = [
            Table.of(
                "The zone of validity",
                {
                    "Driver": "text",
                    "Level": "number",
                    "Lowest move": "number",
                    "Highest move": "number",
                },
                zip(
                    zone.drivers,
                    map(period.levels.get, zone.drivers),
                    zone.low,
                    zone.high,
                    strict=True,
                ),
                f"Run {period.run_id} has the proxy's tests." if period.run_id else "",
            )
        ]
        part = Section(title=f"Calibration of {period.date}", blocks=blocks)
        if validation:
            lead = Text(text="Ten steps lead from the base to where every driver is at its worst.")
            part = _compared(part.title, [*blocks, lead], [validation])
        parts.append(part)
    if tested:
        parts.insert(0, _compared("Full calculations on past days", [], tested))
    return Section(title="Proxies", parts=parts)


def _compared(title: str, blocks: list[Block], comparisons: Sequence[Comparison]) -> Section:
    return Section(
        title=title,
        status="fail" if any(one.failures for one in comparisons) else "pass",
        blocks=[*blocks, *(table for one in comparisons for table in (one.ratios, one.deviations))],
    )
