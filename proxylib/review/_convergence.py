"""The SCR and TVaR against the number of simulations and the seed (Dacorogna, section 3.2.3)."""

from math import ceil

import numpy as np
from scipy.stats import genpareto

from proxylib.arrays import FloatArray
from proxylib.capital import Estimator, Quantile, estimate, ordinal, worst_losses, worst_rows
from proxylib.exhibits import Chart, Layer, Table, share
from proxylib.firm import GROUP
from proxylib.review._model import Model
from proxylib.review._part import Part
from proxylib.streams import stream

_MOST = 1_000_000
# Below this the losses have no variance, and the paper found that TVaR does not settle.
_LOWEST_INDEX = 2


def tail_index(losses: FloatArray) -> Quantile:
    """Of a generalised Pareto fitted to the worst percent of losses; infinite for a light tail."""
    worst = worst_losses(losses, min(max(50, len(losses) // 100), 20_000) + 1)
    excesses = worst[:-1] - worst[-1]
    shape = (
        genpareto.fit(excesses / np.median(excesses), 0.2, floc=0)[0] if np.median(excesses) else 0
    )
    if shape <= 0:
        return Quantile(np.inf, 0.0)
    return Quantile(float(1 / shape), float((1 + shape) / shape**2 / np.sqrt(len(excesses))))


def convergence_part(model: Model, seeds: int, precision: float) -> Part:
    level, total = model.capital.level, model.capital.simulations
    count, findings, doubts = min(total, _MOST), [], []
    if model.dependence is None:
        samples = [stream(model.seed, "order").permutation(model.losses)[:count]]
        doubts.append("The simulations are a file, so no other seed could be tried.")
    else:
        drawn = (model.drawn(count, model.seed + number) for number in range(seeds))
        samples = [model.screened(blocks, model.proxy, model.opening)[GROUP] for blocks in drawn]
        tail_rows = worst_rows(model.losses[:count], ordinal(level, count))
        if not np.allclose(samples[0][tail_rows], model.losses[tail_rows], rtol=1e-6):
            findings.append("Simulating again from the study's seed gives other losses.")
    sizes = [
        n
        for n in np.unique(np.geomspace(min(1000, count), count, 13).round().astype(int))
        if ordinal(level, int(n)) >= 5
    ]
    measures: dict[str, Estimator] = {"SCR": model.capital.estimator, "TVaR": "tvar"}
    rows, charts, figures = [], [], {}
    for name, estimator in measures.items():
        own = model.capital.measured(model.losses, estimator)
        needed = (
            ceil(total * (1.96 * own.standard_error / (precision * own.value)) ** 2)
            if own.value
            else 0
        )
        paths = np.array(
            [[estimate(sample[:n], level, estimator).value for n in sizes] for sample in samples]
        )
        across = (
            float(paths[:, -1].std(ddof=1) * np.sqrt(count / total)) if len(samples) > 1 else None
        )
        figures[name.lower()] = {
            "value": own.value,
            "standard_error": own.standard_error,
            "across_seeds": across,
            "needed": needed,
        }
        rows.append((name, own.value, own.standard_error, across, total, needed))
        width = 1.96 * own.standard_error * np.sqrt(total / np.array(sizes))
        layers = [
            Layer(kind="band", x=sizes, y=own.value - width, z=own.value + width, label="95% band")
        ]
        layers += [Layer(kind="line", x=sizes, y=path, tone="quiet") for path in paths[1:]]
        layers.append(Layer(kind="line", x=sizes, y=paths[0], label="The study's seed"))
        charts.append(
            Chart(
                title=f"{name}, for each seed", x_label="Simulations", x_scale="log", layers=layers
            )
        )
    if (needed := rows[0][-1]) > total:
        doubts.append(
            f"For an SCR within {share(precision)}, raise capital.simulations from {total:,} to "
            f"{needed:,}."
        )
    index = tail_index(model.losses)
    if index.value + 2 * index.standard_error < _LOWEST_INDEX:
        doubts.append(
            f"The losses' tail index is {index.value:.2f}. Under {_LOWEST_INDEX}, TVaR "
            "converges too slowly to trust: "
            "it is usually too low, and so is its standard error."
        )
    table = Table.of(
        "Sampling error",
        {
            "Measure": "text",
            "Value": "amount",
            "Standard error": "amount",
            "As seen across seeds": "amount",
            "Simulations": "count",
            "Needed": "count",
        },
        rows,
        f"Needed to be within {share(precision)}, with 95% confidence. The values are the proxy's, "
        "uncorrected.",
    )
    tail = "The tail is light" if index.value > 10 else f"The tail index is {index.value:.1f}"
    summary = (
        f"An SCR within {share(precision)} needs {needed:,} simulations, and the study "
        f"has {total:,}. {tail}."
    )
    return Part(
        summary=summary,
        findings=findings,
        doubts=doubts,
        figures={**figures, "tail_index": index.value},
        exhibits=[table, *charts],
    )
