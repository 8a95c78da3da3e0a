"""Bounds on each simulation's loss, from the doubt that the processes have about it."""

import numpy as np
import pandas as pd

from proxylib.budget._belief import Belief
from proxylib.capital import bounds_table
from proxylib.firm import Books

# Before the margin, a bound is this many standard deviations from the proxy's loss.
_DEVIATIONS = 4
# No deviation is taken to be under this share of the SCR.
_LEAST = 1e-5


def bounded_by_belief(
    belief: Belief, scenarios: pd.DataFrame, books: Books, margin: float, scr: float
) -> pd.DataFrame:
    """A table like that of `bounded_losses`, in which nothing is outside the domain."""
    losses, variances = (
        books.own_losses(belief.proxy.predict(scenarios)),
        belief.variances(scenarios),
    )
    least = max(_LEAST * abs(scr), 1e-9 * max(map(abs, books.opening.values())), 1e-100)
    own = {"loss": losses, "lower": {}, "upper": {}}
    for node, weights in books.firm.own_weights(books.weights).items():
        variance = sum(weight**2 * variances[name].to_numpy() for name, weight in weights.items())
        reach = margin * _DEVIATIONS * np.sqrt(variance + least**2)
        own["lower"][node], own["upper"][node] = losses[node] - reach, losses[node] + reach
    return bounds_table(own, books.firm, scenarios.index).assign(beyond=0.0, face=0)
