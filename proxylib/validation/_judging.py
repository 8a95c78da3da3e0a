"""From statistics to a status: a finding fails if it is both significant and material."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from proxylib.arrays import FloatArray, IntArray
from proxylib.exhibits import share, shown
from proxylib.validation._evidence import Subject
from proxylib.validation._finding import Finding, Status

# A share of the yardstick so small that it is rounding.
ROUNDING = 1e-7
FEWEST_SCENARIOS = 20


@dataclass(frozen=True)
class Sign:
    """One place where a test looked for a defect.

    `size` is in the subject's units. `p_value` allows for the number of places looked at.
    """

    where: str
    size: float
    p_value: float


def strongest(subject: Subject, signs: Sequence[Sign]) -> Sign:
    """The largest of the significant signs, or else the one nearest to being significant."""
    significant = [sign for sign in signs if sign.p_value < subject.settings.significance]
    if significant:
        return max(significant, key=lambda sign: sign.size)
    return min(signs, key=lambda sign: sign.p_value)


def judged(subject: Subject, sign: Sign, found: str, nothing: str, **exhibits: Any) -> Finding:
    """`found` describes the sign, if it is significant; `nothing` is said if it is not."""
    size, limits = sign.size / subject.yardstick, subject.settings
    status: Status = "pass"
    verdict = nothing
    if size > ROUNDING and sign.p_value < limits.significance:
        status = "fail" if size > limits.tolerance else "warn"
        weight = "material" if status == "fail" else "too small to matter"
        verdict = (
            f"{found} That is significant (p {shown(sign.p_value, 'p')}), and at {share(size)} of "
            f"{subject.yardstick_name} it is {weight}."
        )
    return Finding(
        status=status,
        verdict=verdict,
        where=sign.where if status != "pass" else "",
        statistic=size,
        tolerance=limits.tolerance,
        p_value=sign.p_value,
        **exhibits,
    )


def skipped(reason: str) -> Finding:
    return Finding(status="skipped", verdict=reason)


def untestable(subject: Subject) -> Finding | None:
    """The finding of a statistical test, where the errors leave it nothing to work on."""
    if len(subject.validation) < FEWEST_SCENARIOS:
        return skipped(f"It needs {FEWEST_SCENARIOS} validation scenarios or more.")
    if (size := subject.validation.rmse / subject.yardstick) <= ROUNDING:
        verdict, tolerance = "The errors are only rounding.", subject.settings.tolerance
        return Finding(status="pass", verdict=verdict, statistic=size, tolerance=tolerance)
    return None


def among(p_value: float, places: int) -> float:
    """Bonferroni's allowance for having looked in this many places."""
    return 1.0 if np.isnan(p_value) else min(1.0, float(p_value) * places)


def groups_along(values: FloatArray, most: int = 8) -> IntArray:
    """Groups of about equal size, numbered from the lowest values. Equal values stay together."""
    count = int(np.clip(len(values) // 10, 3, most))
    groups = (stats.rankdata(values) - 0.5) * count // len(values)
    return np.asarray(np.unique(groups, return_inverse=True)[1])


def group_means(values: FloatArray, groups: IntArray) -> FloatArray:
    return np.asarray(np.bincount(groups, values) / np.bincount(groups))


def pattern(errors: FloatArray, groups: IntArray) -> tuple[float, float]:
    """The RMS of the groups' mean errors beyond what chance gives, and the ANOVA's p-value."""
    count, means = groups.max() + 1, group_means(errors, groups)[groups]
    if count < 2 or count >= len(errors):
        return 0.0, 1.0
    between = np.sum((means - errors.mean()) ** 2) / (count - 1)
    within = np.sum((errors - means) ** 2) / (len(errors) - count)
    size = float(np.sqrt(max(0.0, between - within) * (count - 1) / len(errors)))
    if not within:
        return size, float(not between)
    return size, float(stats.f.sf(between / within, count - 1, len(errors) - count))


def correlation(x: FloatArray, y: FloatArray, *, ranks: bool = False) -> tuple[float, float]:
    """Pearson's or Spearman's, and its p-value. A constant is correlated with nothing."""
    x, y = (stats.rankdata(x), stats.rankdata(y)) if ranks else (x, y)
    if len(x) < 3 or any(np.ptp(v) <= 1e-11 * np.abs(v).max() for v in (x, y)):
        return 0.0, 1.0
    found = stats.pearsonr(x, y)
    return float(found.statistic), float(found.pvalue)


def above_zero(values: FloatArray) -> float:
    """The p-value of a one-sided t-test that their mean is 0."""
    error = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else 0.0
    if not error:
        return float(values.mean() <= 0)
    return float(stats.t.sf(values.mean() / error, len(values) - 1))


def two_sided(value: float, error: float, freedom: int) -> float:
    """The p-value of a t-test that `value` is 0. With no freedom, its error is taken as known."""
    if not error:
        return float(not value)
    return float(2 * stats.t.sf(abs(value) / error, freedom or np.inf))
