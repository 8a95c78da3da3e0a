"""Confidence intervals of a proxy (Vedani and Ramaharobandro, 2013, section 5.3)."""

import numpy as np
import pandas as pd
from scipy.stats import norm

from proxylib.errors import InputError
from proxylib.fitting._distilled import as_polynomial
from proxylib.fitting._proxy import Proxy
from proxylib.fitting._regression import Regression


def regression_of(proxy: Proxy, output: str, fitting: pd.DataFrame) -> Regression:
    function = proxy.functions[output]
    if function.networks:
        raise InputError(
            f'"{output}" has networks, which have no such intervals. Use polynomial_only.'
        )
    if function.processes:
        function = as_polynomial(function, len(proxy.domain.drivers))
    if len(fitting) <= function.terms:
        raise InputError(
            f'"{output}" has a term for each scenario, so nothing is left to show the noise.'
        )
    return Regression(
        function,
        np.ascontiguousarray(proxy.domain.scale(fitting)),
        fitting[output].to_numpy(np.float64),
    )


def intervals(proxy: Proxy, regression: Regression, scenarios: pd.DataFrame) -> pd.DataFrame:
    """At 95%, around the plain least-squares fit of the proxy's terms."""
    points = np.ascontiguousarray(proxy.domain.scale(scenarios))
    table = {"least_squares": regression.function(points)}
    for name, white in (("constant", False), ("white", True)):
        half = norm.ppf(0.975) * regression.standard_errors(points, white=white)
        table |= {
            f"{name}_low": table["least_squares"] - half,
            f"{name}_high": table["least_squares"] + half,
        }
    return pd.DataFrame(table, scenarios.index)
