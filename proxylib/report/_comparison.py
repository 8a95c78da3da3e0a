"""The report that sets fitting methods side by side (IFoA, Table 1)."""

from collections.abc import Sequence

import numpy as np

from proxylib.exhibits import Chart, Layer, Table, amount
from proxylib.fitting import Contender
from proxylib.report._document import Document, Figure, Section


def comparison_report(
    name: str, contenders: Sequence[Contender], fitted: int, tested: int
) -> Document:
    done = sorted((c for c in contenders if c.reason is None), key=lambda c: c.rmse or 0.0)
    best, names = done[0], [c.method for c in done]
    low, high = np.array([(c.low, c.high) for c in done]).T

    def bars(title: str, label: str, lengths: object, starts: object = ()) -> Chart:
        layer = Layer(kind="bars", x=lengths, z=starts)
        return Chart(title=title, x_label=label, names=names, layers=[layer])

    return Document(
        title=name,
        kind="Comparison of fitting methods",
        figures=[
            Figure(label="Lowest RMSE", value=amount(best.rmse or 0.0), note=f"by {best.method}"),
            Figure(label="Fitting scenarios", value=f"{fitted:,}"),
            Figure(label="Test scenarios", value=f"{tested:,}", note="none of them fitted"),
        ],
        question="Which method fits best?",
        status="pass",
        answer=f"Over {tested:,} scenarios left out of the fit, {best.method} has the lowest RMSE.",
        actions=[
            "These scenarios have now helped to choose a method. Validate its proxy on others.",
            *(f"{c.method} was not fitted. {c.reason}" for c in contenders if c.reason),
        ],
        overview=Table.of(
            "",
            {
                "Method": "text",
                "RMSE": "amount",
                "Largest error": "amount",
                "99% from": "amount",
                "99% to": "amount",
                "Terms": "count",
                "Seconds": "number",
            },
            [
                (
                    c.method,
                    c.rmse,
                    c.largest_error,
                    c.low,
                    c.high,
                    c.terms,
                    round(c.seconds or 0, 1),
                )
                for c in done
            ],
            "An error is heavy − proxy, in own funds. Terms are summed over the outputs.",
        ),
        sections=[
            Section(
                title="Charts",
                blocks=[
                    bars("Root mean squared error", "RMSE", [c.rmse for c in done]),
                    bars("Where 99% of errors lie", "Error (heavy − proxy)", high - low, low),
                    bars("Size of the polynomial", "Terms", [c.terms for c in done]),
                    bars("Time to fit", "Seconds", [c.seconds for c in done]),
                ],
            )
        ],
    )
