"""What a report says of the drivers: how far each moves, and how they move together."""

from collections.abc import Mapping, Sequence

from proxylib.capital import Correlations
from proxylib.exhibits import Table
from proxylib.report._document import Block, Document, Section
from proxylib.scenarios import Extremes, Repair, extremes_table


def with_risks(
    document: Document,
    extremes: Mapping[str, Extremes],
    found: Correlations,
    repairs: Sequence[Repair] = (),
) -> Document:
    blocks: list[Block] = [*(repair.table() for repair in repairs), extremes_table(extremes)]
    for title, pairs, note in (
        (
            "Correlations between groups' losses",
            found.losses,
            "A loss is the proxy's, with that member's drivers alone stressed. What is stated is "
            "between the members' scores. Where it is far from what is simulated, check their "
            "signs.",
        ),
        (
            "Correlations between drivers, the strongest first",
            sorted(found.drivers, key=lambda pair: -abs(pair.simulated or 0)),
            "These are linear correlations of the stresses, so skewed or fat tails take them from "
            "the copula's. Drivers of different groups have none stated.",
        ),
    ):
        rows = [
            (*pair.members, pair.stated, pair.simulated and round(pair.simulated, 2))
            for pair in pairs
        ]
        if rows:
            blocks.append(
                Table.of(
                    title,
                    {"Of": "text", "With": "text", "Stated": "number", "Simulated": "number"},
                    rows,
                    note,
                )
            )
    section = Section(title="The risks, as simulated", blocks=blocks, is_folded=not repairs)
    return document.model_copy(update={"sections": [*document.sections, section]})
