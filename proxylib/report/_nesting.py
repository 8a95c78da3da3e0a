"""What reports say of inner paths."""

from collections.abc import Mapping, Sequence

import pandas as pd

from proxylib.errors import InputError
from proxylib.exhibits import Chart, Layer, Table, shown
from proxylib.fitting import Proxy, intervals, regression_of
from proxylib.replication import Portfolios
from proxylib.report._document import Block, Document, Figure, Section, Text
from proxylib.report._esg import EsgEvidence, esg_sections
from proxylib.validation import Split

_SETS = {
    "fitting": "in the fit",
    "round-1": "in the first round",
    "round-2": "in later rounds",
    "validation": "in validation",
    "base": "in the base",
}


def with_inner_paths(
    document: Document, evidence: EsgEvidence, paths: Mapping[str, int], more: Sequence[Section]
) -> Document:
    """`paths` are those of each scenario, by the name of its set."""
    counts = ", ".join(f"{paths[name]:,} {where}" for name, where in _SETS.items() if name in paths)
    budget = Text(text=f"The paths are {evidence.esg.model.measure}. A scenario has {counts}.")
    failures, parts = evidence.checks.failures(), [*esg_sections(evidence), *more]
    changes: dict[str, object] = {
        "sections": [*document.sections, Section(title="Inner paths", blocks=[budget], parts=parts)]
    }
    if failures:
        changes["status"] = "fail"
        changes["answer"] = (
            "Not as it stands: the paths or the model that uses them fail a check. Of the "
            f"proxy itself: {document.answer}"
        )
        changes["actions"] = [
            *failures,
            *(a for a in document.actions if not a.startswith("The tests call for no")),
        ]
    return document.model_copy(update=changes)


def portfolio_section(found: Portfolios) -> Section:
    tables: list[Block] = [
        Table.of(
            f"The portfolio of {name}, in the base",
            {"Instrument": "text", "Units": "amount", "Price": "number", "Value": "amount"},
            sorted(((*row, row[1] * row[2]) for row in rows), key=lambda row: -abs(row[-1])),
            f"It matches {shown(found.chosen[name].matched, 'share')} of the results' variance, "
            "path by path. A strike is a level of the index, which is 1 today.",
        )
        for name, rows in found.holdings.items()
    ]
    return Section(title="The replicating portfolio", blocks=tables)


def intervals_section(proxy: Proxy, fitting: pd.DataFrame, places: pd.DataFrame) -> Section:
    """`places` are scenarios, by name, at which to give the proxy's intervals."""
    blocks = [b for name in proxy.functions for b in _intervals(proxy, name, fitting, places)]
    return Section(title="Confidence intervals", blocks=blocks)


def _intervals(proxy: Proxy, name: str, fitting: pd.DataFrame, places: pd.DataFrame) -> list[Block]:
    try:
        regression = regression_of(proxy, name, fitting)
    except InputError as error:
        return [Text(text=str(error))]
    table = intervals(proxy, regression, places)
    halves = [table[f"{kind}_high"] - table["least_squares"] for kind in ("constant", "white")]
    if halves[1].max() <= 1e-9 * table["least_squares"].abs().max():
        return [Text(text=f'"{name}" has no noise.')]
    statistic, p_value = regression.breusch_pagan()
    return [
        Table.of(
            f"95% intervals of {name}",
            {
                "Scenario": "text",
                "Proxy": "amount",
                "Least squares": "amount",
                "± constant variance": "amount",
                "± White": "amount",
            },
            zip(
                places.index,
                proxy.predict(places)[name],
                table["least_squares"],
                *halves,
                strict=True,
            ),
            f"Breusch and Pagan's statistic is {statistic:.4g} (p {shown(p_value, 'p')}); where "
            "that rejects a constant variance, use White's. Neither allows for a missing term.",
        )
    ]


def nesting_report(
    name: str, splits: Sequence[Split], sizes: Sequence[tuple[int, int]]
) -> Document:
    labels = [f"{outer:,} × {inner:,}" for outer, inner in sizes]
    wins = sum(split.rmse[0] < split.rmse[1] for split in splits)
    counts = [len(split.drivers) for split in splits]

    portfolios = [split.portfolio_rmse for split in splits if split.portfolio_rmse is not None]
    best = sum(own < min(split.rmse) for own, split in zip(portfolios, splits, strict=False))

    def chart(title: str, pairs: list[tuple[float, float]], others: Sequence[float] = ()) -> Chart:
        places = range(len(splits))
        return Chart(
            title=title,
            x_label="Own funds",
            names=[f"{count} driver{'s' * (count > 1)}" for count in counts],
            layers=[
                Layer(kind="upright", x=[0], tone="quiet"),
                Layer(kind="points", x=[p[0] for p in pairs], y=places, label="LSMC"),
                Layer(
                    kind="points",
                    x=[p[1] for p in pairs],
                    y=places,
                    tone="second",
                    label="Curve fitting",
                ),
                Layer(
                    kind="points",
                    x=others,
                    y=places[: len(others)],
                    tone="third",
                    label="Replicating portfolio",
                ),
            ],
        )

    blocks: list[Block] = [
        chart("RMSE against the true value", [split.rmse for split in splits], portfolios),
        chart("Mean standard error, by White", [split.white_standard_error for split in splits]),
        Table.of(
            "Intervals",
            {
                "Drivers": "count",
                "Breusch-Pagan": "number",
                "p": "p",
                "LSMC's shorter, constant variance": "share",
                "LSMC's shorter, White": "share",
            },
            [
                (
                    len(s.drivers),
                    s.breusch_pagan,
                    s.breusch_pagan_p,
                    s.shorter_constant,
                    s.shorter_white,
                )
                for s in splits
            ],
            "Shares are of LSMC's outer scenarios. With few scenarios White's intervals are too "
            "short.",
        ),
    ]
    return Document(
        title=name,
        kind="LSMC against curve fitting",
        figures=[
            Figure(label=label, value=size, note="outer × inner")
            for label, size in zip(("LSMC", "Curve fitting"), labels, strict=True)
        ],
        question="Which spends the budget better?",
        status="pass",
        answer=f"LSMC is nearer the true value than curve fitting in {wins} of {len(splits)} cases."
        + f" A replicating portfolio, on LSMC's paths, is nearest in {best}." * bool(portfolios)
        + " Each is one draw, so try other seeds before you rely on a small gap.",
        actions=["Set fit.scenarios and esg.inner to the split that you choose."],
        overview=Table.of(
            "",
            {
                "Drivers": "text",
                "Terms": "count",
                "RMSE of LSMC": "amount",
                "RMSE of curve fitting": "amount",
                "RMSE of a replicating portfolio": "amount",
            },
            [(", ".join(s.drivers), s.terms, *s.rmse, s.portfolio_rmse) for s in splits],
            "The true value is that of many paths, whose own error is taken out. 0 is too small "
            "to tell from that error.",
        ),
        sections=[Section(title="Comparison", blocks=blocks)],
    )
