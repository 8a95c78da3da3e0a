"""Chain ladder, with Mack's standard error to run-off and Merz and Wüthrich's over one year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.errors import InputError
from proxylib.exhibits import Table, amount
from proxylib.files import note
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
    wide = _by_origins_period(triangle, source)
    if (lags := wide.shape[1]) < 4:
        raise InputError(f"{source} has {lags} lags. Mack's variances need at least 4.")
    claims = wide.to_numpy()
    for row, lag in np.argwhere(claims < 0):
        raise InputError(
            f"{source}: origin {wide.index[row]} has {claims[row, lag]:g} at lag {lag + 1}. "
            "Mack's model needs amounts of 0 or more."
        )
    links = ((claims[:, :-1] > 0) & ~np.isnan(claims[:, 1:])).sum(axis=0)
    for lag in np.flatnonzero((links == 0) | (np.nansum(claims[:, 1:], axis=0) == 0)):
        raise InputError(
            f"{source}: no origin has amounts above 0 at both lags {lag + 1} and {lag + 2}, so "
            "there is no factor between them."
        )
    for lag in np.flatnonzero(links[:2] == 1):
        raise InputError(f"{source}: one origin alone goes past lag {lag + 1}, which is too few.")
    if (claims == 0).any():
        note(source, "amounts of 0 count in the factors, but not in their variances.", changes=True)
    reserve, to_run_off, one_year, factors, by_origin = mack(claims)
    columns = ["latest", "ultimate", "reserve", "mack_se", "one_year_se"]
    return ReserveRisk(
        reserve, to_run_off, one_year, factors, pd.DataFrame(by_origin, wide.index, columns)
    )


def _by_origins_period(triangle: pd.DataFrame, source: str) -> pd.DataFrame:
    """By origin and lag. Of lags shorter than the origins, those of the last diagonal are kept."""
    wide = triangle.pivot(index="origin", columns="lag", values="value")
    wide = wide.reindex(columns=range(1, int(wide.columns.max()) + 1))
    times = np.arange(len(wide))
    if wide.index.dtype.kind in "iu":
        times = wide.index.to_numpy()
    elif wide.index.astype(str).str.fullmatch(r"\d{4}-\d\d").all():
        times = np.array([12 * int(one[:4]) + int(one[5:]) for one in wide.index])
    ages = (times[-1] - times) // max(1, int(np.gcd.reduce(np.diff(times), initial=0)))
    known = triangle.groupby("origin")["lag"].max().to_numpy()
    fits = {
        each: known == np.minimum(wide.shape[1], known[-1] + each * ages)
        for each in (1, 2, 3, 4, 6, 12)
    }
    each = max(fits, key=lambda one: fits[one].sum())
    for row in np.flatnonzero(~fits[each]).tolist():
        raise InputError(
            f"{source}: origin {wide.index[row]} ends at lag {known[row]}, where the last diagonal "
            f"calls for {min(wide.shape[1], known[-1] + each * ages[row])}."
        )
    if len(gaps := np.flatnonzero(np.diff(ages) < -1)):
        between = " and ".join(map(str, wide.index[gaps[0] : gaps[0] + 2]))
        note(source, f"there is no origin between {between}.", changes=True)
    if each > 1:
        text = f"it has {each} lags to each origin's period, so one in {each} is used."
        note(source, text, changes=True)
    return wide.iloc[:, (known[-1] - 1) % each :: each]


def mack(claims: FloatArray) -> tuple[float, float, float, FloatArray, FloatArray]:
    """`claims` is by origin and lag, with NaN for the future and for any gap."""
    is_linked = ~np.isnan(claims[:, 1:] + claims[:, :-1])
    before, after = (np.where(is_linked, one, np.nan) for one in (claims[:, :-1], claims[:, 1:]))
    volumes, counts = np.nansum(before, axis=0), np.sum(before > 0, axis=0)
    factors = np.nansum(after, axis=0) / volumes
    before = np.where(before > 0, before, np.nan)
    variances = np.nansum(before * (after / before - factors) ** 2, axis=0) / np.maximum(
        counts - 1, 1
    )
    for lag in np.flatnonzero(counts[2:] == 1) + 2:  # Mack's rule: one link gives no variance
        older, newer = variances[lag - 2 : lag]
        variances[lag] = min(newer**2 / older, older, newer) if older else 0.0

    last = claims.shape[1] - 1 - np.argmax(~np.isnan(claims[:, ::-1]), axis=1)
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
