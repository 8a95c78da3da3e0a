"""A projection's paths: all of them, the worst, and the user's own."""

from collections.abc import Sequence
from itertools import cycle

import pandas as pd

from proxylib.exhibits import Chart, Layer, Style, Table, Tone, share
from proxylib.projection import VALUE, ProjectionSettings
from proxylib.report._document import Block, Section, Text
from proxylib.scenarios.real_world import OBSERVED

_LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
_TONES: tuple[Tone, ...] = ("second", "good", "third", "main", "quiet")
_POINTS_SHOWN = 4000


def _fan(paths: pd.DataFrame, figure: str) -> list[Layer]:
    ends = paths.groupby("year")[figure].quantile(pd.Series(_LEVELS)).unstack()
    return [
        Layer(
            kind="band",
            x=ends.index,
            y=ends.iloc[:, i],
            z=ends.iloc[:, -1 - i],
            label="1%, 5% and 25% from each end" * (i == 0),
        )
        for i in range(3)
    ]


def fan_section(paths: pd.DataFrame, settings: ProjectionSettings) -> Section:
    charts: list[Block] = []
    tables: list[Block] = []
    for figure, title in (
        (VALUE, f"The {settings.measure} of the discounted payout"),
        ("reserve", "The reserve"),
    ):
        if figure == VALUE and not settings.assets:
            continue
        by_year = paths.groupby("year")
        means, ends = by_year[figure].mean(), by_year[figure].quantile(pd.Series(_LEVELS)).unstack()
        layers = [
            *_fan(paths, figure),
            Layer(kind="line", x=means.index, y=means, label="Mean", tone="second"),
        ]
        charts.append(Chart(title=title, x_label="Year", layers=layers))
        columns: dict[str, Style] = {"Year": "count", "Mean": "amount"}
        columns |= {f"{level:.0%}": "amount" for level in _LEVELS}
        rows = pd.concat([means, ends, by_year["outside"].mean()], axis=1).itertuples()
        tables.append(Table.of(title, {**columns, "Outside the domain": "share"}, rows))
    last = paths[paths["year"] == settings.years]
    text = (
        f"On {settings.paths:,} real-world paths. Year 0 is simulated directly, and year "
        f"{settings.years} is the payout"
    )
    if settings.assets:
        text += f", which is more than the assets on {share((last['reserve'] > 0).mean())} of them"
    return Section(
        title="The stochastic projection", blocks=[Text(text=text + "."), *charts, *tables]
    )


def drivers_section(paths: pd.DataFrame, settings: ProjectionSettings) -> Section:
    states = paths[paths["year"] == settings.focus][:_POINTS_SHOWN]
    inside, outside = states[~states["outside"]], states[states["outside"]]
    charts: list[Block] = [
        Chart(
            title=f"Against {name}",
            x_label=name,
            y_label="Reserve",
            x_scale="share" if name in OBSERVED else "linear",
            layers=[
                Layer(kind="points", x=inside[name], y=inside["reserve"]),
                Layer(
                    kind="crosses",
                    x=outside[name],
                    y=outside["reserve"],
                    tone="alarm",
                    label="Outside the fitted domain",
                ),
            ],
        )
        for name in dict.fromkeys([*settings.variables, *filter(None, [settings.assets])])
    ]
    return Section(title=f"The reserve in year {settings.focus}", blocks=charts)


def _lines(path: pd.DataFrame, series: Sequence[tuple[str, "pd.Series[float]"]]) -> list[Layer]:
    tones = cycle(("main", *_TONES[:3]))
    return [
        Layer(kind="line", x=path["year"], y=y, label=label, tone=tone)
        for (label, y), tone in zip(series, tones, strict=False)
    ]


def _table(title: str, what: str, paths: pd.DataFrame, settings: ProjectionSettings) -> Table:
    columns: dict[str, tuple[str, Style]] = {"year": ("Year", "count")}
    columns |= {name: (name, "share") for name in OBSERVED}
    columns |= {name: (name, "amount") for name in settings.state}
    columns |= {VALUE: (str(settings.measure), "amount"), "reserve": ("Reserve", "amount")}
    columns |= {"percentile": ("Percentile", "share")} if "percentile" in paths else {}
    marks = paths["outside"].map({True: "OUTSIDE", False: "inside"})
    rows = zip(map(str, paths.index), *(paths[name] for name in columns), marks, strict=True)
    return Table.of(title, {what: "text", **dict(columns.values()), "Fitted domain": "text"}, rows)


def reverse_section(paths: pd.DataFrame, settings: ProjectionSettings) -> Section:
    worst = paths[paths["year"] == settings.focus].nlargest(settings.worst, "reserve")
    so_far, parts = paths[paths["year"] <= settings.focus], []
    for rank, number in enumerate(worst.index, start=1):
        path = so_far.loc[[number]]
        rates = [
            ("1-year rate", path["rate_level"]),
            ("10-year rate", path["rate_level"] + path["rate_slope"]),
        ]
        sheet = [(f"{settings.measure} of the payout", path[VALUE])]
        sheet += [("Assets", path[settings.assets])] if settings.assets else []
        beyond = path[path["outside"]]
        marks = Layer(
            kind="crosses",
            x=beyond["year"],
            y=beyond[VALUE],
            tone="alarm",
            label="Outside the fitted domain",
        )
        cycles = (
            "Its worst year for downgrades and defaults is "
            f"{-path['credit_cycle'].min():.1f} standard deviations worse than the median."
        )
        blocks: list[Block] = [
            Chart(
                title="The economy",
                x_label="Year",
                y_scale="share",
                layers=_lines(path, [*rates, ("BBB spread", path["spread"])]),
                caption=cycles,
            ),
            Chart(title="The balance sheet", x_label="Year", layers=[*_lines(path, sheet), marks]),
        ]
        parts.append(
            Section(
                title=f"Worst {rank}: path {number}",
                blocks=blocks[: 2 * (rank <= 3)] or [_table("", "Path", path, settings)],
            )
        )
    table = _table(f"The highest reserves in year {settings.focus}", "Path", worst, settings)
    return Section(title="Reverse stress tests", blocks=[table], parts=parts)


def stress_section(
    stressed: pd.DataFrame, paths: pd.DataFrame, settings: ProjectionSettings
) -> Section:
    named = list(stressed.groupby(level=0, sort=False))
    beyond = stressed[stressed["outside"]]
    fan = _fan(paths[paths["year"] <= stressed["year"].max()], "reserve")
    charts: list[Block] = []
    for first in range(0, min(len(named), 12), 3):
        some = named[first : first + 3]
        lines = [
            Layer(kind="line", x=p["year"], y=p["reserve"], label=str(name), tone=tone)
            for (name, p), tone in zip(some, _TONES, strict=False)
        ]
        own = beyond[beyond.index.isin([name for name, _ in some])]
        marks = Layer(
            kind="crosses",
            x=own["year"],
            y=own["reserve"],
            tone="alarm",
            label="Outside the fitted domain",
        )
        charts.append(
            Chart(
                title="The reserve, beside the stochastic run",
                x_label="Year",
                wide=True,
                layers=[*fan, *lines, marks],
            )
        )
    table = _table("By year", "Stress", stressed[stressed["year"] > 0], settings)
    return Section(title="Stress paths", blocks=[*charts, table])
