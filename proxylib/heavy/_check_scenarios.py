"""Scenarios that are added to a hand-off only to show that its results answer it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray, last_place
from proxylib.digests import digest
from proxylib.files import ID_NAME, STANDARD_ERROR
from proxylib.streams import stream

# Above every other id, so that they come last in any order by id, and within 32 bits.
_CHECK_IDS = 900_000_000
_REPEATS, _KNOWN = 2, 2
# With the first row, the base twice, and one repeat twice.
MOST_CHECKS = _REPEATS + _KNOWN + 4
# Two valuations of a noisy model may be this many deviations apart. Payouts have long tails.
_DEVIATIONS = 8


def check_scenarios(
    request: str, wanted: pd.DataFrame, known: pd.DataFrame, base: pd.DataFrame
) -> pd.DataFrame:
    """Some whose values are `known`; repeats of those `wanted`; and two that are given twice.

    Their ids and the choice of repeats come from the request's name, so no other request's results
    can agree with them. The first row is repeated in case the results come in reverse.
    """
    generator = stream(int(digest(request)[:8], 16), "check scenarios")

    def some(table: pd.DataFrame, count: int) -> pd.DataFrame:
        return table.iloc[generator.permutation(len(table))[:count]]

    repeats = pd.concat([wanted[:1], some(wanted[1:], _REPEATS)])
    table = pd.concat([some(known, _KNOWN), base, base, repeats, repeats[-1:]])[wanted.columns]
    first = _CHECK_IDS + 10 * (int(digest([request, table])[:8], 16) % 10_000_000)
    return table.set_axis(pd.RangeIndex(first, first + len(table), name=ID_NAME))


def disagreements(
    runs: pd.DataFrame, known: pd.DataFrame, drivers: list[str], checks: list[int]
) -> Iterator[str]:
    """Where one scenario has two values. Both tables have stresses and results."""
    pairs = list(_pairs(runs, known, drivers, checks))
    outputs = [n for n in runs.columns if n not in drivers and not n.endswith(STANDARD_ERROR)]
    evidence = known if len(known) > len(runs) else runs.drop(index=checks, errors="ignore")
    fits = {name: _regression(evidence, drivers, name) for name in outputs if name in evidence}
    twins = [(one, other) for one, other in pairs if other.name in checks]
    for name in outputs:
        values = pd.concat([runs, known])[name].dropna().to_numpy()
        allowed = 3 * max(
            last_place(t[name].dropna().to_numpy()) for t in (runs, known) if name in t
        )
        allowed += 2e-5 * np.abs(values).max() + 1e-3 * values.std()
        errors = pd.concat([runs, known]).get(name + STANDARD_ERROR)
        if errors is None and not _is_repeatable(twins, runs, name):
            allowed += _noise(fits.get(name))
        for one, other in pairs:
            noise = 0.0
            if errors is not None:
                own = [row.get(name + STANDARD_ERROR, 0.0) for row in (one, other)]
                noise = _DEVIATIONS * np.sqrt(2) * np.nanmax([*own, np.sqrt(np.mean(errors**2))])
            if abs(one[name] - other.get(name, np.nan)) > allowed + noise:
                yield _told(name, one, other)
                break
    chances = [fit[1] for fit in fits.values() if fit]
    if evidence is not known and chances and min(chances) > 1e-3:
        yield "No output follows the stresses, so the results seem to be of other scenarios."


def _pairs(
    runs: pd.DataFrame, known: pd.DataFrame, drivers: list[str], checks: list[int]
) -> Iterator[tuple["pd.Series[float]", "pd.Series[float]"]]:
    """Each check, with each row before it that has the same stresses. A known row has no name."""
    for number in [number for number in checks if number in runs.index]:
        one = runs[runs.index == number].iloc[0]
        for table in (known.set_axis([""] * len(known)), runs[runs.index < number]):
            same = (table[drivers].to_numpy() == one[drivers].to_numpy()).all(axis=1)
            yield from ((one, row) for _, row in table[same].iterrows())


def _is_repeatable(
    twins: list[tuple["pd.Series[float]", "pd.Series[float]"]], runs: pd.DataFrame, name: str
) -> bool:
    """Checks that were given twice agree, and not only on a value that is common, such as 0."""
    is_telling = any((runs[name] == one[name]).sum() <= 3 for one, _ in twins)
    return len(twins) > 1 and is_telling and all(one[name] == other[name] for one, other in twins)


def _regression(
    runs: pd.DataFrame, drivers: list[str], name: str
) -> tuple[FloatArray, float] | None:
    """A quadratic's residuals, and the chance of as good a fit to noise; None if runs are few."""
    from scipy.special import betaincc  # only here, since every worker imports this package

    runs = runs[runs[name].notna()][-5000:]
    stresses, values = runs[drivers].to_numpy(), runs[name].to_numpy()
    if len(runs) < 30 + 3 * len(drivers) or not np.ptp(values):
        return None
    points = (stresses - stresses.mean(axis=0)) / np.maximum(stresses.std(axis=0), 1e-300)
    left, right = np.triu_indices(len(drivers))
    if len(left) > min(len(runs) // 5, 500):
        left = right = np.arange(len(drivers))
    design = np.c_[np.ones(len(runs)), points, points[:, left] * points[:, right]]
    coefficients, _, rank, _ = np.linalg.lstsq(design, values)
    residuals, free = values - design @ coefficients, len(runs) - rank
    explained = 1 - residuals.var() / values.var()
    chance = betaincc((rank - 1) / 2, free / 2, np.clip(explained, 0, 1))
    return residuals * np.sqrt(len(runs) / free), float(chance)


def _noise(fit: tuple[FloatArray, float] | None) -> float:
    """All that a quadratic leaves may be noise. With no fit, any gap may be."""
    if fit is None:
        return np.inf
    return float(max(_DEVIATIONS * np.sqrt(2) * fit[0].std(), 2.5 * np.abs(fit[0]).max()))


def _told(name: str, one: "pd.Series[float]", other: "pd.Series[float]") -> str:
    before = f"scenario {other.name}" if other.name != "" else "one that was valued earlier"
    ratio = abs(one[name] / other[name]) if other[name] else 1.0
    unit = " Has the unit changed?" * bool(ratio and abs(np.log10(ratio)) > 1.9)
    return (
        f"Check scenario {one.name} has the same stresses as {before}, but its {name} is "
        f"{one[name]:.7g} and not {other[name]:.7g}.{unit}"
    )
