"""The report of `proxyflow plan`."""

import numpy as np

from proxylib.capital import Planner
from proxylib.exhibits import Chart, Layer, Table, amount
from proxylib.report._document import Block, Document, Figure, Section


def plan_report(name: str, planner: Planner, bound: float, budget: int) -> Document:
    best, counts = planner.best(bound, budget), np.geomspace(1e4, 1e8, 161)
    sampling, left = planner.sampling_error(counts), planner.proxy_error(counts, bound, budget)
    bounds = bound * np.array([0.25, 0.5, 1, 2, 4])
    total = float(
        (
            planner.sampling_error(np.array([best]))
            + planner.proxy_error(np.array([best]), bound, budget)
        )[0]
    )
    fewest, most = np.array([planner.forecast(n, bound, budget).span() for n in counts]).T

    def span(count: float, within: float) -> str:
        return "{:,} to {:,}".format(*planner.forecast(count, within, budget).span())

    charts: list[Block] = [
        Chart(
            title="Heavy runs for an exact SCR",
            x_label="Simulations",
            y_label="Heavy runs",
            x_scale="log",
            y_scale="log",
            layers=[
                Layer(
                    kind="line",
                    x=counts,
                    y=most,
                    tone="second",
                    label="Most",
                ),
                Layer(
                    kind="line",
                    x=counts,
                    y=fewest,
                    label="Fewest",
                ),
                Layer(kind="across", y=[budget], tone="alarm", label="Budget"),
            ],
        ),
        Chart(
            title="Error within the budget",
            x_label="Simulations",
            y_label="Half of the interval",
            x_scale="log",
            y_scale="log",
            layers=[
                Layer(kind="line", x=counts, y=sampling, tone="quiet", label="Sampling, at 95%"),
                Layer(kind="line", x=counts, y=sampling + left, label="With proxy error"),
                Layer(kind="upright", x=[best], tone="good", label="Least"),
            ],
        ),
    ]
    return Document(
        title=name,
        kind="The cost of an exact SCR",
        figures=[
            Figure(label="Simulations", value=f"{best:,}"),
            Figure(label="Total error", value=f"±{amount(total)}"),
            Figure(label="Budget", value=f"{budget:,}", note="heavy runs"),
            Figure(label="Error bound", value=f"±{amount(bound)}"),
        ],
        question="How many simulations suit the budget?",
        status="pass",
        answer=f"{best:,}. With fewer, sampling error is larger. With more, the budget leaves "
        "more proxy error than they save.",
        actions=["Set capital.simulations and capital.elimination.max_runs."],
        overview=Table.of(
            "Heavy runs, for each error bound",
            {"Simulations": "count", **{f"±{amount(one)}": "text" for one in bounds}},
            [(count, *(span(count, one) for one in bounds)) for count in (1e4, 1e5, 1e6, 1e7)],
            "The fewest are by adaptive rounds, if the bounds hold. The most are if a breach "
            "widens them, and every simulation outside the domain must be valued.",
        ),
        sections=[Section(title="Runs and error", blocks=charts)],
    )
