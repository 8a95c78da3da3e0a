"""Normality of errors (IFoA, section 6.2.3)."""

import numpy as np
from scipy import stats

from proxylib.exhibits import Chart, Layer, Table, amount
from proxylib.validation import _judging as judging
from proxylib.validation._evidence import Subject
from proxylib.validation._finding import Check, Finding

_TAIL = 0.005


def normality(subject: Subject) -> Finding:
    if finding := judging.untestable(subject):
        return finding
    errors = np.sort(subject.validation.standardised)
    count, tolerance = len(errors), subject.settings.tolerance
    if errors.std() <= judging.ROUNDING * subject.yardstick:
        verdict = "The errors are all the same, so they have no tails."
        return Finding(status="pass", verdict=verdict, statistic=0, tolerance=tolerance)
    normal = stats.norm(errors.mean(), errors.std())
    jarque_bera = stats.jarque_bera(errors)
    bins = int(np.clip(count // 5, 4, 20))
    observed = np.bincount(
        np.searchsorted(normal.ppf(np.arange(1, bins) / bins), errors), minlength=bins
    )
    chi_squared = stats.chisquare(observed, ddof=2)

    expected = normal.ppf((np.arange(count) + 0.5) / count)
    ends = [int(_TAIL * count), -1 - int(_TAIL * count)]
    end = max(ends, key=lambda place: abs(errors[place] - expected[place]))
    # Tails that Monte Carlo error could account for are not the proxy's.
    own = subject.validation.proxy_rmse / subject.validation.rmse
    sign = judging.Sign(
        f"in the {'lower' if end >= 0 else 'upper'} tail",
        abs(errors[end] - expected[end]) * own,
        judging.among(min(jarque_bera.pvalue, chi_squared.pvalue), 2),
    )
    shares, edges = np.histogram(errors, int(np.clip(count // 10, 8, 40)), density=True)
    smooth = np.linspace(edges[0], edges[-1], 200)
    figures = {
        "jarque_bera": jarque_bera.statistic,
        "jarque_bera_p": jarque_bera.pvalue,
        "chi_squared": chi_squared.statistic,
        "chi_squared_p": chi_squared.pvalue,
    }
    return judging.judged(
        subject,
        sign,
        f"The errors are not normal: their tail reaches {amount(errors[end])}, where a normal "
        f"one would reach {amount(expected[end])}.",
        "The errors could well be normal.",
        figures=figures,
        charts=[
            Chart(
                title="Q-Q plot of the errors",
                x_label="Normal quantile",
                y_label="Error (heavy − proxy)",
                layers=[
                    Layer(kind="line", x=expected[[0, -1]], y=expected[[0, -1]], tone="quiet"),
                    Layer(kind="points", x=expected, y=errors),
                ],
            ),
            Chart(
                title="Histogram of the errors",
                x_label="Error (heavy − proxy)",
                y_label="Density",
                layers=[
                    Layer(kind="histogram", x=edges, y=shares),
                    Layer(
                        kind="line", x=smooth, y=normal.pdf(smooth), tone="second", label="Normal"
                    ),
                ],
            ),
        ],
        tables=[
            Table.of(
                "Tests of normality",
                {"Test": "text", "Statistic": "number", "p": "p"},
                [("Jarque-Bera", *jarque_bera), (f"Chi-squared, {bins} bins", *chi_squared)],
                f"Skewness is {stats.skew(errors):.2f} and excess kurtosis "
                f"{stats.kurtosis(errors):.2f}.",
            )
        ],
    )


CHECK = Check(
    title="Normality",
    tested="Whether the errors look like noise, or have tails that the RMSE would hide.",
    statistic="Tail's gap from the normal",
    action="Look at the scenarios in the tail. Refit if they share a cause; accept the limitation "
    "if the business gives such errors by its nature, as a guarantee that seldom bites does.",
    source="6.2.3",
    run=normality,
)
