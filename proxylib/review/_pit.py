"""Whether transformed outcomes are uniform and independent, as they are under a true forecast.

Where horizons overlap, each test is made on every series that has no overlap, and its least p-value
is multiplied by their number (after Diebold, Gunther and Tay, as Dacorogna cites them).
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import stats

from proxylib.arrays import FloatArray
from proxylib.exhibits import Chart, Layer, Table
from proxylib.review._forecasts import FEWEST, Forecasts
from proxylib.review._part import Part
from proxylib.streams import stream

_TAIL = 0.01
_BINS = 20
_DOUBTFUL = 0.1
_SHORT, _DRAWN_VALUES = 300, 4_000_000


def _ljung_box(series: FloatArray) -> tuple[FloatArray, int]:
    """Of each row, and its number of lags."""
    count = series.shape[-1]
    centred, lags = series - series.mean(axis=-1, keepdims=True), min(10, count // 5)
    sums = [np.einsum("ij,ij->i", centred[:, k:], centred[:, : count - k]) for k in range(lags + 1)]
    terms = sum((sums[k] / sums[0]) ** 2 / (count - k) for k in range(1, lags + 1))
    return np.asarray(count * (count + 2) * terms), lags


@lru_cache(maxsize=16)
def _by_chance(count: int, power: int) -> FloatArray:
    draws = stream(1, "Ljung-Box", count).uniform(-0.5, 0.5, (_DRAWN_VALUES // count, count))
    return _ljung_box(draws**power)[0]


def _independence(levels: FloatArray, power: int) -> float:
    """On a short series the chi-squared tail is too thin, so the statistic is simulated too."""
    (statistic,), lags = _ljung_box((levels[None] - 0.5) ** power)
    simulated = np.mean(_by_chance(len(levels), power) >= statistic) if len(levels) < _SHORT else 0
    return float(max(stats.chi2.sf(statistic, lags), simulated))


def p_values(levels: FloatArray, overlap: int) -> dict[str, float]:
    parts = [levels[first::overlap] for first in range(min(overlap, len(levels)))]
    each = {
        "uniformity": [stats.kstest(part, "uniform").pvalue for part in parts],
        "independence": [
            _independence(part, power)
            for part in parts
            for power in (1, 2)
            if len(part) >= FEWEST and np.ptp(np.abs(part - 0.5))
        ],
        "tails": [
            stats.binomtest(int(np.sum(side < _TAIL)), len(part), _TAIL).pvalue
            for part in parts
            for side in (part, 1 - part)
        ],
    }
    made = {test: found for test, found in each.items() if found}
    return {
        test: min(1.0, float(len(made) * len(found) * min(found))) for test, found in made.items()
    }


def back_test_part(name: str, every: Sequence[Forecasts], significance: float) -> Part:
    rows, charts, findings, doubts, verdicts, figures = [], [], [], [], [], {}
    for forecasts in every:
        levels = np.asarray(forecasts.levels, np.float64)
        apart = len(forecasts.levels) // forecasts.overlap
        found = p_values(levels, forecasts.overlap)
        failed = [test for test, p in found.items() if p < significance]
        figures[forecasts.name] = {**found, "rejected": bool(failed), "forecasts": len(levels)}
        verdicts.append(
            f"{forecasts.name}: "
            + (f"rejected for {', '.join(failed)}" if failed else "not rejected")
        )
        if forecasts.is_own and failed:
            findings.append(
                f'The back-test "{name}" rejects a forecast of the firm\'s. {verdicts[-1]}.'
            )
        elif forecasts.is_own and min(found.values()) < _DOUBTFUL:
            doubts.append(
                f'The back-test "{name}" comes near to rejecting a forecast of the firm\'s.'
            )
        elif forecasts.is_own and apart < 50:
            doubts.append(
                f'The back-test "{name}" has only {apart} horizons that do not overlap, so it '
                "can reject little."
            )
        status = "pass" if not failed else "fail" if forecasts.is_own else "warn"
        tests = [found.get(test) for test in ("uniformity", "independence", "tails")]
        rows.append(
            (
                forecasts.name,
                status,
                len(levels),
                apart,
                *tests,
                np.mean(levels < _TAIL),
                np.mean(levels > 1 - _TAIL),
            )
        )
        charts += _charts(forecasts, apart)
    table = Table.of(
        "Out of sample",
        {
            "Forecast": "text",
            "Status": "status",
            "Forecasts": "count",
            "Without overlap": "count",
            "Uniformity": "p",
            "Independence": "p",
            "Tails": "p",
            "Below 1%": "share",
            "Above 99%": "share",
        },
        rows,
        "The p-values are of Kolmogorov-Smirnov; of Ljung-Box on the levels and their squares; and "
        "of binomial tests. Each allows for the number of tests made.",
    )
    return Part(
        summary="; ".join(verdicts) + ".",
        findings=findings,
        doubts=doubts,
        figures=figures,
        exhibits=[table, *charts[0::2], *charts[1::2]],
    )


def _charts(forecasts: Forecasts, apart: int) -> list[Chart]:
    from statsmodels.tsa.stattools import acf

    levels, apart = forecasts.levels.to_numpy(), max(apart, 1)
    heights, edges = np.histogram(levels, _BINS, (0, 1), density=True)
    band = stats.binom.ppf([0.025, 0.975], apart, 1 / _BINS) * _BINS / apart
    histogram = Chart(
        title=f"{forecasts.name}: where outcomes fell",
        x_label="The forecast's probability of the outcome or less",
        y_label="Density",
        layers=[
            Layer(kind="histogram", x=edges, y=heights),
            Layer(kind="across", y=band, tone="second", label="95% band for a true forecast"),
        ],
    )
    lags = np.arange(1, min(40, len(levels) // 3) + 1)
    with np.errstate(invalid="ignore"):
        correlations = [acf((levels - 0.5) ** power, nlags=lags[-1])[1:] for power in (1, 2)]
    correlogram = Chart(
        title=f"{forecasts.name}: autocorrelation",
        x_label="Forecasts apart",
        layers=[
            Layer(kind="line", x=lags, y=correlations[0], label="Levels"),
            Layer(kind="line", x=lags, y=correlations[1], label="Squares", tone="second"),
            Layer(kind="across", y=np.array([-1.96, 1.96]) / np.sqrt(apart), tone="quiet"),
            Layer(
                kind="upright",
                x=[forecasts.overlap] * (forecasts.overlap > 1),
                tone="third",
                label="Overlap ends",
            ),
        ],
    )
    return [histogram, correlogram]
