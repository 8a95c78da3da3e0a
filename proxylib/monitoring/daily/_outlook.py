"""From the last day: how the ratio came here, and where it could go (section 4.2.4)."""

import datetime
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.exhibits import Result, Values
from proxylib.monitoring._gauge import Gauge, on_date, ratio_of
from proxylib.monitoring._move import Move
from proxylib.monitoring.daily._period import Period
from proxylib.monitoring.daily._settings import Anticipation
from proxylib.scenarios import Driver


class Case(Result):
    name: str
    own_funds: float
    scr: float
    ratio: float
    # The drivers that are beyond their zone.
    outside: list[str]


class Sensitivity(Result):
    """The ratio along one driver, or over two, row by row."""

    drivers: list[str]
    moves: list[Values]
    ratios: Values


class Outlook(Result):
    date: datetime.date
    # The last day's moves, brought to the edge of the zone if they are beyond it.
    centre: dict[str, float]
    # From the calibration to the last day, a driver at a time.
    attribution: list[Case]
    anticipations: list[Case]
    sensitivities: list[Sensitivity]


def outlook(
    gauge: Gauge,
    period: Period,
    levels: pd.DataFrame,
    drivers: Mapping[str, Driver],
    anticipations: Sequence[Anticipation],
) -> Outlook:
    """`levels` has the last day alone."""
    date, today = levels.index[0].date(), period.moves(levels, drivers).reset_index(drop=True)

    def cases(names: Sequence[str], moves: pd.DataFrame, day: datetime.date) -> list[Case]:
        figures, outside = on_date(gauge, moves, day), period.outside(moves).to_numpy()
        rows = zip(
            names, figures["own_funds"], figures["scr"], ratio_of(figures), outside, strict=True
        )
        return [
            Case(
                name=name,
                own_funds=funds,
                scr=scr,
                ratio=ratio,
                outside=list(moves.columns[beyond]),
            )
            for name, funds, scr, ratio, beyond in rows
        ]

    moved = [name for name in today.columns if today[name].iloc[0]]
    path = pd.concat([today * today.columns.isin(moved[:count]) for count in range(len(moved) + 1)])
    opening = cases(["Calibration"], path[:1], period.date)
    attribution = cases(["New rules", *moved], path.reset_index(drop=True), date)
    if np.isclose(attribution[0].scr, opening[0].scr, rtol=1e-9):
        del attribution[0]

    foreseen = []
    if anticipations:
        further = pd.DataFrame(
            [one.stress for one in anticipations], columns=today.columns, dtype=float
        )
        now = Move.of(drivers, {name: float(today[name].iloc[0]) for name in moved})
        foreseen = cases(
            [one.name for one in anticipations], now.composed(further.fillna(0.0)), date
        )

    centre = dict(
        zip(today.columns, np.clip(today.iloc[0], period.zone.low, period.zone.high), strict=True)
    )
    watched = list(today.columns if gauge.is_quick else levels.columns)
    lines = [_sensitivity(gauge, period, centre, date, [name]) for name in watched]
    largest = [s.drivers[0] for s in sorted(lines, key=lambda s: -np.nan_to_num(np.ptp(s.ratios)))]
    pairs = combinations(largest[: 3 if gauge.is_quick else 2], 2)
    return Outlook(
        date=date,
        centre=centre,
        attribution=opening + attribution,
        anticipations=foreseen,
        sensitivities=lines + [_sensitivity(gauge, period, centre, date, pair) for pair in pairs],
    )


def _sensitivity(
    gauge: Gauge,
    period: Period,
    centre: Mapping[str, float],
    date: datetime.date,
    names: Sequence[str],
) -> Sensitivity:
    zone, points = period.zone, 21 if gauge.is_quick else 9 - 2 * len(names)
    places = [zone.drivers.index(name) for name in names]
    axes: list[FloatArray] = [np.linspace(zone.low[i], zone.high[i], points) for i in places]
    grid = {name: axis.ravel() for name, axis in zip(names, np.meshgrid(*axes), strict=True)}
    ratios = ratio_of(on_date(gauge, pd.DataFrame({**centre, **grid}), date))
    return Sensitivity(drivers=list(names), moves=axes, ratios=ratios)
