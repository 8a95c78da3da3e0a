"""Paths, ours or a vendor's, against what they must average to."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from pydantic import Field

from proxylib.exhibits import Chart, Layer, Result, Table
from proxylib.scenarios.esg._claims import (
    DRIFT,
    LIMIT,
    SLACK,
    Claim,
    Found,
    correlations,
    martingales,
)
from proxylib.scenarios.esg._fans import achieved, diluted, fans, yearly
from proxylib.scenarios.esg._flaws import flaws
from proxylib.scenarios.esg._generator import Esg
from proxylib.scenarios.esg._repricing import repricings
from proxylib.scenarios.esg._vendor import Trials

PATHS = 20_000
_MOST_CHARTS = 6
# A drift of this size matters, and a test finds one of 1.28 errors past its limit 9 times in 10.
_MATERIAL, _POWER = 0.002, 1.28


class EsgChecks(Result):
    table: Table
    # Of the martingale tests.
    charts: list[Chart]
    paths: int = PATHS
    repriced: list[tuple[Table, Chart]] = Field(default_factory=list)
    correlations: Table | None = None
    fans: list[Chart] = Field(default_factory=list)
    doubts: list[str] = Field(default_factory=list)
    # What each check that has no figures found wrong.
    flaws: dict[str, str] = Field(default_factory=dict)

    def failures(self) -> list[str]:
        failed = [row for row in self.table.rows if row[1] == "fail"]
        return [
            f"The ESG check fails for {name}: {self.flaws[name]}."
            if name in self.flaws
            else f"The ESG check fails for {name}: the paths give {found:.4g} for {exact:.4g}"
            + (f", which is {score:.1f} standard errors out." if error else ".")
            for name, _, exact, found, error, score in failed
        ]


def check_esg(
    esg: Esg, stresses: pd.DataFrame, leakage: Mapping[str, tuple[float, float]], count: int = PATHS
) -> EsgChecks:
    """In one scenario, and as priced: real-world paths are checked without their premiums.

    `leakage` has each model's mean leakage and its standard error. All of a file is checked.
    """
    esg = esg.model_copy(update={"model": esg.model.model_copy(update={"measure": "risk-neutral"})})
    count, options = esg.trials.paired if esg.trials else count, list(repricings(esg, stresses))
    claims = [*martingales(esg, esg.start(stresses)), *(one.claim(esg) for one in options)]
    claims += correlations(esg)
    found = dict(
        zip((one.name for one in claims), _means(esg, stresses, claims, count), strict=True)
    )
    judged = [one for one in claims if not np.isnan(one.exact).all()]
    rows = [_row(one, found[one.name]) for one in judged]
    series = yearly(esg, stresses, count)
    table, more = achieved(esg, series)
    rows += more
    if esg.trials and (gap := esg.trials.known.cash_gap) is not None:
        rate, name = np.array([gap * esg.model.steps_a_year]), "the deflator's gap from cash"
        rows.append(_row(Claim(name, np.asarray, np.zeros(1), SLACK), Found(rate, np.zeros(1))))
    wrong = dict(flaws(esg.trials)) if esg.trials else {}
    rows += [(name, "fail" if text else "pass", *[None] * 4) for name, text in wrong.items()]
    for name, pair in leakage.items():
        rows.append(_row(Claim(name, np.asarray, np.zeros(1)), Found(*np.array(pair)[:, None])))
    moving = [c for c in claims if c.times is not None and found[c.name].error.max() > 1e-9]
    if len(moving) > _MOST_CHARTS:
        moving = moving[:2] + moving[2:][:: -(-(len(moving) - 2) // (_MOST_CHARTS - 2))]
    return EsgChecks(
        table=_table(rows, esg, count),
        charts=[_chart(one, found[one.name]) for one in moving],
        paths=count,
        flaws=wrong,
        repriced=[one.exhibits(found[one.name]) for one in options],
        correlations=table if table.rows else None,
        fans=list(fans(esg, series)),
        doubts=list(_doubts(esg.trials, claims, found) if esg.trials else diluted(esg, table)),
    )


def _means(esg: Esg, stresses: pd.DataFrame, claims: Sequence[Claim], count: int) -> list[Found]:
    centres = [np.nan_to_num(one.exact) for one in claims]
    sums = [np.zeros((2, len(centre))) for centre in centres]
    for _, paths in esg.paths(stresses, count):
        for one, centre, own in zip(claims, centres, sums, strict=True):
            gaps = one.payoff(paths).reshape(-1, 2, len(centre)).mean(axis=1) - centre
            own += [gaps.sum(axis=0), (gaps**2).sum(axis=0)]
    return [
        Found(centre + gap, np.sqrt(np.maximum(square - gap**2, 0) / (count // 2 - 1)))
        for centre, (gap, square) in zip(centres, (s / (count // 2) for s in sums), strict=True)
    ]


def _row(claim: Claim, found: Found) -> tuple[object, ...]:
    """At the figure that is furthest out."""
    least, gaps = 1e-9 * np.maximum(np.abs(claim.exact), 1), np.abs(found.mean - claim.exact)
    scores = np.maximum(gaps - claim.allowed, 0) / np.maximum(found.error, least)
    far = int(np.nanargmax(scores if np.nanmax(scores) else gaps))
    error, status = found.error[far], "pass" if scores[far] < claim.limit else "fail"
    is_sure = error <= least[far] and bool(np.any(claim.allowed) or status == "fail")
    score = None if is_sure else round(scores[far], 2)
    return claim.name, status, claim.exact[far], found.mean[far], 0.0 if is_sure else error, score


def _table(rows: list[tuple[object, ...]], esg: Esg, count: int) -> Table:
    note = f"By {count:,} paths from the base. A check fails at {LIMIT} standard errors"
    if esg.trials:
        note += (
            f", or 2.58 for the drift. They are counted beyond {1e4 * SLACK:g} bp a year in a "
            f"price, and {esg.trials.settings.tolerance:.0%} of a volatility"
        )
    return Table.of(
        "Each check, where it is furthest out",
        {
            "Check": "text",
            "Status": "status",
            "Exact": "number",
            "Simulated": "number",
            "Standard error": "number",
            "Errors out": "number",
        },
        rows,
        note + ".",
    )


def _doubts(trials: Trials, claims: Sequence[Claim], found: Mapping[str, Found]) -> Iterator[str]:
    """What a file's checks could not see."""
    for role, name in (("equity", "an equity index"), ("risk-free", "a bond's price or rate")):
        if not trials.has(role):
            yield f"No series of the file has the name of {name}, so none is checked."
    for one in claims:
        if np.isnan(one.exact).all():
            yield (
                f"The file's {one.name} are not checked, for the study gives neither quotes nor a "
                "volatility for them."
            )
        least = (one.limit + _POWER) * found[one.name].error[0]
        if one.name == DRIFT and (least := least + np.max(one.allowed)) > _MATERIAL:
            yield (
                f"The file has too few trials to show a drift in equity of under "
                f"{1e4 * least:.0f} bp a year."
            )


def _chart(claim: Claim, found: Found) -> Chart:
    band = (3 * found.error + claim.allowed) / claim.exact
    label = "3 standard errors" + ", and the allowance" * bool(np.any(claim.allowed))
    return Chart(
        title=f"Martingale test of {claim.name}",
        x_label="Years",
        y_label="Mean over today's price, less 1",
        y_scale="share",
        layers=[
            Layer(kind="band", x=claim.times, y=-band, z=band, tone="quiet", label=label),
            Layer(kind="line", x=claim.times, y=found.mean / claim.exact - 1),
        ],
    )
