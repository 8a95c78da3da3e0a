"""The monitor's charts and tables by day."""

import datetime
from collections.abc import Sequence

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.exhibits import Chart, Layer, Style, Table, Tone
from proxylib.monitoring import entity_column
from proxylib.monitoring.daily import MonitorSettings, either, entities_in
from proxylib.report._document import Block, Section, Text
from proxylib.report._standard_formula import FORMULA_LINES

_OUTSIDE = "Outside the zone: extrapolated"
_TONES: tuple[Tone, ...] = ("main", "second", "good", "third", "quiet")
_TOTALS = ("scr_bscr", "scr_market", "scr_life", "scr_equity_1", "scr_equity_2")


def _numbers(dates: "pd.Index[pd.Timestamp] | Sequence[datetime.date]") -> FloatArray:
    return np.array(dates, "datetime64[D]").astype(np.float64)


def _series(
    days: pd.DataFrame, values: "pd.Series[float]", label: str = "", tone: Tone = "main"
) -> list[Layer]:
    """A line, with a dot for a day that has no neighbour to be joined to."""
    x = _numbers(days.index)
    alone = values.notna() & values.shift(1).isna() & values.shift(-1).isna()
    return [
        Layer(kind="line", x=x, y=values, label=label, tone=tone),
        Layer(kind="points", x=x[alone], y=values[alone], tone=tone),
    ]


def _marked(days: pd.DataFrame, values: "pd.Series[float]", label: str = _OUTSIDE) -> Layer:
    known = values.notna()
    return Layer(
        kind="crosses", x=_numbers(days.index)[known], y=values[known], label=label, tone="alarm"
    )


def ratio_section(
    days: pd.DataFrame, settings: MonitorSettings, recalibrated: Sequence[datetime.date]
) -> Section:
    limits = ", ".join(f"{name} {limit:.0%}" for name, limit in settings.limits.items())
    since = [date for date in recalibrated if date >= days.index[0].date()]
    ratio = Chart(
        title="The ratio by day",
        x_label="",
        y_label="Own funds over the SCR",
        x_scale="date",
        y_scale="share",
        wide=True,
        caption=f"The limits are {limits}. The average leaves out days outside the zone.",
        layers=[
            *_series(days, days["ratio"], "Ratio"),
            Layer(
                kind="line",
                x=_numbers(days.index),
                y=days["ratio_average"],
                label="Two-week average",
                tone="second",
            ),
            _marked(days, days["extrapolated_ratio"]),
            Layer(kind="across", y=list(settings.limits.values()), label="Limits", tone="third"),
            Layer(kind="upright", x=_numbers(since), label="Recalibrated", tone="quiet"),
        ],
    )
    amounts = Chart(
        title="Own funds, the SCR and the MCR's corridor",
        x_label="",
        y_label="Amount",
        x_scale="date",
        wide=True,
        layers=[
            *_series(days, days["own_funds"], "Own funds"),
            *_series(days, days["scr"], "SCR", "second"),
            Layer(
                kind="band",
                x=_numbers(days.index),
                y=days["mcr_floor"],
                z=days["mcr_cap"],
                label="25% to 45% of the SCR",
                tone="second",
            ),
            _marked(days, days["extrapolated_own_funds"]),
            _marked(days, days["extrapolated_scr"], ""),
        ],
    )
    return Section(title="The ratio", blocks=[ratio, amounts, *_entities(days)])


def _entities(days: pd.DataFrame) -> list[Block]:
    blocks: list[Block] = []
    rows, last = [], days.iloc[-1]
    for name in entities_in(days):
        ratio, funds, scr = (entity_column(name, one) for one in ("ratio", "own_funds", "scr"))
        layers = [*_series(days, days[ratio]), _marked(days, days[f"extrapolated_{ratio}"])]
        blocks.append(
            Chart(
                title=name,
                x_label="",
                y_label="Ratio",
                x_scale="date",
                y_scale="share",
                layers=layers,
            )
        )
        rows.append((name, last[funds], last[scr], last[ratio]))
    columns: dict[str, Style] = {"Entity": "text", "Eligible own funds": "amount"}
    columns |= {"SCR": "amount", "Ratio": "share"}
    return [*blocks, Table.of("Each entity, on the last day", columns, rows)] if rows else []


def drivers_section(days: pd.DataFrame) -> Section:
    last, x = days.iloc[-1], _numbers(days.index)
    names = [
        c.removeprefix("move_") for c in days.columns if c.startswith("move_") and pd.notna(last[c])
    ]
    charts, reaches, rows = [], [], []
    for name in names:
        moves, low, high = (days[f"{part}_{name}"] for part in ("move", "zone_low", "zone_high"))
        beyond = (moves < low) | (moves > high)
        layers = [
            Layer(kind="band", x=x, y=low, z=high, label="Zone", tone="good"),
            *_series(days, moves),
            _marked(days, moves.where(beyond), "Outside"),
        ]
        charts.append(
            Chart(
                title=name,
                x_label="",
                y_label="Move from the calibration",
                x_scale="date",
                layers=layers,
            )
        )
        move, ends = moves.iloc[-1], (low.iloc[-1], high.iloc[-1])
        reaches.append(move / max(abs(ends[int(move > 0)]), 1e-3 * (ends[1] - ends[0])))
        rows.append(
            (name, "breached" if beyond.iloc[-1] else "within", last[f"level_{name}"], move, *ends)
        )
    shares = np.array(reaches)
    now = Chart(
        title="Each driver against its zone, on the last day",
        x_label="Move, as a share of the way to the zone's edge",
        x_scale="share",
        names=names,
        layers=[
            Layer(kind="bars", x=shares * (np.abs(shares) <= 1)),
            Layer(kind="bars", x=shares * (np.abs(shares) > 1), tone="alarm"),
            Layer(kind="upright", x=[-1, 1], tone="alarm", label="Edge of the zone"),
        ],
    )
    columns: dict[str, Style] = {"Driver": "text", "Status": "status"}
    columns |= dict.fromkeys(["Level", "Move", "Lowest move", "Highest move"], "number")
    carried = f"An earlier price is carried forward for {last['carried_forward']}."
    table = Table.of("On the last day", columns, rows, carried * bool(last["carried_forward"]))
    return Section(title="Drivers", blocks=[table, now, *charts])


def modules_section(days: pd.DataFrame, *, is_formula: bool) -> Section:
    inside = days[days["scr"].notna()]
    title = "SCR by module" if is_formula else "Capital by driver"
    if inside.empty:
        return Section(title=title, blocks=[Text(text="No day is inside the zone.")])
    parts = inside.filter(regex="^scr_").dropna(axis=1, how="all")
    largest = (
        parts.drop(columns=list(_TOTALS) * is_formula, errors="ignore").max().nlargest(len(_TONES))
    )
    lines = [
        layer
        for name, tone in zip(largest.index, _TONES, strict=False)
        for layer in _series(days, days[name], name.removeprefix("scr_"), tone)
    ]
    chart = Chart(
        title="The largest, by day",
        x_label="",
        y_label="Charge" if is_formula else "Loss at the driver's own 1 in 200",
        x_scale="date",
        wide=True,
        layers=lines,
        caption="Days outside the zone are left out." * (len(inside) < len(days)),
    )
    names = {name: name.removeprefix("scr_") for name in parts.columns}
    if is_formula:
        totals = {"scr_equity": "Equity risk", "scr_market": "Market risk", "scr_life": "Life risk"}
        names |= {name: label for name, label in totals.items() if name in names}
        names["scr_bscr"] = "BSCR"
    for name, label in FORMULA_LINES.items():
        if name in inside and (inside[name].abs().max() > 0 or name in ("scr", "own_funds")):
            names[name] = label
    first, last = inside.iloc[0], inside.iloc[-1]
    table = Table.of(
        "On the first and last days inside the zone",
        {
            "Item": "text",
            f"From {inside.index[0]:%Y-%m-%d}": "amount",
            f"To {inside.index[-1]:%Y-%m-%d}": "amount",
            "Change": "amount",
        },
        [
            (label, first[name], last[name], last[name] - first[name])
            for name, label in names.items()
        ],
        f"On the last, the shock to rates that bites is {last['rates_bite']}ward."
        + _adjustments(inside)
        if is_formula
        else "",
    )
    return Section(title=title, blocks=[chart, table])


def _adjustments(days: pd.DataFrame) -> str:
    if "symmetric_adjustment" not in days:
        return ""
    first, last = days["symmetric_adjustment"].iloc[[0, -1]]
    return f" The symmetric adjustment went from {first:.2%} to {last:.2%}."


def history_section(days: pd.DataFrame) -> Section:
    newest = days[::-1]
    dates = pd.DatetimeIndex(newest.index).strftime("%Y-%m-%d")
    columns: dict[str, tuple[str, Style]] = {
        "status": ("Status", "text"),
        "ratio": ("Ratio", "share"),
        "ratio_average": ("Two-week average", "share"),
        "own_funds": ("Own funds", "amount"),
        "scr": ("SCR", "amount"),
        "extrapolated_ratio": ("Extrapolated ratio", "share"),
        "carried_forward": ("Carried forward", "text"),
    }
    if days["basis"].nunique() > 1:
        columns["basis"] = ("Basis", "text")
    blocks: list[Block] = [
        Table.of(
            "Newest first",
            {"Date": "text", **dict(columns.values())},
            zip(dates, *(newest[name] for name in columns), strict=True),
            "proxyflow export RUN history gives every column.",
        )
    ]
    if (is_restated := (newest["restated"] != "").to_numpy()).any():
        rows = zip(
            dates, newest["status"], either(newest, "ratio"), newest["restated"], strict=True
        )
        restated = [row for row, kept in zip(rows, is_restated, strict=True) if kept]
        titles: dict[str, Style] = {
            "Date": "text",
            "Status": "text",
            "Ratio now": "share",
            "Restated on": "text",
        }
        blocks.insert(0, Table.of("Restated days", titles, restated))
    return Section(title="History", blocks=blocks)
