"""How the paths spread out, and how they move together."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.exhibits import Chart, Layer, Table
from proxylib.scenarios.esg._claims import LIMIT
from proxylib.scenarios.esg._generator import Esg
from proxylib.scenarios.esg._paths import Paths
from proxylib.scenarios.esg._settings import CORRELATED_TERM, FACTORS

_PATHS = 5000
# By which a file's correlation may differ from the study's, beside chance.
_LOOSE = 0.1
_VOLATILITY = "volatility"


def yearly(esg: Esg, stresses: pd.DataFrame, count: int) -> dict[str, FloatArray]:
    """Each factor that moves, by path and whole year."""
    blocks = [dict(_series(esg, paths)) for _, paths in esg.paths(stresses, min(count, _PATHS))]
    series = {name: np.vstack([block[name] for block in blocks]) for name in blocks[0]}
    return {name: own for name, own in series.items() if np.ptp(own[:, -1]) > 1e-9}


def _series(esg: Esg, paths: Paths) -> Iterator[tuple[str, FloatArray]]:
    trials, at = esg.trials, np.s_[:, :: esg.model.steps_a_year]
    yield "discount", paths.discount[at]
    if term := min(CORRELATED_TERM, esg.longest):
        free = paths.yearly_bond(term)
        yield "rates", free ** (-1 / term) - 1
    if not trials or trials.has("equity"):
        yield "equity", paths.equity[at]
    if paths.heston is not None:
        yield _VOLATILITY, np.sqrt(np.diff(paths.equity_variance[at]))
    for issuer in ("corporate", "sovereign") if not trials else ():
        yield issuer, np.log(free / paths.yearly_bond(term, issuer)) / term
    yield "inflation", np.diff(np.log(paths.prices[at]))
    if not trials:
        yield "break-even", np.log(paths.yearly_bond(term, "inflation") / free)


def fans(esg: Esg, series: Mapping[str, FloatArray]) -> Iterator[Chart]:
    term = min(CORRELATED_TERM, esg.longest)
    titles = {
        "rates": f"The {term:g}-year rate",
        "equity": "The equity index",
        _VOLATILITY: "Equity's volatility in each year",
        "corporate": "The corporate spread",
        "sovereign": "The sovereign spread",
        "inflation": "Inflation in each year",
    }
    for name in [name for name in titles if name in series]:
        low, lower, middle, higher, high = np.percentile(series[name], [1, 25, 50, 75, 99], axis=0)
        years = np.arange(esg.model.years + 1)[-len(middle) :]
        yield Chart(
            title=titles[name],
            x_label="Years",
            y_scale="log" if name == "equity" else "share",
            layers=[
                Layer(kind="band", x=years, y=low, z=high, tone="quiet", label="1% to 99%"),
                Layer(kind="band", x=years, y=lower, z=higher, label="25% to 75%"),
                Layer(kind="line", x=years, y=middle, label="Median"),
            ],
        )


def achieved(esg: Esg, series: Mapping[str, FloatArray]) -> tuple[Table, list[tuple[object, ...]]]:
    """The correlations of yearly moves; and for a file, a check of each that the study gives."""
    levels = {name: series[name] for name in FACTORS if name in series}
    if "equity" in levels:
        levels["equity"] = np.log(levels["equity"] * series.get("discount", 1.0))
    if "inflation" in levels:
        levels["inflation"] = series.get("break-even", levels["inflation"])
    moves = {name: np.diff(own - own.mean(axis=0)) for name, own in levels.items()}
    model, rows, checks = esg.model, [], list[tuple[object, ...]]()
    said = {frozenset((one, two)) for one, others in model.correlation.items() for two in others}
    for one, other in combinations([name for name in moves if moves[name].size], 2):
        years = min(moves[one].shape[1], moves[other].shape[1])
        found = np.corrcoef(*(moves[name][:, -years:].ravel() for name in (one, other)))[0, 1]
        error = (1 - found**2) / np.sqrt(len(moves[one]) * years / 2)
        given = model.matrix()[FACTORS.index(one), FACTORS.index(other)]
        is_given = not esg.trials or {one, other} in said
        rows.append((f"{one} and {other}", given if is_given else None, found, error))
        if esg.trials and is_given:
            score = max(abs(found - given) - _LOOSE, 0) / max(error, 1e-9)
            status = "pass" if score < LIMIT else "fail"
            name = f"the correlation of {one} and {other}"
            checks.append((name, status, given, found, error, round(score, 2)))
    table = Table.of(
        "Correlations of yearly moves",
        {"Factors": "text", "Given": "amount", "Achieved": "amount", "Standard error": "amount"},
        rows,
        "Equity's move is its return over cash. Mean reversion and a moving volatility both make "
        "these weaker than the correlations from moment to moment, which are given.",
    )
    return table.model_copy(update={"like": 1.0}), checks


def diluted(esg: Esg, table: Table) -> Iterator[str]:
    """Equity's large moves come when its variance is high, and other factors' do not."""
    for pair, given, found, _ in table.rows if esg.model.equity.heston else ():
        if isinstance(given, float) and isinstance(found, float) and abs(given - found) > _LOOSE:
            yield (
                f"Under Heston's model the correlation of {pair} is {found:.2f} over a year, "
                f"though it is {given:g} from moment to moment."
            )
