"""A copula from experts' conditional probabilities, in the manner of PrObEx (Dacorogna, 3.1).

The unknown is that probability, which settles the copula's parameter. The prior is a beta
distribution, and each expert's answer is a beta variate whose mean is the truth.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import brentq

from proxylib.arrays import FloatArray
from proxylib.errors import InputError
from proxylib.exhibits import Chart, Layer, Row, Table
from proxylib.review._copula_fit import ranks_of, with_tau
from proxylib.review._part import Part, toml_table
from proxylib.review._settings import Belief, Elicitation
from proxylib.scenarios import Copula, conditional_probability, log_density


def _taus(given: Elicitation) -> FloatArray:
    return (
        np.linspace(-0.98, 0.98, 393)
        if given.copula in ("gaussian", "t")
        else np.linspace(0.001, 0.96, 384)
    )


def _probability(given: Elicitation, tau: float) -> float:
    copula = with_tau(given.copula, tau, given.df)
    return conditional_probability(copula, given.extreme, upper=given.tail == "upper")


def copula_for(given: Elicitation, probability: float) -> Copula:
    ends = _taus(given)[[0, -1]]
    least, most = (_probability(given, tau) for tau in ends)
    if not least <= probability <= most:
        raise InputError(
            f"review.dependence: in its {given.tail} tail the copula {given.copula} gives from "
            f"{least:.3g} to {most:.3g}, not {probability:g}. Choose another copula."
        )
    return with_tau(
        given.copula, brentq(lambda tau: _probability(given, tau) - probability, *ends), given.df
    )


def _beta(mean: FloatArray | float, belief: Belief) -> Any:
    size = belief.probability * (1 - belief.probability) / belief.sd**2 - 1
    return stats.beta(size * mean, size * (1 - mean))


def posteriors(
    given: Elicitation, observed: pd.DataFrame | None
) -> tuple[FloatArray, dict[str, FloatArray]]:
    """A grid of the probability, and its masses as each source is added."""
    taus = _taus(given)
    grid = np.clip([_probability(given, tau) for tau in taus], 1e-12, 1 - 1e-12)
    edges = np.r_[grid[0], (grid[1:] + grid[:-1]) / 2, grid[-1]]
    prior = _beta(given.prior.probability, given.prior).cdf(edges) if given.prior else edges
    logs = {"Prior": np.log(np.maximum(np.diff(prior), 1e-300))}
    if observed is not None:
        levels = ranks_of(observed)
        logs["With observations"] = np.array(
            [log_density(with_tau(given.copula, tau, given.df), levels).sum() for tau in taus]
        )
    logs["With experts"] = sum(
        _beta(grid, expert).logpdf(expert.probability) for expert in given.experts
    )
    totals = np.cumsum(list(logs.values()), axis=0)
    masses = np.exp(totals - totals.max(axis=1, keepdims=True))
    return grid, dict(zip(logs, masses / masses.sum(axis=1, keepdims=True), strict=True))


def experts_part(elicitations: Mapping[str, Elicitation], history: pd.DataFrame | None) -> Part:
    rows, charts, tables, figures = list[Row](), [], [], {}
    for name, given in elicitations.items():
        members = list(given.members)
        observed = (
            history[members]
            if history is not None and set(members) <= set(history.columns)
            else None
        )
        grid, masses = posteriors(given, observed)
        said = float(np.mean([expert.probability for expert in given.experts]))
        copula = copula_for(given, said)
        rows.append(
            (name, "The experts' mean, taken as it is", said, None, None, _parameter(copula))
        )
        for source, mass in masses.items():
            mean = float(mass @ grid)
            interval = np.interp([0.05, 0.95], np.cumsum(mass) - mass / 2, grid)
            rows.append((name, source, mean, *interval, _parameter(copula_for(given, mean))))
        # One expert, and nothing to weigh them against, is taken at their word.
        if given.prior or observed is not None or len(given.experts) > 1:
            copula = copula_for(given, mean)
        keys = copula.model_dump(exclude_none=True)
        figures[name] = {"posterior_mean": mean, "interval": interval.tolist(), **keys}
        tables.append(toml_table(["dependence", "groups", name], {"members": members, **keys}))
        widths, seen = np.gradient(grid), grid > 0.005
        layers = [
            Layer(kind="line", x=grid[seen], y=mass[seen] / widths[seen], label=source, tone=tone)
            for (source, mass), tone in zip(
                reversed(masses.items()), ("main", "second", "quiet"), strict=False
            )
        ]
        label = f"Chance that one is in its {given.tail} {100 * given.extreme:g}% if the other is"
        charts.append(
            Chart(
                title=f"{name}: {' and '.join(members)}",
                x_label=label,
                y_label="Density",
                x_scale="share",
                layers=layers,
            )
        )
    table = Table.of(
        "The conditional probability, as each source is added",
        {
            "Group": "text",
            "Source": "text",
            "Mean": "share",
            "5%": "share",
            "95%": "share",
            "Theta, or correlation": "number",
        },
        rows,
    )
    summary = "; ".join(
        f"{name}: the posterior chance of a joint extreme is {one['posterior_mean']:.0%}"
        for name, one in figures.items()
    )
    return Part(
        summary=summary + ".",
        figures=figures,
        exhibits=[table, *charts],
        for_study="\n".join(tables),
    )


def _parameter(copula: Copula) -> float | None:
    return copula.correlation[0][1] if copula.correlation else copula.theta
