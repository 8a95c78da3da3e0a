"""Chain ladder, with Mack's standard error to run-off and Merz and Wüthrich's over one year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.errors import InputError
from proxylib.exhibits import Table, amount
from proxylib.review._part import Part, toml_table


@dataclass(frozen=True, eq=False)
class ReserveRisk:
    reserve: float
    mack_se: float
    one_year_se: float
    factors: FloatArray
    # By origin: latest, ultimate, reserve, mack_se and one_year_se.
    origins: pd.DataFrame

    def distribution(self, *, relative: bool) -> dict[str, str | float]:
        """Of the change in the reserve over a year: lognormal, with a mean of 0."""
        if self.reserve <= 0 or self.one_year_se <= 0:
            raise InputError("the triangle has no reserve, or no risk, to make a driver of.")
        size, ratio = 1.0 if relative else self.reserve, 1 + (self.one_year_se / self.reserve) ** 2
        return {
            "name": "lognorm",
            "s": float(np.sqrt(np.log(ratio))),
            "loc": -size,
            "scale": size / ratio**0.5,
        }


def reserve_risk(triangle: pd.DataFrame, source: str = "The triangle") -> ReserveRisk:
    """`triangle` has `origin`, `lag` and the cumulative `value`. The last lag is ultimate."""
    wide = triangle.pivot(index="origin", columns="lag", values="value")
    origins, lags = wide.shape
    if lags < 4:
        raise InputError(f"{source} has {lags} lags. Mack's variances need at least 4.")
    known = wide.notna().sum(axis=1).to_numpy()
    expected = np.minimum(lags, known[-1] + np.arange(origins)[::-1])
    for row in np.flatnonzero(known != expected).tolist():
        raise InputError(
            f"{source}: origin {wide.index[row]} has {known[row]} lags, where the last diagonal "
            f"calls for {expected[row]}. Origins and lags must be of one period, such as years."
        )
    for row, lag in np.argwhere(wide.to_numpy() <= 0):
        raise InputError(
            f"{source}: origin {wide.index[row]} has {wide.iloc[row, lag]:g} at lag {lag + 1}. "
            "Mack's model needs amounts above 0."
        )
    reserve, to_run_off, one_year, factors, by_origin = mack(wide.to_numpy())
    columns = ["latest", "ultimate", "reserve", "mack_se", "one_year_se"]
    return ReserveRisk(
        reserve, to_run_off, one_year, factors, pd.DataFrame(by_origin, wide.index, columns)
    )


def mack(claims: FloatArray) -> tuple[float, float, float, FloatArray, FloatArray]:
    """`claims` is by origin and lag, with NaN for the future."""
    before, after = np.where(np.isnan(claims[:, 1:]), np.nan, claims[:, :-1]), claims[:, 1:]
    volumes, counts = np.nansum(before, axis=0), np.sum(~np.isnan(after), axis=0)
    factors = np.nansum(after, axis=0) / volumes
    variances = np.nansum(before * (after / before - factors) ** 2, axis=0) / np.maximum(
        counts - 1, 1
    )
    if counts[-1] == 1:  # Mack's rule, where one observation gives no variance
        older, newer = variances[-3:-1]
        variances[-1] = min(newer**2 / older, older, newer) if older else 0.0

    last = np.sum(~np.isnan(claims), axis=1) - 1
    latest, to_go = claims[np.arange(len(claims)), last], np.r_[np.cumprod(factors[::-1])[::-1], 1]
    ultimates = latest * to_go[last]
    lags = np.arange(len(factors))
    relative = variances / factors**2
    is_next, is_later = lags == last[:, None], lags > last[:, None]
    # A year's data move a later factor by the share that the new diagonal has in it.
    diagonal = latest @ is_next
    errors = []
    for process, estimation in (
        (is_next | is_later, is_next | is_later),
        (is_next, is_next + is_later * diagonal / (volumes + diagonal)),
    ):
        own = ultimates * (process @ (relative * to_go[:-1]))
        shared = estimation @ (relative / volumes)
        younger = np.cumsum(ultimates[::-1])[::-1] - ultimates
        each = own + ultimates**2 * shared
        errors.append(
            (np.sqrt(each), float(np.sqrt(each.sum() + 2 * (ultimates * shared) @ younger)))
        )
    by_origin = np.c_[latest, ultimates, ultimates - latest, errors[0][0], errors[1][0]]
    return float(np.sum(ultimates - latest)), errors[0][1], errors[1][1], factors, by_origin


def reserve_part(risk: ReserveRisk) -> Part:
    figures = {"reserve": risk.reserve, "mack_se": risk.mack_se, "one_year_se": risk.one_year_se}
    table = Table.of(
        "Chain ladder",
        {
            "Origin": "text",
            "Latest": "amount",
            "Ultimate": "amount",
            "Reserve": "amount",
            "Mack's standard error": "amount",
            "Over one year": "amount",
        },
        [
            ("All", *risk.origins[["latest", "ultimate"]].sum(), *figures.values()),
            *risk.origins.itertuples(),
        ],
    )
    is_usable = min(risk.reserve, risk.one_year_se) > 0
    keys = (
        {
            "stress": "relative",
            "base": risk.reserve,
            "distribution": risk.distribution(relative=True),
        }
        if is_usable
        else {}
    )
    return Part(
        summary=f"The reserve is {amount(risk.reserve)}. Its standard error is "
        f"{amount(risk.mack_se)} to run-off, and {amount(risk.one_year_se)} over one year.",
        figures=figures,
        exhibits=[table],
        for_study=toml_table(["drivers", "reserves"], keys) if keys else "",
    )
