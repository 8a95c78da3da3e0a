"""The report of a capital plan."""

from collections.abc import Sequence
from itertools import cycle, pairwise

from proxylib.exhibits import Chart, Layer, Style, Table, Tone, amount
from proxylib.projection import PLAN, CapitalPlan, PlanYear
from proxylib.report._document import Block, Document, Figure, Section, Text

_TONES: tuple[Tone, ...] = ("second", "good", "third", "quiet")
_APPROXIMATED = {
    "No heavy run is made.": "Each year's SCR is the calibrated proxy's, on the same simulations, "
    "with each output scaled by its planned volume. An exposure that has no carrier of its own is "
    "taken to run off with that volume, though durations shorten and lives age.",
    "Markets stay where they are.": "A path moves them at the end of a year. The distributions of "
    "stresses, the tax limits and the capital items stay as they are today.",
    "Surplus and dividends are the firm's.": "They are the same on every path: no stress changes "
    "later earnings, and management does not act. Gains and losses on a path are before tax.",
    "New business is like the old.": "It adds to the SCR and the risk margin in proportion.",
}


def _ratio(ratio: float | None) -> str:
    return "–" if ratio is None else f"{ratio:,.0%}"


def capital_plan_report(name: str, plan: CapitalPlan, findings: Sequence[str]) -> Document:
    first, *_, last = years = plan.paths[PLAN]
    every = [(one, path) for path, own in plan.paths.items() for one in own]
    lowest, path = min(every, key=lambda pair: pair[0].solvency_ratio or float("inf"))
    where = "the plan" if path == PLAN else f'"{path}"'
    ratios = [one.solvency_ratio for one in years]
    ratios += [own.solvency_ratio for one in years for own in one.entities.values()]
    is_short = any(ratio is not None and ratio < 1 for ratio in ratios)
    covered = (
        "They fall short on the plan itself."
        if is_short
        else "They do on the plan, but not on every stress path."
    )
    stressed = " and on each stress path" * (len(plan.paths) > 1)
    return Document(
        title=name,
        kind=f"Capital plan over {last.year} years",
        figures=[
            Figure(label="Ratio now", value=_ratio(first.solvency_ratio), note=plan.basis),
            Figure(
                label=f"In year {last.year}", value=_ratio(last.solvency_ratio), note="on the plan"
            ),
            Figure(
                label="Lowest",
                value=_ratio(lowest.solvency_ratio),
                note=f"in year {lowest.year} of {where}",
            ),
            Figure(
                label=f"SCR in year {last.year}",
                value=amount(last.scr),
                note=f"{amount(first.scr)} now",
            ),
        ],
        question="Do own funds cover the SCR throughout?",
        status="fail" if findings else "pass",
        answer=f"No. {covered}" if findings else f"Yes, on the plan{stressed}.",
        actions=[*findings, "Read what the plan approximates, below, before you rely on it."],
        sections=[
            Section(title="The plan", blocks=[_chart(plan), *_tables(years)], is_pictured=True),
            *(
                Section(title=f"Stress path: {label}", blocks=_tables(own))
                for label, own in plan.paths.items()
                if label != PLAN
            ),
            Section(
                title="What the plan approximates",
                blocks=[Text(lead=lead, text=text) for lead, text in _APPROXIMATED.items()],
            ),
        ],
    )


def _chart(plan: CapitalPlan) -> Chart:
    def ratios(years: Sequence[PlanYear]) -> list[float]:
        return [float("nan") if one.solvency_ratio is None else one.solvency_ratio for one in years]

    others = sorted((n for n in plan.paths if n != PLAN), key=lambda n: min(ratios(plan.paths[n])))
    drawn: list[tuple[str, Tone]] = [(PLAN, "main"), *zip(others[: len(_TONES)], cycle(_TONES))]
    layers = [
        Layer(kind="line", x=range(len(own := plan.paths[n])), y=ratios(own), label=n, tone=tone)
        for n, tone in drawn
    ]
    return Chart(
        title="The solvency ratio",
        x_label="Year",
        y_scale="share",
        wide=True,
        layers=[*layers, Layer(kind="across", y=[1], tone="alarm")],
        caption=f"The {len(_TONES)} worst paths are drawn." * (len(others) > len(_TONES)),
    )


def _tables(years: Sequence[PlanYear]) -> list[Block]:
    columns: dict[str, Style] = {
        "Year": "count",
        "Date": "text",
        "Own funds": "amount",
        "SCR": "amount",
    }
    columns |= {"Ratio": "share", "Risk margin": "amount", "Surplus less dividends": "amount"}
    columns |= {"Gain from the path": "amount", "Extrapolated in": "text"}
    table = Table.of(
        "",
        columns,
        [
            (
                y.year,
                str(y.date),
                y.own_funds,
                y.scr,
                y.solvency_ratio,
                y.risk_margin,
                y.retained,
                y.markets,
                ", ".join(y.outside),
            )
            for y in years
        ],
        " ".join(
            f"From year {now.year} the risk margin is by {now.rules}."
            for then, now in pairwise(years)
            if now.rules != then.rules
        ),
    )
    blocks: list[Block] = [table.model_copy(update={"is_whole": True, "like": years[0].scr})]
    if names := list(years[0].entities):
        heads: dict[str, Style] = {f"Year {one.year}": "share" for one in years}
        rows = [(name, *(one.entities[name].solvency_ratio for one in years)) for name in names]
        blocks.append(Table.of("Each entity's ratio", {"Entity": "text", **heads}, rows))
    return blocks
