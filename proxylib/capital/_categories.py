"""Capital by the firm's own tree of categories."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from proxylib.capital._quantiles import Estimator, estimate
from proxylib.capital._standalone import Standalone
from proxylib.exhibits import Result
from proxylib.firm import GROUP, Books, Firm
from proxylib.fitting import Proxy


class Category(Result):
    drivers: list[str]
    # The group's SCR before tax, with every other driver unstressed.
    standalone: float
    standalone_by_proxy: float
    # What the stand-alone figures of the level below add up to, less this one.
    diversification: float
    # To the group's SCR.
    contribution: float


def categories_of(
    firm: Firm,
    found: Mapping[str, tuple[float, float]],
    alone: Mapping[str, float],
    by_driver: Mapping[str, float],
) -> dict[str, Category]:
    """`found` has each category's stand-alone capital, and the proxy's; `alone` each driver's."""
    categories = {}
    for path, drivers in firm.drivers_by_category().items():
        below = [found[other][0] for other in found if other.rpartition(".")[0] == path]
        below += [alone[name] for name in drivers if firm.categories[name] == path]
        categories[path] = Category(
            drivers=drivers,
            standalone=found[path][0],
            standalone_by_proxy=found[path][1],
            diversification=sum(below) - found[path][0] if len(below) > 1 else 0.0,
            contribution=sum(by_driver[name] for name in drivers),
        )
    return categories


def standalone_together(
    proxy: Proxy,
    books: Books,
    stresses: pd.DataFrame,
    each: Mapping[str, Standalone],
    measure: tuple[float, Estimator],
) -> tuple[float, float]:
    """Of the drivers in `stresses`: corrected as `each` is along its axis, and by the proxy."""
    own = books.own_losses(proxy.only(list(stresses.columns)).predict(stresses))
    by_proxy = estimate(books.firm.losses(own)[GROUP], *measure).value
    for name in stresses.columns:
        for node, errors in each[name].errors.items():
            own[node] = own[node] + np.interp(stresses[name], each[name].grid, errors)
    return estimate(books.firm.losses(own)[GROUP], *measure).value, by_proxy
