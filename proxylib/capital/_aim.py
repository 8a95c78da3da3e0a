"""The direction in which a study's losses grow, along which Sobol simulations are evenest."""

import numpy as np
import pandas as pd

from proxylib.capital._quantiles import ordinal
from proxylib.scenarios import Draws

# Weights under this share of the largest are left out.
_SLIGHT = 0.02


def aim_of(draws: Draws, losses: "pd.Series[float]", level: float) -> dict[str, int]:
    """Weights on the drivers' normal scores whose sum best tells the tail from the rest.

    They are Fisher's discriminant, scaled so that the largest is 100, and come largest first.
    """
    tail, names = losses.nlargest(ordinal(level, len(losses))).index, list(draws.distributions)
    products, sums = np.zeros((len(names), len(names))), np.zeros(len(names))
    for block in draws.scores():
        products += (scores := block.to_numpy()).T @ scores
        sums += scores[block.index.isin(tail)].sum(axis=0)
    weights = np.linalg.lstsq(products, sums, rcond=1e-4)[0]
    weights /= np.abs(weights).max() or 1.0
    kept = [at for at in np.argsort(-np.abs(weights)) if abs(weights[at]) >= _SLIGHT]
    return {names[at]: round(100 * float(weights[at])) for at in kept}
