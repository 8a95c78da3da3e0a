"""The table of days. A day outside the zone has no figure in any ordinary column."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from proxylib.headline import Headline
from proxylib.monitoring._gauge import Gauge, entity_column, ratio_of
from proxylib.monitoring.daily._period import Period
from proxylib.rules import as_published
from proxylib.scenarios import Driver

ORDINARY = "in zone"
HEADLINE = ("ratio", "own_funds", "scr")
_AVERAGE = "14D"


def daily_figures(
    gauge: Gauge,
    period: Period,
    levels: pd.DataFrame,
    drivers: Mapping[str, Driver],
    max_age_months: int,
) -> pd.DataFrame:
    days, zone = pd.DatetimeIndex(levels.index), period.zone
    moves = period.moves(levels, drivers)
    figures = gauge.figures(moves, days)
    figures.insert(0, "ratio", ratio_of(figures))
    for place, name in enumerate(("mcr_floor", "mcr_cap")):
        usual = as_published("2015").mcr.corridor[place] * figures["scr"]
        figures.insert(len(HEADLINE) + place, name, figures.pop(name) if name in figures else usual)

    outside = period.outside(moves).to_numpy()
    is_out, names = np.asarray(outside.any(axis=1)), np.array(zone.drivers)
    status = np.full(len(days), ORDINARY, object)
    status[is_out] = ["OUTSIDE ZONE: " + ", ".join(names[row]) for row in outside[is_out]]
    status[days > period.expiry(max_age_months)] += "; calibration too old"
    if not period.is_validated:
        status += "; proxies failed validation"
    table: dict[str, object] = {
        "status": pd.Series(status, days, "str"),
        **figures[~is_out].reindex(days),
    }
    marked = [*HEADLINE, *(name for name in figures.columns if name.startswith("entity_"))]
    table |= {f"extrapolated_{name}": figures[name].where(is_out) for name in marked}
    table["basis"] = figures["basis"]
    table["calibration"] = pd.Series(period.date.isoformat(), days)
    for name, low, high in zip(zone.drivers, zone.low, zone.high, strict=True):
        if name in levels:
            table |= {f"level_{name}": levels[name], f"move_{name}": moves[name]}
            table |= {f"zone_low_{name}": low, f"zone_high_{name}": high}
    return pd.DataFrame(table)


def last_headline(days: pd.DataFrame) -> Headline:
    last = days.iloc[-1]
    if pd.isna(last["scr"]):
        return Headline.of(None, None, f"{last['basis']}; {last['status']}")
    return Headline.of(float(last["own_funds"]), float(last["scr"]), last["basis"])


def entities_in(days: pd.DataFrame) -> list[str]:
    """Those of the last day."""
    start = entity_column("", "scr")
    names = [name for name in days.columns if name.startswith(start)]
    return [name.removeprefix(start) for name in names if either(days, name).notna().iloc[-1]]


def either(history: pd.DataFrame, figure: str) -> "pd.Series[float]":
    """The ordinary figure or else the extrapolated, for a use that marks which it is."""
    return history[figure].fillna(history[f"extrapolated_{figure}"])


def merged(
    previous: pd.DataFrame | None,
    fresh: pd.DataFrame,
    start: pd.Timestamp,
    end: pd.Timestamp,
    stamp: str,
) -> pd.DataFrame:
    """`fresh` replaces the days from `start` to `end`. Each that it changes says so, for good."""
    history = fresh.assign(restated="")
    if previous is not None:
        history["restated"] = previous["restated"].reindex(fresh.index, fill_value="")
        changed = restated_days(previous, fresh)
        for day, cause in changed[changed.index.isin(fresh.index)].items():
            was = previous.loc[[day]]
            mark = ", extrapolated" * bool(was["ratio"].isna().all())
            note = f"{stamp}: {cause}; the ratio was {either(was, 'ratio').iloc[0]:.1%}{mark}."
            history.loc[history.index == day, "restated"] = (
                f"{was['restated'].iloc[0]} {note}".strip()
            )
        kept = previous[(previous.index < start) | (previous.index > end)]
        history = pd.concat([history, kept.drop(columns="ratio_average")]).sort_index()
    # No average takes in two sets of rules, or both the Standard Formula and an internal model.
    rules = history["basis"].str.extract("^(Standard Formula.*?(?:2027|UK)|Standard)")[0].fillna("")
    spells = history["ratio"].groupby((rules != rules.shift()).cumsum())
    average = spells.transform(lambda own: own.rolling(_AVERAGE).mean()).where(
        history["ratio"].notna()
    )
    history.insert(2, "ratio_average", average)
    return history


def restated_days(previous: pd.DataFrame, fresh: pd.DataFrame) -> "pd.Series[str]":
    """The cause, for each earlier day within the span of `fresh` that is no longer as it was."""
    old = previous.loc[fresh.index[0] : fresh.index[-1]]
    new = fresh.reindex(old.index)

    def differ(before: "pd.Series[float]", after: "pd.Series[float]") -> "pd.Series[bool]":
        return pd.Series(~np.isclose(before, after, rtol=1e-9, atol=0, equal_nan=True), old.index)

    moved = pd.DataFrame(
        {
            name.removeprefix("level_"): differ(old[name], new[name]) & old[name].notna()
            for name in old.columns.intersection(new.columns)
            if name.startswith("level_")
        },
        old.index,
        dtype=bool,
    )
    changed = moved.any(axis=1) | (old["status"] != new["status"])
    shared = old.columns.intersection(new.columns)
    for figure in [*HEADLINE, *shared[shared.str.startswith("entity_")]]:
        changed |= differ(either(old, figure), either(new, figure))
    names = [", ".join(moved.columns[row]) for row in moved.to_numpy()]
    other = "the calibration or the study changed"
    causes = pd.Series(
        [f"the price of {n} changed" if n else other for n in names], old.index, "str"
    )
    causes[~old.index.isin(fresh.index)] = "the day is no longer in the market files"
    return causes[changed]
