"""A copula from experts' conditional probabilities, in the manner of PrObEx (Dacorogna, 3.1).

The unknown is that probability, which settles the copula's parameter. The prior and the answers
are pooled by Bayes's rule for independent errors of the stated sizes. A beta distribution with the
resulting mean and variance is then multiplied by the history's likelihood.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import brentq
from scipy.special import softmax

from proxylib.arrays import FloatArray
from proxylib.errors import InputError
from proxylib.exhibits import Chart, Layer, Row, Table
from proxylib.review._copula_fit import ranks_of, with_tau
from proxylib.review._part import Part, toml_table
from proxylib.review._settings import Belief, Elicitation
from proxylib.scenarios import Copula, conditional_probability, log_density

_ALL = "With experts"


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


def pooled(beliefs: Sequence[Belief]) -> Belief:
    precisions = np.array([belief.sd**-2 for belief in beliefs])
    mean = np.average([belief.probability for belief in beliefs], weights=precisions)
    return Belief(probability=float(mean), sd=float(precisions.sum() ** -0.5))


def _log_masses(belief: Belief | None, grid: FloatArray) -> FloatArray:
    """What lies beyond the copula's reach goes to its ends. With no belief, all is as likely."""
    edges, beta = np.r_[0, (grid[1:] + grid[:-1]) / 2, 1], stats.beta(1, 1)
    if belief:
        size = belief.probability * (1 - belief.probability) / belief.sd**2 - 1
        beta = stats.beta(size * belief.probability, size * (1 - belief.probability))
    below = beta.cdf(edges)
    masses = np.where(below[1:] < 0.5, np.diff(below), -np.diff(beta.sf(edges)))
    return np.asarray(np.log(np.maximum(masses, 1e-300)))


def posteriors(
    given: Elicitation, observed: pd.DataFrame | None
) -> tuple[FloatArray, dict[str, FloatArray]]:
    """A grid of the probability, and its masses as each source is added."""
    taus = _taus(given)
    grid = np.array([_probability(given, tau) for tau in taus])
    logs, likelihood = {"Prior": _log_masses(given.prior, grid)}, np.zeros(len(grid))
    if observed is not None:
        levels = ranks_of(observed)
        likelihood += [log_density(with_tau(given.copula, t, given.df), levels).sum() for t in taus]
        logs["With observations"] = logs["Prior"] + likelihood
    logs[_ALL] = _log_masses(pooled(given.beliefs), grid) + likelihood
    return grid, {source: softmax(values) for source, values in logs.items()}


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
        said = pooled(given.experts).probability
        copula = copula_for(given, said)
        rows.append((name, "The experts alone", said, None, None, _parameter(copula)))
        for source, mass in masses.items():
            is_known = source == _ALL and observed is None
            mean = pooled(given.beliefs).probability if is_known else float(mass @ grid)
            interval = np.interp([0.05, 0.95], np.cumsum(mass) - mass / 2, grid)
            rows.append((name, source, mean, *interval, _parameter(copula_for(given, mean))))
        keys = copula_for(given, mean).model_dump(exclude_none=True)
        figures[name] = {"posterior_mean": mean, "interval": interval.tolist(), **keys}
        tables.append(toml_table(["dependence", "groups", name], {"members": members, **keys}))
        widths, seen = np.gradient(grid), (grid > max(grid[0], 0.005)) & (grid < grid[-1])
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
