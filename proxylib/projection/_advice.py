"""How to split a budget of paths between outer and inner (Moody's Analytics, section 2)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from proxylib.exhibits import Result, Table
from proxylib.fitting import SCENARIOS_A_TERM
from proxylib.projection._harnesses import SIZES, VALUE
from proxylib.projection._paths import at
from proxylib.projection._settings import ProjectionSettings


class Advice(Result):
    # By the number of inner paths: the bias of the plain estimator, and of the corrected one.
    bias: dict[int, tuple[float, float]]
    best_inner: int | None
    table: Table


def advise(
    valued: Sequence[pd.DataFrame], terms: Sequence[int], settings: ProjectionSettings
) -> Advice:
    """Each accurate value's paths are cut into small groups, whose estimates are set against it.

    A fit of p terms to N estimates keeps their bias, and p / N of their variance.
    """
    runs = pd.concat(year[: settings.random] for year in valued)
    budget = settings.outer * settings.inner
    bias, expected, rows = {}, {}, []
    for inner in [size for size in SIZES if at("plain", size) in runs and size <= budget]:
        plain, corrected = (
            float((runs[at(kind, inner)] - runs[VALUE]).mean()) for kind in ("plain", "corrected")
        )
        outer, bias[inner] = budget // inner, (plain, corrected)
        noise = np.sqrt(runs[at("variance", inner)].mean() * np.mean(terms) / outer)
        error = np.hypot(corrected if settings.correct_bias else plain, noise)
        if outer >= SCENARIOS_A_TERM * max(terms):
            expected[inner] = error
        rows.append((inner, outer, plain, corrected, noise, error))
    table = Table.of(
        f"Ways to spend {budget:,} paths a year",
        {
            "Inner": "count",
            "Outer": "count",
            "Bias, plain": "amount",
            "Bias, corrected": "amount",
            "Noise left in the fit": "amount",
            "Both together": "amount",
        },
        rows,
        "Means over the years and the random validation scenarios. The error of the proxy's "
        "form comes on top.",
    )
    return Advice(
        bias=bias, best_inner=min(expected, key=lambda n: expected[n], default=None), table=table
    )
