"""The report of a projection."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from proxylib.exhibits import Chart, Layer, Table, amount, share
from proxylib.projection import VALUE, Advice, ProjectionSettings, YearCheck
from proxylib.report._document import Block, Document, Figure, Section, Text
from proxylib.report._projected_paths import (
    drivers_section,
    fan_section,
    reverse_section,
    stress_section,
)


def projection_report(
    name: str,
    settings: ProjectionSettings,
    checks: Sequence[YearCheck],
    advice: Advice,
    *,
    start_error: float,
    stochastic: pd.DataFrame,
    stressed: pd.DataFrame | None,
    findings: list[str],
) -> Document:
    opening, worst = stochastic.iloc[0], max(checks, key=lambda check: check.relative_rmse)
    focus = stochastic.loc[stochastic["year"] == settings.focus, "reserve"]
    actions = [*findings]
    if stressed is not None and (beyond := stressed.index[stressed["outside"]].unique().tolist()):
        actions.append(f"Treat as extrapolated the marked years of: {', '.join(beyond)}.")
    return Document(
        title=name,
        kind=f"Projection of the {settings.measure} reserve over {settings.years} years",
        figures=[
            Figure(
                label="Reserve now",
                value=amount(opening["reserve"]),
                note=f"standard error {amount(start_error, opening['reserve'] / 10)}",
            ),
            Figure(
                label="Discounted payout",
                value=amount(opening[VALUE]),
                note=f"its {settings.measure}",
            ),
            Figure(
                label=f"Reserve in year {settings.focus}",
                value=amount(focus.mean()),
                note=f"the mean; {amount(float(focus.quantile(0.99)))} at 1 in 100",
            ),
            Figure(
                label="Proxies' RMSE",
                value=share(worst.relative_rmse),
                note=f"at most, in year {worst.year}",
            ),
        ],
        question="Can I rely on the projection?",
        status="fail" if findings else "pass",
        answer="No: a year's proxy fails validation."
        if findings
        else (
            f"Yes. Each year's proxy is within {share(settings.tolerance)} of the mean value, "
            f"on {settings.random} random and {settings.adverse} adverse scenarios."
        ),
        actions=actions or ["Nothing."],
        overview=Table.of(
            "",
            {
                "Year": "count",
                "Status": "status",
                "Terms": "count",
                "RMSE": "amount",
                "Of the mean": "share",
                "RMSE, adverse": "amount",
                "Mean error": "amount",
                "Noise in the accurate values": "amount",
            },
            [
                (
                    c.year,
                    "pass" if c.passed else "fail",
                    c.terms,
                    c.rmse,
                    c.relative_rmse,
                    c.rmse_adverse,
                    c.mean_error,
                    c.noise,
                )
                for c in checks
            ],
        ),
        sections=[
            fan_section(stochastic, settings),
            drivers_section(stochastic, settings),
            reverse_section(stochastic, settings),
            *([] if stressed is None else [stress_section(stressed, stochastic, settings)]),
            _validation_section(checks, settings),
            _budget_section(advice, settings),
        ],
    )


def _validation_section(checks: Sequence[YearCheck], settings: ProjectionSettings) -> Section:
    years = {1, settings.focus, settings.years - 1, max(checks, key=lambda c: c.relative_rmse).year}
    charts: list[Block] = []
    for check in [check for check in checks if check.year in years]:
        ends, split = [min(check.accurate), max(check.accurate)], check.random
        layers = [
            Layer(kind="line", x=ends, y=ends, tone="quiet"),
            Layer(kind="points", x=check.accurate[:split], y=check.proxy[:split], label="Random"),
            Layer(
                kind="points",
                x=check.accurate[split:],
                y=check.proxy[split:],
                label="Adverse",
                tone="second",
            ),
        ]
        charts.append(
            Chart(
                title=f"Year {check.year}",
                x_label=f"By {settings.validation_inner:,} inner paths",
                y_label="By the proxy",
                layers=layers,
            )
        )
    return Section(
        title="Validation",
        blocks=charts,
        status="pass" if all(c.passed for c in checks) else "fail",
    )


def _budget_section(advice: Advice, settings: ProjectionSettings) -> Section:
    fitted = settings.outer * settings.inner * (settings.years - 1)
    checked = (
        (settings.random + settings.adverse) * settings.validation_inner * (settings.years - 1)
    )
    nested = settings.paths * settings.validation_inner * (settings.years - 1)
    text = (
        f"The fits took {fitted:,} inner paths, at {settings.outer:,} × {settings.inner:,} a year, "
        f"with the bias {'corrected' if settings.correct_bias else 'left in'}. Validation took "
        f"{checked:,}. Full nested simulation would take {nested:,}."
    )
    blocks: list[Block] = [Text(text=text)]
    if advice.best_inner:
        outer = settings.outer * settings.inner // advice.best_inner
        blocks.append(
            Text(
                lead="Advice:",
                text=f"for this budget, {outer:,} × {advice.best_inner:,} has the least "
                "expected error.",
            )
        )
    if advice.bias:
        sizes, (plain, corrected) = list(advice.bias), np.array(list(advice.bias.values())).T
        layers = [
            Layer(kind="across", y=[0], tone="quiet"),
            Layer(kind="line", x=sizes, y=plain, label="Plain", tone="second"),
            Layer(kind="line", x=sizes, y=corrected, label="Corrected"),
        ]
        blocks += [
            advice.table,
            Chart(
                title="The estimator's bias",
                x_label="Inner paths",
                y_label="Less the accurate value",
                x_scale="log",
                layers=layers,
            ),
        ]
    return Section(title="Bias and budget", blocks=blocks)
