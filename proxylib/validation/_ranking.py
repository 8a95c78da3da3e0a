"""Ranking of losses, and allocation of capital (IFoA, section 6.3.2)."""

import numpy as np
from scipy.stats import rankdata

from proxylib.exhibits import Chart, Layer, Table, amount, share
from proxylib.validation import _judging as judging
from proxylib.validation._evidence import Comparison, Subject
from proxylib.validation._finding import Check, Finding, Status, worst

_FEWEST = 8
_BARS = 12


def ranking(subject: Subject) -> Finding:
    runs, limits = subject.validation, subject.settings
    if len(runs) < _FEWEST:
        return judging.skipped(f"It needs {_FEWEST} validation scenarios or more.")
    sets = {"across the domain": runs}
    if len(runs) >= 2 * judging.FEWEST_SCENARIOS:
        adverse = np.argsort(subject.sign * runs.heavy, kind="stable")
        count = max(len(runs) // 10, judging.FEWEST_SCENARIOS)
        sets[f"in the worst {count:,} scenarios"] = runs.take(adverse[:count])
    if simulated := subject.probed("spread", "biting", "biting_around"):
        sets["in real-world simulations"] = simulated

    rows: list[tuple[str, Status, float | None, float]] = []
    for where, some in sets.items():
        rho = judging.correlation(some.heavy, some.proxy, ranks=True)[0]
        size = _misplaced(some) / subject.yardstick
        status: Status = "pass"
        is_low, is_material = rho < limits.rank_correlation, size > limits.tolerance
        if size > judging.ROUNDING and (is_low or is_material):
            status = "fail" if is_low and is_material else "warn"
        rows.append((where, status, rho, size))
    overall = rows[0][2] or 0.0
    verdict = f"The rank correlation is {overall:.4f} across the domain"
    verdict += "".join(f", {rho:.4f} {where}" for where, _, rho, _ in rows[1:])
    verdict += f"; it should be {limits.rank_correlation:g} or more."
    ranks = [
        (rankdata(-subject.sign * values) - 0.5) / len(runs) for values in (runs.heavy, runs.proxy)
    ]
    charts = [
        Chart(
            title="Each scenario's percentile of loss",
            x_label="By the heavy model",
            y_label="By the proxy",
            x_scale="share",
            y_scale="share",
            layers=[
                Layer(kind="line", x=[0, 1], y=[0, 1], tone="quiet"),
                Layer(kind="points", x=ranks[0], y=ranks[1]),
            ],
        )
    ]

    tables = []
    if parts := subject.probed("parts"):
        name, size, chart, table = _allocation(subject, parts)
        rows.append(
            (
                f"in the capital for {name}",
                "fail" if size > limits.tolerance else "pass",
                None,
                size,
            )
        )
        verdict += (
            f" Capital by driver differs by at most {share(size)} of {subject.yardstick_name}."
        )
        charts.append(chart)
        tables.append(table)
    else:
        verdict += " Capital allocation is not tested: it needs heavy runs in the tail."
    status = worst(row[1] for row in rows)
    where, _, _, size = max((row for row in rows if row[1] == status), key=lambda row: row[3])
    columns = Table.of(
        "Agreement on the order of losses",
        {"Where": "text", "Status": "status", "Rank correlation": "number", "Size": "share"},
        rows,
        "The size is the RMS gap between a scenario's loss and the loss at the rank that the "
        "proxy gives it; for capital, the largest gap.",
    )
    return Finding(
        status=status,
        verdict=verdict,
        where=where if status != "pass" else "",
        statistic=size,
        tolerance=limits.tolerance,
        figures={"rank_correlation": overall},
        charts=charts,
        tables=[columns, *tables],
    )


def _misplaced(runs: Comparison) -> float:
    """A proxy that keeps the order has none of this, however far out its values are."""
    gaps = runs.heavy[np.argsort(runs.proxy, kind="stable")] - np.sort(runs.heavy)
    # Noise misplaces values by about its own size; twice its variance covers a small set's luck.
    return float(np.sqrt(max(0.0, np.mean(gaps**2) - 2 * np.mean(runs.noise**2))))


def _allocation(subject: Subject, parts: Comparison) -> tuple[str, float, Chart, Table]:
    """Each driver's stress in the smoothed biting scenario, applied alone."""
    base = subject.base
    heavy = subject.sign * (base.heavy - parts.heavy)
    proxy = subject.sign * (base.proxy - parts.proxy)
    gaps = np.maximum(0, np.abs(heavy - proxy) - 3 * np.hypot(parts.noise, base.noise))
    names = parts.stresses.abs().idxmax(axis=1).to_numpy(str)
    order = np.argsort(-np.abs(heavy), kind="stable")
    some = order[:_BARS]
    chart = Chart(
        title="Capital by driver",
        x_label="Loss from the driver's biting stress",
        names=list(names[some]),
        layers=[
            Layer(kind="bars", x=proxy[some], label="Proxy"),
            Layer(
                kind="points", x=heavy[some], y=range(len(some)), tone="second", label="Heavy model"
            ),
        ],
    )
    table = Table.of(
        "Capital by driver",
        {"Driver": "text", "Heavy model": "amount", "Proxy": "amount", "Gap": "share"},
        [(names[i], heavy[i], proxy[i], (heavy[i] - proxy[i]) / subject.yardstick) for i in order],
        f"Each is the loss from that driver's stress in the smoothed biting scenario, alone. They "
        f"add up to {amount(heavy.sum())} by the heavy model and {amount(proxy.sum())} by the "
        "proxy.",
    )
    return names[np.argmax(gaps)], float(gaps.max()) / subject.yardstick, chart, table


CHECK = Check(
    title="Ranking",
    tested="Whether the proxy orders losses, and shares capital among risks, as the heavy model "
    "does.",
    statistic="Loss misplaced",
    action="Find the scenarios that are out of order and what they share, then correct the model.",
    source="6.3.2",
    run=ranking,
)
