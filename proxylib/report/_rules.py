"""The report on the ratio under two sets of rules."""

import datetime
from collections.abc import Mapping, Sequence

import numpy as np

from proxylib.change import Bridge
from proxylib.exhibits import Chart, Layer, Style, Table, amount
from proxylib.headline import Headline
from proxylib.monitoring.standard_formula import Assessment
from proxylib.report._document import Block, Document, Figure, Section
from proxylib.report._standard_formula import formula_lines
from proxylib.report._waterfall import waterfall

_YEARS_DRAWN = 80


def _ratio(one: Headline) -> str:
    return "–" if one.solvency_ratio is None else f"{one.solvency_ratio:,.0%}"


def _opening(title: str) -> str:
    return title[0].upper() + title[1:]


def rules_report(
    name: str,
    date: datetime.date,
    titles: tuple[str, str],
    bridges: Mapping[str, Bridge],
    formula: tuple[Assessment, Assessment] | None,
    curves: Sequence[Sequence[float]],
) -> Document:
    figures, answers, actions = [], [], []
    for model, bridge in bridges.items():
        for title, one in zip(titles, (bridge.old, bridge.new), strict=True):
            note = (
                f"under {title}: own funds {amount(one.own_funds or 0)}, SCR {amount(one.scr or 0)}"
            )
            figures.append(Figure(label=model, value=_ratio(one), note=note))
        largest = max(bridge.changes, key=lambda change: abs(change.solvency_ratio or 0))
        most = (
            f"; the largest cause is the {largest.cause.replace('_', ' ')}, at "
            f"{100 * (largest.solvency_ratio or 0):+.1f} points"
        )
        answers.append(
            f"By the {model if model.startswith('Standard') else model.lower()} it goes from "
            f"{_ratio(bridge.old)} to {_ratio(bridge.new)}{most * bool(largest.solvency_ratio)}."
        )
        if (bridge.new.solvency_ratio or 1) < 1:
            actions.append(f"{model}: own funds do not cover the SCR under {titles[1]}.")
    sections = [_bridge_section(model, bridge, titles) for model, bridge in bridges.items()]
    if formula:
        sections[0] = sections[0].model_copy(update={"parts": [_lines_section(formula, titles)]})
    return Document(
        title=name,
        kind=f"Two sets of rules, on {date}",
        figures=figures,
        question="What do the other rules do to the ratio?",
        status="fail" if actions else "pass",
        answer=" ".join(answers),
        actions=[
            *actions,
            "Check the figures of 2027 and of the UK against the law before you file them: most "
            "are second-hand, and the study can change each.",
        ],
        sections=[*sections, _curves_section(curves, titles)] if curves else sections,
    )


def _bridge_section(model: str, bridge: Bridge, titles: tuple[str, str]) -> Section:
    names = [_opening(titles[0]), *(_opening(c.cause.replace("_", " ")) for c in bridge.changes)]
    names.append(_opening(titles[1]))
    old, new = ([h.own_funds, h.scr, h.solvency_ratio] for h in (bridge.old, bridge.new))
    steps = [[c.own_funds, c.scr, c.solvency_ratio] for c in bridge.changes]
    columns: dict[str, Style] = {"Step": "text", "Own funds": "amount", "SCR": "amount"}
    note = "Each step keeps those before it, so a cause's size depends on its place in the order."
    if bridge.risk_margins:
        note += " The risk margin goes from {} to {}.".format(*map(amount, bridge.risk_margins))
    table = Table.of(
        "One part of the rules at a time",
        columns | {"Ratio, in points": "points"},
        [(name, *row) for name, row in zip(names, [old, *steps, new], strict=True)],
        f"{note} The new SCR is {bridge.new.basis}.",
    )
    blocks: list[Block] = [table.model_copy(update={"like": bridge.old.scr})]
    if all(step[2] is not None for step in steps):
        ratios = np.cumsum([old[2], *(step[2] for step in steps)], dtype=np.float64)  # type: ignore[arg-type]
        chart = waterfall("Solvency ratio", names, ratios, scale="share")
        blocks.insert(0, chart.model_copy(update={"wide": True}))
    if bridge.entities:
        pairs: dict[str, Style] = {"Old SCR": "amount", "New SCR": "amount"}
        blocks.append(
            Table.of(
                "By entity",
                {"Entity": "text", **pairs, "Old ratio": "share", "New ratio": "share"},
                [
                    (n, a.scr, b.scr, a.solvency_ratio, b.solvency_ratio)
                    for n, (a, b) in bridge.entities.items()
                ],
            )
        )
    return Section(title=model, blocks=blocks, is_pictured=True)


def _lines_section(formula: tuple[Assessment, Assessment], titles: tuple[str, str]) -> Section:
    old, new = map(formula_lines, formula)
    rows = [
        (n, old.get(n, 0.0), new.get(n, 0.0))
        for n in (old if new.keys() <= old.keys() else new | old)
    ]
    columns: dict[str, Style] = dict.fromkeys([*map(_opening, titles), "Change"], "amount")
    adjustments = (f"{one.symmetric_adjustment:.2%}" for one in formula)
    table = Table.of(
        "",
        {"Item": "text", **columns},
        [(name, one, other, other - one) for name, one, other in rows],
        "The symmetric adjustment is {}, and then {}.".format(*adjustments),
    )
    whole = table.model_copy(update={"is_whole": True, "like": (formula[0].headline.scr or 1) / 10})
    return Section(title="Charges and own funds", blocks=[whole])


def _curves_section(curves: Sequence[Sequence[float]], titles: tuple[str, str]) -> Section:
    terms = range(1, _YEARS_DRAWN + 1)
    old, new = (rates[:_YEARS_DRAWN] for rates in curves)
    layers = [
        Layer(kind="line", x=terms, y=old, label=_opening(titles[0])),
        Layer(kind="line", x=terms, y=new, label=_opening(titles[1]), tone="second"),
    ]
    chart = Chart(
        title="Spot rates", x_label="Term in years", y_scale="share", layers=layers, wide=True
    )
    return Section(title="The curve", blocks=[chart])
