"""What a calibration's report says of the Standard Formula, and any report of the risk margin."""

from collections.abc import Mapping, Sequence

from proxylib.capital import Margin
from proxylib.errors import listed
from proxylib.exhibits import Chart, Layer, Style, Table, amount
from proxylib.headline import Headline
from proxylib.monitoring.standard_formula import Assessment
from proxylib.report._capital import CAPITAL
from proxylib.report._document import Block, Document, Figure, Section, Text

# From the BSCR to the SCR, and from net assets to what covers it.
FORMULA_LINES = {
    "provisions_adjustment": "Less what technical provisions absorb",
    "tax_adjustment": "Less what tax absorbs",
    "scr": "SCR",
    "ring_fenced": "Of which ring-fenced funds', before tax",
    "net_assets": "Net assets, by the heavy model",
    "risk_margin": "Risk margin",
    "vif": "Value in force",
    "deferred_tax": "Deferred tax",
    "unrestricted_tier_one": "Eligible unrestricted Tier 1",
    "restricted_tier_one": "Eligible restricted Tier 1",
    "tier_two": "Eligible Tier 2",
    "tier_three": "Eligible Tier 3",
    "own_funds": "Own funds",
    "ineligible": "Left out by the limits on tiers",
    "mcr_linear": "Linear MCR",
    "mcr": "MCR",
    "mcr_own_funds": "Own funds eligible for the MCR",
}
_MODULES = {"bscr": "BSCR", "market": "Market risk", "life": "Life risk", "equity": "Equity risk"}


def formula_lines(found: Assessment) -> dict[str, float]:
    """Each charge, and each of those lines that is not nil."""
    figures = found.figures | {"scr": found.headline.scr, "own_funds": found.headline.own_funds}
    charges = {_MODULES.get(n, n.replace("_", " ")): charge for n, charge in found.charges.items()}
    return charges | {text: one for n, text in FORMULA_LINES.items() if (one := figures.get(n))}


def _whole(table: Table, like: float | None) -> Table:
    return table.model_copy(update={"is_whole": True, "like": like and like / 10})


def with_formula(
    document: Document,
    found: Assessment,
    model: Headline,
    standalone: Mapping[str, float],
    entities: Mapping[str, tuple[float, float | None]],
) -> Document:
    """`standalone` and `entities` have the internal model's figures."""
    own, scr = found.headline, found.headline.scr
    ratio = "–" if own.solvency_ratio is None else f"{own.solvency_ratio:,.0%}"
    both: dict[str, Style] = {"Standard Formula": "amount", "Internal model": "amount"}
    totals = Table.of(
        "Side by side",
        {
            "Model": "text",
            "Own funds": "amount",
            "SCR": "amount",
            "Ratio": "share",
            "Basis": "text",
        },
        [
            (n, h.own_funds, h.scr, h.solvency_ratio, h.basis)
            for n, h in zip(both, (own, model), strict=True)
        ],
    )
    blocks: list[Block] = [Text(text=_introduction(found)), totals]
    if shared := {
        n: (found.categories[n], c) for n, c in standalone.items() if n in found.categories
    }:
        ours, theirs = zip(*shared.values(), strict=True)
        chart = Chart(
            title="Stand-alone capital by the two models",
            x_label="Capital, before tax",
            names=list(shared),
            wide=True,
            layers=[
                Layer(kind="bars", x=theirs, label="Internal model"),
                Layer(
                    kind="points",
                    x=ours,
                    y=range(len(ours)),
                    tone="second",
                    label="Standard Formula",
                ),
            ],
        )
        table = Table.of(
            "By category",
            {"Category": "text", **both},
            [(name, found.categories.get(name), capital) for name, capital in standalone.items()],
            "Each stands alone, before tax. The Standard Formula's takes the shocks that move only "
            "that category's drivers, and any other charge of the same name. It is net of "
            "discretionary benefits, with no operational charge by formula.",
        )
        blocks += [chart, _whole(table, scr)]
    if found.entities:
        columns: dict[str, Style] = {"Entity": "text", "SCR": "amount", "Ratio": "share"}
        blocks.append(
            Table.of(
                "By entity",
                columns | {"Internal model's SCR": "amount", "Its ratio": "share"},
                [
                    (n, one.scr, one.solvency_ratio, *entities.get(n, (None, None)))
                    for n, one in found.entities.items()
                ],
            )
        )
    blocks += _given(found)
    lines = Table.of(
        "From the charges to the ratio",
        {"Item": "text", "Amount": "amount"},
        formula_lines(found).items(),
        "Each module follows its parts. Charges are before any cut in discretionary benefits, if "
        "the study gives those.",
    )
    shocks = Table.of(
        "The shocks",
        {
            "Shock": "text",
            "Whose": "text",
            "Stresses": "text",
            "Gross loss": "amount",
            "Net loss": "amount",
        },
        [
            (
                name,
                "the law's" if one.is_the_laws else "the study's",
                ", ".join(f"{key} {stress:+.4g}" for key, stress in one.stresses.items()),
                one.gross,
                one.net,
            )
            for name, one in found.shocks.items()
        ],
    )
    detail: list[Block] = [_whole(lines, scr), _whole(shocks, scr), *_future(found.future_scrs)]
    section = Section(
        title="Standard Formula",
        blocks=blocks,
        parts=[Section(title="How it is made up", blocks=detail, is_folded=True)],
    )
    figure = Figure(label="Standard Formula", value=ratio, note=f"an SCR of {amount(scr or 0)}")
    figures = [*document.figures[:3], figure, *document.figures[3:]]
    return document.with_sections(section, after=CAPITAL).model_copy(update={"figures": figures})


def _introduction(found: Assessment) -> str:
    adjusted = f" The symmetric adjustment is {found.symmetric_adjustment:.2%}."
    return (
        f"These figures are from the heavy model's own runs under each shock, by {found.rules}."
        + adjusted * bool(found.symmetric_adjustment)
        + f" {found.curve}" * bool(found.curve)
    )


def _given(found: Assessment) -> list[Block]:
    blocks: list[Block] = []
    if found.given:
        columns: dict[str, Style] = {"Charge": "text", "Amount": "amount"}
        table = Table.of("Given as amounts, and not modelled", columns, found.given.items())
        blocks.append(_whole(table, found.headline.scr))
    if found.absent:
        blocks.append(
            Text(
                lead="No charge.",
                text=f"The study has neither a shock nor an amount for {listed(found.absent, 30)}.",
            )
        )
    return blocks


def _future(scrs: Sequence[float]) -> list[Chart]:
    layer = Layer(kind="line", x=range(len(scrs)), y=scrs)
    title = "The SCR of the risks that cannot be hedged"
    return [Chart(title=title, x_label="Year", y_label="SCR", layers=[layer], wide=True)] * bool(
        scrs
    )


def with_margin(document: Document, margin: Margin | None) -> Document:
    if margin is None:
        return document
    cost = margin.cost
    tapered = f", times {cost.decay:g} for each year down to {cost.floor:g}" * (cost.decay < 1)
    text = (
        f"The risk margin is {amount(margin.total)}, and is {'' if margin.is_deducted else 'not '}"
        f"taken off own funds. By {margin.rules} it is {100 * cost.cost:g}% of each future "
        f"year's SCR{tapered}, discounted at the basic rates. {margin.curve}"
    )
    blocks: list[Block] = [Text(text=text), *_future(margin.future_scrs)]
    if margin.entities:
        columns: dict[str, Style] = {"Entity": "text", "Risk margin": "amount"}
        note = "Each is of its own business, with no diversification between entities."
        blocks.append(Table.of("By entity", columns, margin.entities.items(), note))
    first = document.sections[0].title if document.sections else None
    return document.with_sections(Section(title="Risk margin", blocks=blocks), after=first)
