"""Homoscedasticity of errors (IFoA, section 6.2.2)."""

import numpy as np
from scipy import stats

from proxylib.arrays import FloatArray
from proxylib.exhibits import Chart, Layer, Table, amount
from proxylib.validation import _judging as judging
from proxylib.validation._evidence import Comparison, Subject
from proxylib.validation._finding import Check, Finding

_GROUPS = 4
_ROWS = 12


def homoscedasticity(subject: Subject) -> Finding:
    if finding := judging.untestable(subject):
        return finding
    runs = subject.validation
    errors = runs.standardised - runs.standardised.mean()
    axes = {str(name): column.to_numpy() for name, column in runs.stresses.items()}
    axes |= {f"the size of {name}": np.abs(values) for name, values in axes.items()}
    axes["the size of the move"] = np.abs(runs.proxy - subject.base.proxy)
    statistic, overall = breusch_pagan(errors, runs.stresses.to_numpy())

    # Half of the significance goes to Breusch and Pagan's test, and half to the correlations.
    spreads = {name: _spreads(runs, values) for name, values in axes.items()}
    ranked = {name: judging.correlation(axes[name], np.abs(errors), ranks=True) for name in axes}
    order = sorted(axes, key=lambda name: -abs(ranked[name][0]))
    signs = {}
    for name in order:
        p_value = judging.among(ranked[name][1], 2 * len(axes))
        p_value = min(p_value, judging.among(overall, 2)) if name == order[0] else p_value
        signs[name] = judging.Sign(f"along {name}", float(np.ptp(spreads[name])), p_value)
    sign = judging.strongest(subject, list(signs.values()))
    order.sort(key=lambda name: signs[name] is not sign)
    least, most = spreads[order[0]].min(), spreads[order[0]].max()
    return judging.judged(
        subject,
        sign,
        f"The errors' standard deviation runs from {amount(least, most)} to {amount(most)} "
        f"{sign.where}.",
        "The errors are of much the same size whatever the stress.",
        figures={
            "breusch_pagan": statistic,
            "breusch_pagan_p": overall,
            "correlation": ranked[order[0]][0],
        },
        charts=[_chart(name, axes[name], runs) for name in order[:2]],
        tables=[
            Table.of(
                "Size of the errors",
                {"Along": "text", "Rank correlation": "number", "Size": "share", "p": "p"},
                [
                    (n, ranked[n][0], signs[n].size / subject.yardstick, signs[n].p_value)
                    for n in order[:_ROWS]
                ],
                "The size is the gap between the most and the least scattered quarter. Breusch and "
                f"Pagan's statistic, on all the drivers, is {statistic:.4g} (p {overall:.2g}).",
            )
        ],
    )


def breusch_pagan(errors: FloatArray, stresses: FloatArray) -> tuple[float, float]:
    """Koenker's form, which does not assume normal errors, and its p-value."""
    squares, centred = errors**2 - np.mean(errors**2), stresses - stresses.mean(axis=0)
    centred /= np.where(centred.any(axis=0), np.abs(centred).max(axis=0), 1)
    slopes, _, rank, _ = np.linalg.lstsq(centred, squares)
    if not rank or not squares.any():
        return 0.0, 1.0
    statistic = float(len(errors) * np.sum((centred @ slopes) ** 2) / (squares @ squares))
    return statistic, float(stats.chi2.sf(statistic, rank))


def _spreads(runs: Comparison, values: FloatArray) -> FloatArray:
    """Each group's standard deviation, less its Monte Carlo error."""
    excess = (runs.errors - runs.errors.mean()) ** 2 - runs.noise**2
    variances = judging.group_means(excess, judging.groups_along(values, _GROUPS))
    return np.asarray(np.sqrt(np.maximum(variances, 0)))


def _chart(name: str, values: FloatArray, runs: Comparison) -> Chart:
    middles = judging.group_means(values, judging.groups_along(values, _GROUPS))
    return Chart(
        title=f"Size of error against {name}",
        x_label=name,
        y_label="Error's distance from its mean",
        layers=[
            Layer(kind="points", x=values, y=np.abs(runs.errors - runs.errors.mean())),
            Layer(
                kind="line",
                x=middles,
                y=_spreads(runs, values),
                tone="second",
                label="Standard deviation",
            ),
        ],
    )


CHECK = Check(
    title="Homoscedasticity",
    tested="Whether the errors are of one size, or grow with a stress.",
    statistic="Gap in the errors' scatter",
    action="Refit with more terms in that driver. If one unrealistic scenario is the cause, remove "
    "it with a reason. If the errors grow only far from where the proxy is used, accept that.",
    source="6.2.2",
    run=homoscedasticity,
)
