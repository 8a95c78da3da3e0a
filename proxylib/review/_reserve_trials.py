"""A method of one-year reserve risk, tried where the answer is known (Dacorogna, section 3.2.2).

The true capital is the 99.5% quantile of next year's rise in the expected ultimate, given the
triangle and the process's own parameters. The processes are ours; docs/review.md gives them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy.special import gammaincinv, ndtri

from proxylib.arrays import FloatArray
from proxylib.exhibits import Chart, Layer, Row, Table
from proxylib.review._chain_ladder import mack
from proxylib.review._part import Part
from proxylib.scenarios import numbered
from proxylib.streams import stream

SIZE, LEVEL, TRIALS = 19, 0.995, 500
PROCESSES = ("multiplicative", "additive")
_LAGS = np.arange(1, SIZE + 1)
FACTORS, SPREADS = 1 + 0.6 ** _LAGS[:-1] / 0.6, 1.5 * 0.7 ** _LAGS[:-1] / 0.7
MEANS, SCALE = 100 * _LAGS * 0.7**_LAGS / np.sum(_LAGS * 0.7**_LAGS), 1.0
_FUTURE = np.add.outer(_LAGS, _LAGS) > SIZE + 1


def square(process: str, generator: np.random.Generator) -> FloatArray:
    """Cumulative claims, the future included."""
    if process == "additive":
        return np.asarray(generator.gamma(MEANS / SCALE, SCALE, (SIZE, SIZE)).cumsum(axis=1))
    normals = generator.standard_normal((SIZE, SIZE))
    claims = [100 + 10 * normals[0]]
    for factor, spread, noise in zip(FACTORS, SPREADS, normals[1:], strict=True):
        claims.append(factor * claims[-1] + spread * np.sqrt(claims[-1]) * noise)
    return np.column_stack(claims)


def triangle_of(process: str, number: int) -> FloatArray:
    return np.where(_FUTURE, np.nan, square(process, stream(1, process, number)))


def true_capital(process: str, triangle: FloatArray) -> float:
    if process == "additive":
        mean = MEANS[1:].sum()
        return float(SCALE * gammaincinv(mean / SCALE, LEVEL) - mean)
    latest, later = np.diag(triangle[::-1])[:-1], np.r_[np.cumprod(FACTORS[::-1])[-2::-1], 1]
    return float(ndtri(LEVEL) * np.sqrt(np.sum(SPREADS**2 * latest * later**2)))


def trial_table() -> pd.DataFrame:
    trials = [(process, number) for process in range(len(PROCESSES)) for number in range(TRIALS)]
    return numbered(pd.DataFrame(trials, columns=["process", "number"], dtype=float), 1)


@dataclass(frozen=True, eq=False)
class Estimating:
    """Calls a user's estimator on the triangle of each row of that table."""

    code: ClassVar[tuple[str, ...]] = ("reserve trials",)

    def __call__(self, capital: Callable[..., Any], trials: pd.DataFrame) -> pd.DataFrame:
        found = [
            float(capital(triangle_of(PROCESSES[int(p)], int(n)))) for p, n in trials.to_numpy()
        ]
        return pd.DataFrame({"capital": found}, trials.index)


def trials_part(own: FloatArray | None) -> Part:
    """`own` has a user's estimate for each row of the table."""
    rows, charts, figures = list[Row](), [], {}
    for place, process in enumerate(PROCESSES):
        triangles = [triangle_of(process, number) for number in range(TRIALS)]
        truth = np.array([true_capital(process, triangle) for triangle in triangles])
        estimates = {
            "Merz-Wüthrich": ndtri(LEVEL) * np.array([mack(triangle)[2] for triangle in triangles])
        }
        estimates |= (
            {} if own is None else {"Your estimator": own[place * TRIALS : (place + 1) * TRIALS]}
        )
        rows.append((process, "The truth", truth.mean(), round(truth.std(), 9), None, None, None))
        layers = []
        for (name, found), tone in zip(estimates.items(), ("main", "second"), strict=False):
            bias = float(found.mean() / truth.mean() - 1)
            gap = float(np.mean(np.abs(found / truth - 1)))
            figures[f"{process}, {name}"] = {"bias": bias, "mean_relative_error": gap}
            rows.append(
                (process, name, found.mean(), found.std(), bias, np.abs(found - truth).mean(), gap)
            )
            heights, edges = np.histogram(found / truth, 30, density=True)
            layers.append(Layer(kind="histogram", x=edges, y=heights, label=name, tone=tone))
        layers.append(Layer(kind="upright", x=[1], tone="alarm", label="The truth"))
        charts.append(
            Chart(
                title=f"The {process} process",
                x_label="Estimated capital over the true",
                y_label="Density",
                layers=layers,
            )
        )
    table = Table.of(
        f"One-year capital on {TRIALS} triangles of {SIZE} years",
        {
            "Process": "text",
            "Method": "text",
            "Mean": "amount",
            "Standard deviation": "amount",
            "Bias": "share",
            "Mean absolute error": "amount",
            "As a share": "share",
        },
        rows,
        "Chain ladder's assumptions hold in the multiplicative process alone. Merz-Wüthrich "
        "also allows for error in the factors, which the truth is without.",
    )
    held, broken = (figures[f"{process}, Merz-Wüthrich"]["bias"] for process in PROCESSES)
    summary = (
        f"On average Merz-Wüthrich is {held:+.0%} from the true capital where chain "
        f"ladder's assumptions hold, and {broken:+.0%} where claims add up instead."
    )
    return Part(summary=summary, figures=figures, exhibits=[table, *charts])
