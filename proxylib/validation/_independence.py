"""Independence of errors (IFoA, section 6.2.1)."""

from dataclasses import replace

import numpy as np

from proxylib.arrays import FloatArray
from proxylib.exhibits import Chart, Layer, Table
from proxylib.validation import _judging as judging
from proxylib.validation._evidence import Subject
from proxylib.validation._finding import Check, Finding

_PAIRS_SHOWN = 3


def independence(subject: Subject) -> Finding:
    if finding := judging.untestable(subject):
        return finding
    runs, drivers = subject.validation, subject.validation.stresses.shape[1]
    axes = {str(name): column.to_numpy() for name, column in runs.stresses.items()}
    axes |= {"the proxy's value": runs.proxy, **_likeliest_pairs(subject)}
    places = 1 + drivers * (drivers + 1) // 2
    signs = {}
    for name, values in axes.items():
        size, p_value = judging.pattern(runs.errors, judging.groups_along(values))
        signs[name] = judging.Sign(f"along {name}", size, judging.among(p_value, places))
    sign = judging.strongest(subject, list(signs.values()))
    order = sorted(signs, key=lambda name: (signs[name] is not sign, -signs[name].size))
    if others := [n for n in order[1:] if signs[n].p_value < subject.settings.significance][:2]:
        sign = replace(sign, where=f"{sign.where}, and also {' and '.join(others)}")
    return judging.judged(
        subject,
        sign,
        f"The mean error differs from group to group {sign.where}.",
        "The errors show no pattern along any driver, any pair of them, or the proxy's value.",
        charts=[_chart(name, axes[name], runs.errors) for name in order[:2]],
        tables=[
            Table.of(
                "Pattern in the errors",
                {"Along": "text", "Correlation": "number", "Size": "share", "p": "p"},
                [
                    (
                        name,
                        judging.correlation(axes[name], runs.errors)[0],
                        signs[name].size / subject.yardstick,
                        signs[name].p_value,
                    )
                    for name in order
                ],
                "The size is the RMS of the groups' mean errors, less what chance would give.",
            )
        ],
    )


def _likeliest_pairs(subject: Subject) -> dict[str, FloatArray]:
    """A missing cross-term shows along neither driver, but along their product."""
    stresses, errors = subject.validation.stresses, subject.validation.errors
    centred = ((stresses - stresses.mean()) / stresses.std().replace(0, 1)).to_numpy()
    strength = np.abs((centred.T * (errors - errors.mean())) @ centred)
    first, second = np.triu_indices(len(strength), 1)
    best = np.argsort(-strength[first, second], kind="stable")[:_PAIRS_SHOWN]
    return {
        f"{stresses.columns[i]} × {stresses.columns[j]}": centred[:, i] * centred[:, j]
        for i, j in zip(first[best], second[best], strict=True)
    }


def _chart(name: str, values: FloatArray, errors: FloatArray) -> Chart:
    groups = judging.groups_along(values)
    x, y = judging.group_means(values, groups), judging.group_means(errors, groups)
    return Chart(
        title=f"Error against {name}",
        x_label=name,
        y_label="Error (heavy − proxy)",
        layers=[
            Layer(kind="across", y=[0], tone="quiet"),
            Layer(kind="points", x=values, y=errors),
            Layer(kind="line", x=x, y=y, tone="second", label="Mean of each group"),
        ],
    )


CHECK = Check(
    title="Independence",
    tested="Whether the errors follow a pattern, which would be behaviour that the proxy misses.",
    statistic="Pattern in the errors",
    action="Refit with terms for the drivers that show the pattern, or accept the limitation.",
    source="6.2.1",
    run=independence,
)
