"""What a report says of how the calibration came about, and of the one before it."""

from collections.abc import Sequence

from proxylib.capital import Capital
from proxylib.exhibits import Table
from proxylib.fitting import Proxy
from proxylib.report._document import Block, Section, Text
from proxylib.validation import REMEDIES, Previous, Removal, Round, Validation


def change_section(
    previous: Previous, proxy: Proxy, validation: Validation, capital: Capital | None
) -> Section:
    title = "Change since last time"
    figures = [
        ("SCR, by the proxy", capital.scr if capital else None, previous.figures.get("scr")),
        (
            "Own funds, as modelled",
            capital.own_funds if capital else None,
            previous.figures.get("own_funds"),
        ),
        ("RMSE", validation.headline.rmse, previous.figures.get("rmse")),
    ]
    blocks: list[Block] = [
        Text(
            text=f"The proxy has {proxy.terms:,} terms, by {proxy.method}. That of "
            f"{previous.name} has {previous.proxy.terms:,}, by {previous.proxy.method}."
            + " To see why the SCR moved, give both runs to proxyflow explain."
            * bool(capital)
        )
    ]
    if rows := [
        (name, now, old, now / old - 1 if old else None)
        for name, now, old in figures
        if now is not None and old is not None
    ]:
        blocks.append(
            Table.of(
                "Figures",
                {"Figure": "text", "Now": "amount", "Before": "amount", "Change": "share"},
                rows,
            )
        )
    changed = [
        (outcome.title, outcome.status, previous.statuses[name])
        for name, outcome in validation.tests.items()
        if previous.statuses.get(name, outcome.status) != outcome.status
    ]
    if changed:
        blocks.append(
            Table.of(
                "Tests whose status changed",
                {"Test": "text", "Now": "status", "Before": "status"},
                changed,
            )
        )
    return Section(title=title, blocks=blocks)


def feedback_sections(rounds: Sequence[Round], removals: Sequence[Removal]) -> list[Section]:
    blocks: list[Block] = []
    if len(rounds) > 1:
        blocks.append(
            Table.of(
                "Rounds",
                {
                    "Remedy": "text",
                    "Scenarios": "count",
                    "Terms": "count",
                    "RMSE": "amount",
                    "SCR": "amount",
                    "Failed": "text",
                },
                [
                    (REMEDIES[r.remedy], r.scenarios, r.terms, r.rmse, r.scr, ", ".join(r.failed))
                    for r in rounds
                ],
                "Each round is judged on fresh validation scenarios. This report is of the last.",
            )
        )
    if removals:
        blocks.append(
            Table.of(
                "Scenarios removed",
                dict.fromkeys(["Scenario", "From", "Reason"], "text"),
                [(str(removal.scenario), removal.set, removal.reason) for removal in removals],
            )
        )
    return [Section(title="Feedback loop", blocks=blocks)] if blocks else []
