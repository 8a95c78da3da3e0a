"""LSMC against curve fitting at one budget (Vedani and Ramaharobandro, 2013, section 5.4)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.domain import Domain
from proxylib.exhibits import Result
from proxylib.fitting import FitSettings, Regression, fit, noise_of, own_funds

# The paper's candidates and selection.
_METHOD = FitSettings(
    method="stepwise", direction="backward", max_order=3, max_degree=3, max_interaction=2
)


class Split(Result):
    """Each pair of figures is LSMC's, then curve fitting's."""

    drivers: list[str]
    terms: int
    breusch_pagan: float
    breusch_pagan_p: float
    # The share of scenarios in which LSMC's interval is the shorter.
    shorter_constant: float
    shorter_white: float
    white_standard_error: tuple[float, float]
    # Against runs of many paths, less their own Monte Carlo error.
    rmse: tuple[float, float]
    # That of a replicating portfolio on LSMC's paths, where options have closed forms.
    portfolio_rmse: float | None = None


def compare_split(
    domain: Domain,
    weights: Mapping[str, float],
    lsmc: pd.DataFrame,
    curve: pd.DataFrame,
    truth: pd.DataFrame,
    replicated: FloatArray | None = None,
) -> Split:
    """`domain` has only the drivers that these runs stress. LSMC chooses the terms for both.

    `replicated` has a replicating portfolio's value in the scenarios of `truth`.
    """
    values = pd.DataFrame({"value": own_funds(lsmc, weights)}, lsmc.index)
    form = fit(lsmc, values, _METHOD, domain=domain).functions["value"]
    points = [np.ascontiguousarray(domain.scale(runs)) for runs in (lsmc, curve, truth)]
    fits = [
        Regression(form, at, own_funds(runs, weights))
        for at, runs in zip(points, (lsmc, curve), strict=False)
    ]
    constant, white = (
        [one.standard_errors(points[0], white=w) for one in fits] for w in (False, True)
    )
    noise = noise_of(truth, weights) ** 2

    def rmse(values: FloatArray) -> float:
        square = np.mean((own_funds(truth, weights) - values) ** 2 - noise)
        return float(np.sqrt(np.maximum(0, square)))

    statistic, p_value = fits[0].breusch_pagan()
    return Split(
        drivers=list(domain.drivers),
        terms=form.terms,
        breusch_pagan=statistic,
        breusch_pagan_p=p_value,
        shorter_constant=np.mean(constant[0] < constant[1]),
        shorter_white=np.mean(white[0] < white[1]),
        white_standard_error=(white[0].mean(), white[1].mean()),
        rmse=tuple(rmse(one.function(points[2])) for one in fits),
        portfolio_rmse=None if replicated is None else rmse(replicated),
    )
