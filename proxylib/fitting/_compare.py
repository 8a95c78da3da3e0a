"""Methods side by side on one set of data (IFoA, Table 1)."""

import time
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from proxylib.domain import Domain
from proxylib.errors import InputError
from proxylib.exhibits import Result
from proxylib.fitting._fit import fit
from proxylib.fitting._proxy import own_funds
from proxylib.fitting._settings import FitSettings


class Contender(Result):
    """A method's errors in own funds, or the reason that it could not be fitted."""

    method: str
    rmse: float | None = None
    largest_error: float | None = None
    # 99% of the errors lie between these.
    low: float | None = None
    high: float | None = None
    terms: int | None = None
    seconds: float | None = None
    reason: str | None = None


def compare(
    fitting: tuple[pd.DataFrame, pd.DataFrame],
    validation: tuple[pd.DataFrame, pd.DataFrame],
    methods: Mapping[str, FitSettings],
    weights: Mapping[str, float],
    domain: Domain | None = None,
) -> Iterator[Contender]:
    """Each pair is scenarios and their results."""
    for name, settings in methods.items():
        started = time.perf_counter()
        try:
            proxy = fit(*fitting, settings, weights=weights, domain=domain)
        except InputError as error:
            yield Contender(method=name, reason=str(error))
            continue
        seconds = time.perf_counter() - started
        errors = own_funds(validation[1], weights) - proxy.own_funds(validation[0])
        low, high = np.quantile(errors, [0.005, 0.995])
        yield Contender(
            method=name,
            rmse=np.sqrt(np.mean(errors**2)),
            largest_error=np.abs(errors).max(),
            low=low,
            high=high,
            terms=proxy.terms,
            seconds=seconds,
        )
