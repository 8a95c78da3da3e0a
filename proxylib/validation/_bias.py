"""Over- and understatement (IFoA, section 6.2.4)."""

import numpy as np
from scipy.stats import binomtest

from proxylib.exhibits import Chart, Layer, Table, amount
from proxylib.validation import _judging as judging
from proxylib.validation._evidence import Subject
from proxylib.validation._finding import Check, Finding

_EVERYWHERE = "in all scenarios"
_BARS = 11


def bias(subject: Subject) -> Finding:
    if finding := judging.untestable(subject):
        return finding
    runs = subject.validation
    sets = {_EVERYWHERE: runs.errors}
    for name, stress in runs.stresses.items():
        for word, rows in (("up", stress > 0), ("down", stress < 0)):
            if 0 < rows.sum() < len(runs):
                sets[f"with {name} {word}"] = runs.errors[rows]

    signs, over, raw = {}, {}, {}
    for where, errors in sets.items():
        signed = errors[np.abs(errors) > judging.ROUNDING * subject.yardstick]
        over[where] = int(np.sum(signed < 0))
        raw[where] = binomtest(over[where], len(signed)).pvalue if len(signed) else 1.0
        # Half of the significance goes to the whole, and half to the directions of stress.
        places = 2 if where == _EVERYWHERE else 2 * (len(sets) - 1)
        signs[where] = judging.Sign(where, abs(errors.mean()), judging.among(raw[where], places))
    sign = judging.strongest(subject, list(signs.values()))
    whole = signs[_EVERYWHERE]
    # A shift of the whole shows in every part too, and by chance a little more in one.
    if whole.p_value < subject.settings.significance and sign.size < 1.25 * whole.size:
        limit = subject.settings.tolerance * subject.yardstick
        sign = whole if (whole.size > limit) == (sign.size > limit) else sign
    order = sorted(sets, key=lambda where: (where != _EVERYWHERE, -signs[where].size))[:_BARS]
    return judging.judged(
        subject,
        sign,
        f"The proxy is above the heavy model in {over[sign.where]:,} of {len(sets[sign.where]):,} "
        f"scenarios{'' if sign is whole else ' ' + sign.where}, and the mean error is "
        f"{amount(sets[sign.where].mean())}.",
        f"The proxy is above the heavy model in {over[_EVERYWHERE]:,} of {len(runs):,} scenarios, "
        "and leans to neither side in any direction of stress.",
        figures={
            "mean_error": runs.errors.mean(),
            "overstated": over[_EVERYWHERE],
            "binomial_p": raw[_EVERYWHERE],
        },
        charts=[
            Chart(
                title="Mean error, where it is largest",
                x_label="Mean error (heavy − proxy)",
                names=[where.partition(" ")[2] for where in order],
                wide=True,
                layers=[
                    Layer(kind="bars", x=[sets[where].mean() for where in order]),
                    Layer(kind="upright", x=[0], tone="quiet"),
                ],
            )
        ],
        tables=[
            Table.of(
                "Signs of the errors",
                {
                    "Scenarios": "text",
                    "Count": "count",
                    "Proxy above": "count",
                    "Mean error": "amount",
                    "p": "p",
                },
                [
                    (w.partition(" ")[2], len(sets[w]), over[w], sets[w].mean(), signs[w].p_value)
                    for w in order
                ],
            )
        ],
    )


CHECK = Check(
    title="Bias",
    tested="Whether the proxy is more often above the heavy model than below it, or the reverse.",
    statistic="Mean error",
    action="Refit with more terms, or shift the proxy and test it again. Accept a small "
    "overstatement of capital if correcting it would be out of proportion.",
    source="6.2.4",
    run=bias,
)
