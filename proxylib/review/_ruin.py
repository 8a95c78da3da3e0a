"""What the simulations themselves say of the model (Dacorogna, section 3.4)."""

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray, IntArray
from proxylib.exhibits import Chart, Layer, Table, share
from proxylib.review._model import Model
from proxylib.review._part import Part
from proxylib.threads import serial_blas

_FEWEST_RUINS, _MOST_RUINS = 200, 2000
_MOST_KINDS = 4
_POINTS, _MOST_CHARTS = 1500, 24


def _alone(model: Model, stresses: pd.DataFrame) -> FloatArray:
    """By scenario and driver, the loss from that driver's stress alone."""
    base = model.loss(model.proxy.domain.base())[0]
    return np.column_stack(
        [model.loss(stresses * (stresses.columns == name)) - base for name in stresses.columns]
    )


def kinds_of(model: Model, stresses: pd.DataFrame) -> IntArray:
    """Scenarios are of a kind if the same drivers cause their loss. The commonest kind is 0."""
    from sklearn.cluster import AgglomerativeClustering
    from sklearn.metrics import silhouette_score

    losses = _alone(model, stresses)
    shares = losses / np.maximum(np.abs(losses).sum(axis=1, keepdims=True), 1e-300)
    if len(np.unique(shares.round(6), axis=0)) <= _MOST_KINDS:
        kinds = np.unique(shares.round(6), axis=0, return_inverse=True)[1]
    else:
        with serial_blas():
            tried = [
                AgglomerativeClustering(count).fit_predict(shares)
                for count in range(2, _MOST_KINDS + 1)
            ]
            kinds = max(tried, key=lambda labels: silhouette_score(shares, labels))
    return np.asarray(np.argsort(np.argsort(-np.bincount(kinds), kind="stable"))[kinds])


def ruin_part(model: Model, expected_profit: float) -> Part:
    losses, total = model.losses, model.capital.simulations
    ruins = int(np.sum(losses - expected_profit >= model.own_funds))
    losing = float(np.mean(losses > expected_profit))
    worst = model.worst(0, max(ruins, min(_FEWEST_RUINS, total // 10)))
    some = worst[:: -(-len(worst) // _MOST_RUINS)]
    kinds, alone = kinds_of(model, some), _alone(model, some)
    rows, stresses, charts = [], {}, []
    for kind in range(kinds.max() + 1):
        own, title = kinds == kind, f"Kind {kind + 1}"
        causes = pd.Series(alone[own].mean(axis=0), some.columns).sort_values(ascending=False)[:8]
        rows.append(
            (title, float(own.mean()), model.loss(some[own]).mean(), ", ".join(causes.index[:2]))
        )
        stresses[title] = some[own].mean()
        charts.append(
            Chart(
                title=f"{title}: {own.mean():.0%} of them",
                x_label="Mean loss from each driver alone",
                names=list(causes.index),
                layers=[Layer(kind="bars", x=causes)],
            )
        )
    what = (
        f"The {ruins:,} simulations that end in ruin"
        if ruins == len(worst)
        else f"The {len(worst):,} worst simulations, of which {ruins:,} end in ruin"
    )
    return Part(
        summary=f"{ruins:,} of {total:,} simulations end in ruin; the worst are of {len(rows)} "
        f"kind{'s' * (len(rows) > 1)}. The chance of a loss-making year is {share(losing)}.",
        figures={
            "ruin_probability": ruins / total,
            "loss_probability": losing,
            "kinds": [{"share": row[1], "stress": stresses[row[0]].to_dict()} for row in rows],
        },
        exhibits=[
            Table.of(
                what,
                {"Kind": "text", "Share": "share", "Mean loss": "amount", "Chiefly": "text"},
                rows,
                f"Each year earns review.expected_profit, {expected_profit:g}, which counts "
                "against its loss, for ruin too.",
            ),
            Table.of(
                "The mean stress of each kind",
                {"Driver": "text", **dict.fromkeys(stresses, "number")},
                pd.DataFrame(stresses).itertuples(),
            ),
            *charts,
        ],
    )


def outputs_part(model: Model) -> Part:
    sample, proxy = model.sample, model.proxy
    changes = proxy.predict(sample) - proxy.predict(proxy.domain.base()).iloc[0]
    if changes.shape[1] > 1:
        changes.insert(0, "own funds", proxy.own_funds(sample) - model.capital.own_funds)
    lines = []
    for output in [name for name in changes.columns if changes[name].std() > 0]:
        for driver in [name for name in sample.columns if sample[name].std() > 0]:
            slope, intercept = np.polyfit(sample[driver], changes[output], 1)
            lines.append(
                (
                    output,
                    driver,
                    slope,
                    slope * sample[driver].std(),
                    changes[output].corr(sample[driver]) ** 2,
                    intercept,
                )
            )
    lines.sort(key=lambda line: -line[4])
    charts, every = [], -(-len(sample) // _POINTS)
    for output, driver, slope, _, _, intercept in sorted(
        lines[:_MOST_CHARTS], key=lambda line: list(changes.columns).index(line[0])
    ):
        x, ends = sample[driver][::every], np.quantile(sample[driver], [0.001, 0.999])
        layers = [
            Layer(kind="points", x=x, y=changes[output][::every]),
            Layer(kind="line", x=ends, y=intercept + slope * ends, tone="second"),
        ]
        charts.append(
            Chart(
                title=f"{output} against {driver}",
                x_label=f"Stress to {driver}",
                y_label=f"Change in {output}",
                layers=layers,
            )
        )
    table = Table.of(
        "Regressions on the simulations, the closest first",
        {
            "Output": "text",
            "Driver": "text",
            "Slope": "amount",
            "For one standard deviation": "amount",
            "R²": "share",
        },
        [line[:5] for line in lines],
        "A slope takes in the drivers that move with this one.",
    )
    summary = (
        f"The closest tie is of {lines[0][0]} to {lines[0][1]}. Judge whether each slope makes "
        "sense."
        if lines
        else "No output moves."
    )
    return Part(summary=summary, exhibits=[table, *charts])
