"""The monitor's analysis of its last day."""

from collections.abc import Sequence

import numpy as np

from proxylib.exhibits import Chart, Layer, Table
from proxylib.monitoring.daily import ORDINARY, Case, MonitorSettings, Outlook
from proxylib.report._document import Block, Section, Text
from proxylib.report._waterfall import waterfall


def cases_table(title: str, what: str, cases: Sequence[Case], note: str = "") -> Table:
    rows = [
        (case.name, "OUTSIDE ZONE: " + ", ".join(case.outside), None, None, None, case.ratio)
        if case.outside
        else (case.name, ORDINARY, case.own_funds, case.scr, case.ratio, None)
        for case in cases
    ]
    return Table.of(
        title,
        {
            what: "text",
            "Status": "text",
            "Own funds": "amount",
            "SCR": "amount",
            "Ratio": "share",
            "Extrapolated ratio": "share",
        },
        rows,
        note,
    )


def attribution_section(outlook: Outlook) -> Section:
    cases = outlook.attribution
    names = [case.name + " (extrapolated)" * bool(case.outside) for case in cases]
    closing = f"{outlook.date}" + " (extrapolated)" * bool(cases[-1].outside)
    chart = waterfall(
        "Solvency ratio", [*names, closing], np.array([c.ratio for c in cases]), scale="share"
    )
    note = "Each driver moves on top of those above it, so an interaction falls to the later one."
    return Section(
        title="The move in the ratio",
        blocks=[chart, cases_table("After each driver", "Cause", cases, note)],
    )


def sensitivity_section(
    outlook: Outlook, settings: MonitorSettings, *, is_outside: bool
) -> Section:
    text = "Each driver runs across its zone, with the others as on the last day"
    blocks: list[Block] = [
        Text(text=text + ", or at the zone's edge if beyond it" * is_outside + ".")
    ]
    for one in outlook.sensitivities:
        x, here = one.moves[0], [outlook.centre[name] for name in one.drivers]
        if len(one.drivers) == 1:
            limits = [
                limit
                for limit in settings.limits.values()
                if min(one.ratios) < limit < max(one.ratios)
            ]
            layers = [
                Layer(kind="line", x=x, y=one.ratios),
                Layer(kind="upright", x=here, tone="quiet", label="Last day"),
                Layer(kind="across", y=limits, tone="third", label="Limits"),
            ]
            chart = Chart(
                title=f"The ratio against {one.drivers[0]}",
                x_label=f"Move in {one.drivers[0]}",
                y_scale="share",
                layers=layers,
            )
        else:
            layers = [
                Layer(kind="surface", x=x, y=one.moves[1], z=100 * np.array(one.ratios)),
                Layer(kind="points", x=here[:1], y=here[1:], tone="second", label="Last day"),
            ]
            labels = [f"Move in {name}" for name in one.drivers]
            chart = Chart(
                title=f"The ratio, in percent, against {' and '.join(one.drivers)}",
                x_label=labels[0],
                y_label=labels[1],
                layers=layers,
            )
        if np.isfinite(one.ratios).all():
            blocks.append(chart)
    return Section(title="Sensitivities", blocks=blocks)
