"""From scenarios and results to a proxy."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from proxylib.domain import Domain
from proxylib.errors import InputError
from proxylib.fitting._function import ProxyFunction
from proxylib.fitting._proxy import Proxy
from proxylib.fitting._sample import Sample
from proxylib.fitting._settings import FitSettings, Method
from proxylib.fitting._stepwise import stepwise

METHODS: dict[Method, Callable[[Sample, FitSettings], ProxyFunction]] = {
    "stepwise": stepwise,
    "auto": stepwise,
}


def fit(
    scenarios: pd.DataFrame,
    results: pd.DataFrame,
    settings: FitSettings | None = None,
    *,
    domain: Domain | None = None,
    weights: Mapping[str, float] | None = None,
) -> Proxy:
    """Fit a proxy to each column of `results`, which has the same index as `scenarios`."""
    settings = settings or FitSettings()
    if not results.index.equals(scenarios.index):
        raise InputError("The scenarios and the results do not have the same ids in one order.")
    domain = domain or Domain.around(scenarios)
    settings.check(len(scenarios), len(domain.drivers))
    points = domain.scale(scenarios)
    functions = {
        name: METHODS[settings.method](
            Sample.unweighted(points, results[name].to_numpy(np.float64)), settings
        )
        for name in results.columns
    }
    if weights is None:
        weights = dict.fromkeys(functions, 1.0) if len(functions) == 1 else {}
    return Proxy(domain, functions, weights)
