"""The report of a roll-forward."""

from collections.abc import Mapping

import numpy as np

from proxylib.capital import Capital
from proxylib.exhibits import Table, amount, share
from proxylib.headline import Headline
from proxylib.monitoring import BackTest, Change, Position, Price, Readings, Roll
from proxylib.report._capital import capital_figures, capital_section
from proxylib.report._document import Block, Document, Figure, Section, Text
from proxylib.report._validation import overview, tests_section
from proxylib.report._waterfall import waterfall


def roll_forward_report(
    name: str,
    today: Position,
    capital: Capital,
    change: Change,
    readings: Readings,
    tested: BackTest | None,
    *,
    headline: Headline,
    findings: list[str],
    tolerance: float,
) -> Document:
    roll = today.roll
    before, scr = roll.calibration, capital.scr + roll.scr_overlay
    actions = [*findings]
    if tested and tested.true_up:
        actions.append(
            "Find the cause of the back-test's true-up, for which the SCR above includes "
            f"{amount(tested.true_up, scr)}."
        )
    checked = (
        "Heavy runs at the new levels were set against it."
        if tested
        else "No heavy run has checked it."
    )
    answer = (
        "Not as it stands: see what must be done."
        if findings
        else "Yes, as far as the triggers can tell."
    )
    if not findings and not readings.triggers:
        answer = "The move is inside the fitted domain, but the study has no triggers to say more."
    caveat = f", which {before.caveat}" * bool(before.caveat)
    if caveat and not (findings or tested):
        answer = "Only as far as you can rely on the proxy."
    return Document(
        title=name,
        kind=f"Roll-forward to {today.date}",
        figures=[
            *capital_figures(headline, capital),
            Figure(
                label="SCR at calibration",
                value=amount(before.correction * (before.scr or change.waterfall[0][2])),
                note=str(before.date),
            ),
        ],
        question="Can I rely on the roll-forward?",
        status="fail" if findings else "pass" if readings.triggers and not caveat else "warn",
        answer=f"{answer} It rolls {before.name}{caveat}. {checked}",
        actions=actions or ["The triggers call for no action."],
        overview=_triggers(readings),
        sections=[
            _change_section(change, before.correction, headline),
            _moves_section(roll, today.levels, today.prices),
            _cross_section(change, scr, tolerance),
            *([_back_test_section(tested)] if tested else []),
            capital_section(capital).model_copy(
                update={"title": "Capital" + ", before overlays" * bool(roll.settings.overlays)}
            ),
        ],
    )


def _triggers(readings: Readings) -> Table | None:
    if not readings.triggers:
        return None
    return Table.of(
        "",
        {
            "Trigger": "text",
            "Status": "status",
            "Reading": "number",
            "Below": "number",
            "Above": "number",
            "Action": "text",
            "Of": "text",
        },
        [
            (r.name, r.status, r.reading, r.below, r.above, r.action, r.of)
            for r in readings.triggers
        ],
    )


def _change_section(change: Change, correction: float, headline: Headline) -> Section:
    """From the calibration's headline to this one."""
    causes = [cause for cause, _, _ in change.waterfall]
    levels = np.array([(funds, correction * scr) for _, funds, scr in change.waterfall])
    if not np.allclose(levels[-1], [headline.own_funds or 0.0, headline.scr or 0.0], rtol=1e-9):
        causes.append("Back-test")
        levels = np.vstack([levels, [headline.own_funds, headline.scr]])
    steps = np.diff(levels, axis=0, prepend=np.nan)

    return Section(
        title="The change",
        blocks=[
            waterfall("Own funds", [*causes, "Now"], levels[:, 0]),
            waterfall("SCR", [*causes, "Now"], levels[:, 1], good=-1),
            Table.of(
                "After each cause",
                {
                    "Cause": "text",
                    "Own funds": "amount",
                    "Change in own funds": "amount",
                    "SCR": "amount",
                    "Change in SCR": "amount",
                    "Ratio": "share",
                },
                [
                    (cause, funds, step[0], scr, step[1], funds / scr if scr > 0 else None)
                    for cause, (funds, scr), step in zip(causes, levels, steps, strict=True)
                ],
                "Each cause is applied on top of those above it, so an interaction falls to the "
                "later one.",
            ),
        ],
    )


def _moves_section(roll: Roll, levels: Mapping[str, float], prices: Mapping[str, Price]) -> Section:
    def source(name: str) -> str:
        if name in prices:
            return f"{prices[name].file}, {prices[name].date}"
        return "given" if name in roll.move.shifts else "unchanged"

    blocks: list[Block] = [
        Table.of(
            "Levels",
            {
                "Driver": "text",
                "At calibration": "number",
                "Now": "number",
                "Move": "number",
                "Source": "text",
            },
            [
                (n, roll.calibration.levels.get(n), level, roll.move.shifts.get(n, 0), source(n))
                for n, level in levels.items()
            ],
        ),
        Table.of(
            "Outputs with no stress",
            {"Output": "text", "At calibration": "amount", "Now": "amount", "Scalar": "number"},
            [
                (n, value, roll.now.base[n], roll.volumes[n])
                for n, value in roll.calibration.base.items()
            ],
        ),
    ]
    return Section(title="Markets and volumes", blocks=blocks)


def _cross_section(change: Change, scr: float, tolerance: float) -> Section:
    rows = [
        (
            pair,
            funds,
            effect,
            effect / scr if scr > 0 else None,
            "yes" if max(abs(effect), abs(funds)) > tolerance * scr else "no",
        )
        for pair, funds, effect in change.cross_terms
    ]
    table = Table.of(
        "Effect of rolling each interaction",
        {
            "Pair": "text",
            "On own funds": "amount",
            "On the SCR": "amount",
            "Share of the SCR": "share",
            "Material": "text",
        },
        rows,
        "All of it is in the figures. It is what rolling each driver alone would have missed, and "
        f"is material over {share(tolerance)} of the SCR (IFoA, section 7.2.1).",
    )
    none = Text(text="No driver that moved interacts with another.")
    return Section(title="Cross-terms", blocks=[table if rows else none])


def _back_test_section(tested: BackTest) -> Section:
    section = tests_section(tested.validation)
    errors = Table.of(
        "Heavy model less roll-forward",
        {"Figure": "text", "Amount": "amount"},
        [
            ("Own funds", tested.own_funds_error),
            ("SCR", tested.scr_error),
            ("True-up to the SCR", tested.true_up),
        ],
    )
    blocks = [errors, overview(tested.validation), *section.blocks]
    parts = [part for part in section.parts if part.status != "skipped"]
    return section.model_copy(update={"title": "Back-test", "blocks": blocks, "parts": parts})
