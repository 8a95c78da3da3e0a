"""Overfitting (IFoA, section 6.2.5).

Hold-outs from the fitting data flatter terms that were chosen on those same data. So the criteria
and the hold-outs only nominate simpler proxies, and the validation scenarios judge them.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from proxylib.arrays import FloatArray
from proxylib.exhibits import Chart, Layer, Table, amount
from proxylib.fitting import own_funds
from proxylib.validation import _judging as judging
from proxylib.validation._evidence import Comparison, Subject
from proxylib.validation._finding import Check, Finding


def overfitting(subject: Subject) -> Finding:
    evidence, runs = subject.evidence, subject.validation
    if evidence.fitting is None:
        return judging.skipped("It needs the scenarios and results that the proxy was fitted on.")
    if finding := judging.untestable(subject):
        return finding
    fitted = subject.compare(evidence.fitting)
    if evidence.left_out is not None:
        return _by_leaving_out(subject, fitted, own_funds(evidence.left_out, subject.weights))

    def total(part: str) -> Any:
        return sum(w * getattr(evidence.ladders[n], part) for n, w in subject.weights.items())

    sizes = np.max([evidence.ladders[name].sizes for name in subject.weights], axis=0)
    terms = max(evidence.proxy.functions[name].terms for name in subject.weights)
    inside, held = (np.mean(total(part) ** 2, axis=0) for part in ("residuals", "held_out"))
    outside = (runs.heavy[:, None] - total("predictions")) ** 2
    fit = len(fitted) * np.log(np.maximum(inside, (judging.ROUNDING * subject.yardstick) ** 2))
    scores = {"AIC": fit + 2 * sizes, "BIC": fit + np.log(len(fitted)) * sizes, "hold-out": held}

    gap = _gap(runs, fitted)
    signs = {
        gap: (
            f"Its RMSE is {amount(fitted.rmse, runs.rmse)} in the fitting scenarios and "
            f"{amount(runs.rmse)} in others."
        )
    }
    for name, score in scores.items():
        if sizes[rung := int(np.argmin(score))] < terms:
            gains = runs.errors**2 - outside[:, rung]
            p_value = judging.among(judging.above_zero(gains), 1 + len(scores))
            sign = judging.Sign(
                f"in terms past the first {sizes[rung]:,}", np.sqrt(max(0, gains.mean())), p_value
            )
            signs[sign] = (
                f"With only its first {sizes[rung]:,} terms, as {name} would have it, the "
                f"validation RMSE falls from {amount(runs.rmse)} to "
                f"{amount(np.sqrt(outside[:, rung].mean()))}."
            )
    sign = judging.strongest(subject, list(signs))
    rungs = np.unique(sizes, return_index=True)[1]
    curves = np.sqrt([inside, held, outside.mean(axis=0)])[:, rungs]
    floor = judging.ROUNDING * subject.yardstick
    return judging.judged(
        subject,
        sign,
        signs[sign],
        f"{signs[gap]} Fewer terms would do no better.",
        figures={
            "fitting_rmse": fitted.rmse,
            "hold_out_rmse": curves[1, -1],
            "aic": scores["AIC"][-1],
            "bic": scores["BIC"][-1],
        },
        charts=[
            Chart(
                title="RMSE as terms are added",
                x_label="Terms",
                y_label="RMSE",
                x_scale="log",
                y_scale="log",
                wide=True,
                layers=[
                    Layer(
                        kind="line",
                        x=sizes[rungs],
                        y=np.maximum(curves[0], floor),
                        tone="quiet",
                        label="Fitting",
                    ),
                    Layer(
                        kind="line",
                        x=sizes[rungs],
                        y=np.maximum(curves[1], floor),
                        tone="second",
                        label="Held out",
                    ),
                    Layer(
                        kind="line",
                        x=sizes[rungs],
                        y=np.maximum(curves[2], floor),
                        label="Validation",
                    ),
                    Layer(
                        kind="points",
                        x=[terms],
                        y=[runs.rmse],
                        tone="alarm",
                        label="The proxy, in validation",
                    ),
                ],
            )
        ],
        tables=[
            Table.of(
                "Least squares on the proxy's first terms",
                {
                    "Terms": "count",
                    "AIC": "count",
                    "BIC": "count",
                    "Fitting RMSE": "number",
                    "Held out": "number",
                    "Validation": "number",
                },
                list(
                    zip(
                        sizes[rungs],
                        scores["AIC"][rungs],
                        scores["BIC"][rungs],
                        *curves,
                        strict=True,
                    )
                )[-6:],
                "A fifth of the fitting scenarios is held out, ten times over.",
            )
        ],
    )


def _by_leaving_out(subject: Subject, fitted: Comparison, errors: FloatArray) -> Finding:
    """A process goes through its runs, so only its kernel can have learnt them."""
    runs, left_out = subject.validation, replace(fitted, proxy=fitted.heavy - errors)
    said = (
        f"Its RMSE is {amount(left_out.rmse, runs.rmse)} when each fitting scenario is left out in "
        f"turn, and {amount(runs.rmse)} in others."
    )
    floor, sets = judging.ROUNDING * subject.yardstick, {"Left out": left_out, "Validation": runs}
    layers = [
        Layer(
            kind="line",
            x=(np.arange(len(some)) + 0.5) / len(some),
            y=np.maximum(np.sort(np.abs(some.errors)), floor),
            tone="main" if some is runs else "second",
            label=label,
        )
        for label, some in sets.items()
    ]
    chart = Chart(
        title="Errors, in order of size",
        x_label="Share of scenarios",
        y_label="Size of the error",
        x_scale="share",
        y_scale="log",
        wide=True,
        layers=layers,
    )
    figures = {"fitting_rmse": fitted.rmse, "hold_out_rmse": left_out.rmse}
    return judging.judged(
        subject, _gap(runs, left_out), said, said, figures=figures, charts=[chart]
    )


def _gap(runs: Comparison, fitted: Comparison) -> judging.Sign:
    """How much worse the proxy is away from its fitting scenarios, by Welch's test."""
    outside, inside = runs.errors**2 - runs.noise**2, fitted.errors**2
    gap = outside.mean() - inside.mean()
    error = np.sqrt(outside.var() / len(outside) + inside.var() / len(inside))
    p_value = stats.t.sf(gap / error, len(outside) - 1) if error else float(gap <= 0)
    where = "between fitting and validation"
    return judging.Sign(where, float(np.sqrt(max(0, gap))), judging.among(p_value, 4))


CHECK = Check(
    title="Overfitting",
    tested="Whether the proxy has learnt its fitting scenarios rather than the heavy model.",
    statistic="Error due to overfitting",
    action="Remove the terms that do not help: lower max_terms or max_order, or select by BIC. Or "
    "fit on more scenarios.",
    source="6.2.5",
    run=overfitting,
)
