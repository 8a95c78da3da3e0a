"""What a report says of the tree of entities and the tree of categories."""

from collections.abc import Mapping

from proxylib.capital import Category, Standing
from proxylib.exhibits import Chart, Layer, Style, Table
from proxylib.report._capital import CAPITAL
from proxylib.report._document import Document, Section

_GROUP = "Group"
_MOST_BARS = 60


def with_firm(
    document: Document,
    group: Standing | None,
    entities: Mapping[str, Standing],
    categories: Mapping[str, Category],
) -> Document:
    """They come first, or straight after the SCR, being what most readers open a report for."""
    sections = [_entities_section(group, entities)] if group else []
    sections += [_categories_section(categories)] if categories else []
    leads = bool(document.sections) and document.sections[0].title == CAPITAL
    return document.with_sections(*sections, after=CAPITAL if leads else None)


def _entities_section(group: Standing, entities: Mapping[str, Standing]) -> Section:
    def depth(one: Standing) -> int:
        return 1 + (depth(entities[one.parent]) if one.parent else 0)

    names = [_GROUP, *(name + " (ring-fenced)" * one.ring_fenced for name, one in entities.items())]
    every, places = [group, *entities.values()], range(len(names))
    parents = ["", *(one.parent or _GROUP for one in entities.values())]
    chart = Chart(
        title="The entities",
        x_label="Amount",
        names=names,
        depths=[0, *map(depth, entities.values())],
        wide=True,
        layers=[
            Layer(kind="bars", x=[one.scr for one in every], label="SCR"),
            Layer(
                kind="points",
                x=[one.contribution for one in every],
                y=places,
                tone="second",
                label="Part of the group's",
            ),
            Layer(
                kind="crosses",
                x=[one.eligible_own_funds for one in every],
                y=places,
                tone="good",
                label="Eligible own funds",
            ),
        ],
    )
    columns: dict[str, Style] = {"Entity": "text", "Within": "text"}
    columns |= dict.fromkeys(["Eligible own funds", "SCR before tax", "SCR"], "amount")
    columns |= {
        "Ratio": "share",
        "Part of the group's": "amount",
        "Its standard error": "amount",
        "From its own outputs": "amount",
    }
    solvency = Table.of(
        "Solvency",
        columns,
        [
            (
                name,
                parent,
                one.eligible_own_funds,
                one.scr_before_tax,
                one.scr,
                one.solvency_ratio,
                one.contribution,
                one.contribution_standard_error,
                one.own_contribution,
            )
            for name, parent, one in zip(names, parents, every, strict=True)
        ],
        "An entity's figures take in those within it. The last column adds up to the group's SCR.",
    )
    tiers = ["Unrestricted Tier 1", "Restricted Tier 1", "Tier 2", "Tier 3"]
    funds = Table.of(
        "Eligible own funds by tier",
        {"Entity": "text", **dict.fromkeys(tiers, "amount")},
        [(name, *one.eligible_by_tier.values()) for name, one in zip(names, every, strict=True)],
        "Within the limits of Article 82. A ring-fenced fund counts in its parent only as far as "
        "its own SCR (Article 81).",
    )
    basis = Table.of(
        "How each SCR was found",
        {
            "Entity": "text",
            "By the proxy": "amount",
            "Standard error": "amount",
            "Tail outside the domain": "share",
            "Basis": "text",
        },
        [
            (name, one.scr_by_proxy, one.scr_standard_error, one.tail_outside, one.basis)
            for name, one in zip(names, every, strict=True)
        ],
    )
    biting = Table(
        title="Biting scenarios",
        columns=[("Driver", "text"), *((name, "number") for name in names)],
        rows=[[driver, *(one.biting[driver] for one in every)] for driver in group.biting],
        note="Each is the proxy's, unless this run found that SCR to be exact.",
    )
    solvency = solvency.model_copy(update={"is_whole": True})
    biting = biting.model_copy(update={"is_whole": True})
    detail = Section(title="Each entity in detail", blocks=[basis, biting], is_folded=True)
    return Section(
        title="Entities", blocks=[chart, solvency, funds], parts=[detail], is_pictured=True
    )


def _categories_section(categories: Mapping[str, Category]) -> Section:
    scr = sum(one.contribution for path, one in categories.items() if "." not in path)
    deepest = max(path.count(".") for path in categories)
    while deepest and sum(path.count(".") <= deepest for path in categories) > _MOST_BARS:
        deepest -= 1
    drawn = dict(
        [pair for pair in categories.items() if pair[0].count(".") <= deepest][:_MOST_BARS]
    )
    chart = Chart(
        title="The categories",
        x_label="Capital",
        names=[path.rpartition(".")[2] for path in drawn],
        depths=[path.count(".") for path in drawn],
        wide=True,
        layers=[
            Layer(
                kind="bars", x=[one.contribution for one in drawn.values()], label="Part of the SCR"
            ),
            Layer(
                kind="points",
                x=[one.standalone for one in drawn.values()],
                y=range(len(drawn)),
                tone="second",
                label="Stand-alone, before tax",
            ),
        ],
    )
    columns: dict[str, Style] = {"Category": "text", "Drivers": "count"}
    columns |= dict.fromkeys(
        ["Stand-alone", "Diversification within it", "Part of the SCR"], "amount"
    )
    columns |= {
        "Its standard error": "amount",
        "Share": "share",
        "Stand-alone, by the proxy": "amount",
    }
    table = Table.of(
        "By category",
        columns,
        [
            (
                path,
                len(one.drivers),
                one.standalone,
                one.diversification,
                one.contribution,
                one.contribution_standard_error,
                one.contribution / scr if scr > 0 else None,
                one.standalone_by_proxy,
            )
            for path, one in categories.items()
        ],
        "Stand-alone capital is the group's SCR before tax with every other driver unstressed. "
        "Where it is not the proxy's, heavy runs have corrected it. The parts are Euler's, and "
        "those of the top level add up to the group's SCR. A category may hold drivers of its own, "
        "beside the categories within it.",
    )
    table = table.model_copy(update={"is_whole": True})
    return Section(title="Categories", blocks=[chart, table], is_pictured=True)
