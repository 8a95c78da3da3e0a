"""Sensitivity to the judgements made in the fit (IFoA, section 6.4.3).

That a worse proxy gives another SCR is no defect. The test fails when a proxy that fits no worse
gives a materially different one, for then the figure rests on the judgement and not on the data.
"""

import numpy as np

from proxylib.exhibits import Chart, Layer, Table, share
from proxylib.fitting import Proxy
from proxylib.validation import _judging as judging
from proxylib.validation._evidence import Subject
from proxylib.validation._finding import Check, Finding


def sensitivity(subject: Subject) -> Finding:
    evidence, runs, limits = subject.evidence, subject.validation, subject.settings
    if evidence.fitting is None:
        return judging.skipped("It needs the scenarios and results that the proxy was fitted on.")
    if len(runs) < judging.FEWEST_SCENARIOS or not evidence.variants:
        return judging.skipped("There are too few scenarios to fit and judge other proxies.")
    stresses = evidence.simulations
    what = "the SCR" if subject.is_own_funds else "its own 1-in-200 loss"
    if stresses is None:
        stresses, what = evidence.covering(20_000), "the tail loss over the domain"

    def tail(proxy: Proxy) -> float:
        return float(np.quantile(subject.losses(stresses, proxy), evidence.level))

    own, rows, changes, rivals = tail(evidence.proxy), [], [], {}
    for name, variant in evidence.variants.items():
        values = subject.predict(runs.stresses, variant)
        squares = (runs.heavy - values) ** 2
        worse = judging.above_zero(squares - runs.errors**2) < limits.significance
        # A few wild errors make the t-test blind, so twice the RMSE is worse in any case.
        worse = worse or squares.mean() > 4 * runs.rmse**2
        changes.append((tail(variant) - own) / subject.yardstick)
        rho = judging.correlation(runs.heavy, values, ranks=True)[0]
        rows.append(
            (name, changes[-1], np.sqrt(squares.mean()), rho, "worse" if worse else "no worse")
        )
        if not worse:
            rivals[name] = abs(changes[-1])
    name = max(rivals, key=lambda one: rivals[one], default="")
    size, failed = rivals.get(name, 0.0), rivals.get(name, 0.0) > limits.tolerance
    verdict = f"Each of the {len(rows)} other proxies fits worse than this one."
    if rivals:
        verdict = (
            f"Of {len(rows)} other proxies, {len(rivals)} fit no worse than this one. Among those "
            f"the largest move in {what} is {share(size)} of {subject.yardstick_name} "
            f"({name[0].lower()}{name[1:]})."
        )
    rho = judging.correlation(runs.heavy, runs.proxy, ranks=True)[0]
    counts = np.array([row[0] in rivals for row in rows])
    return Finding(
        status="fail" if failed else "pass",
        verdict=verdict,
        where=f"with {name[0].lower()}{name[1:]}".replace("with without", "without")
        if failed
        else "",
        statistic=size,
        tolerance=limits.tolerance,
        charts=[
            Chart(
                title=f"Change in {what}",
                x_label=f"Share of {subject.yardstick_name}",
                x_scale="share",
                names=[row[0] for row in rows],
                wide=True,
                layers=[
                    Layer(kind="bars", x=np.where(counts, changes, 0), label="Fits no worse"),
                    Layer(
                        kind="bars",
                        x=np.where(counts, 0, changes),
                        tone="quiet",
                        label="Fits worse",
                    ),
                    Layer(
                        kind="upright",
                        x=[-limits.tolerance, limits.tolerance],
                        tone="alarm",
                        label="Tolerance",
                    ),
                ],
            )
        ],
        tables=[
            Table.of(
                "Other judgements",
                {
                    "Proxy": "text",
                    f"Change in {what}": "share",
                    "RMSE": "number",
                    "Rank correlation": "number",
                    "Fit": "text",
                },
                [("As fitted", 0.0, runs.rmse, rho, ""), *rows],
            )
        ],
    )


CHECK = Check(
    title="Sensitivity",
    tested="Whether a term, the order or the method could as well have been chosen otherwise, and "
    "would then have changed the SCR.",
    statistic="Move in the SCR",
    action="Review that judgement. Take the other choice if it fits better; otherwise add "
    "scenarios until the data can tell the two apart.",
    source="6.4.3",
    run=sensitivity,
)
