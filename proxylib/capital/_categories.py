"""Capital by the firm's own tree of categories."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from proxylib.arrays import FloatArray
from proxylib.capital._quantiles import Estimator, ordinal, weights_of, worst_losses
from proxylib.capital._screen import Case, Measure, Screen
from proxylib.exhibits import Result
from proxylib.firm import Books, Firm
from proxylib.fitting import Proxy
from proxylib.scenarios import CATEGORY_IDS, numbered

# Heavy runs for each category.
_WINDOW = 20


class Category(Result):
    drivers: list[str]
    # The group's SCR before tax, with every other driver unstressed.
    standalone: float
    standalone_by_proxy: float
    # What the stand-alone figures of the level below add up to, less this one.
    diversification: float
    # To the group's SCR.
    contribution: float
    contribution_standard_error: float = 0.0


def categories_of(
    firm: Firm,
    found: Mapping[str, tuple[float, float]],
    alone: Mapping[str, float],
    by_driver: Mapping[str, float],
    window: pd.DataFrame,
) -> dict[str, Category]:
    """`found` has each category's stand-alone capital, and the proxy's; `alone` each driver's.

    `window` has each driver's part of the loss in each simulation that sets the SCR.
    """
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
            contribution_standard_error=sampling_error(window[drivers].sum(axis=1)),
        )
    return categories


def sampling_error(losses: ArrayLike) -> float:
    """Of their mean."""
    own = np.atleast_1d(np.asarray(losses, np.float64))
    return float(own.std(ddof=1) / np.sqrt(len(own))) if len(own) > 1 else 0.0


def losses_alone(proxy: Proxy, firm: Firm, stresses: pd.DataFrame) -> FloatArray:
    """The group's, before tax, when only the drivers in `stresses` move."""
    books = Books.of(firm, proxy.weights, proxy.at_base()).before_tax()
    return books.loss(proxy.only(list(stresses.columns)).predict(stresses))


def capital_alone(
    proxy: Proxy, firm: Firm, stresses: pd.DataFrame, level: float, estimator: Estimator
) -> float:
    """Of those losses."""
    weights = weights_of(estimator, level, len(stresses))
    books = Books.of(firm, proxy.weights, proxy.at_base()).before_tax()
    case = Case(proxy.only(list(stresses.columns)), books, [Measure.at(books.firm)])
    losses = case.measures[0].of(next(Screen([case], len(weights)).losses(stresses)).own)
    return float(weights @ worst_losses(losses, len(weights)))


def category_scenarios(
    proxy: Proxy, firm: Firm, sample: pd.DataFrame, level: float
) -> pd.DataFrame:
    """For each category of several drivers, the simulations that set its stand-alone capital."""
    rank, tables = ordinal(level, len(sample)), [proxy.domain.base()[:0]]
    first = max(0, rank - 1 - _WINDOW // 2)
    for drivers in _several(firm):
        losses = pd.Series(losses_alone(proxy, firm, sample[list(drivers)]))
        tables.append(sample[list(drivers)].iloc[losses.nlargest(first + _WINDOW).index[first:]])
    return numbered(pd.concat(tables).fillna(0.0), CATEGORY_IDS)


def category_corrections(proxy: Proxy, heavy: Books, runs: pd.DataFrame) -> dict[str, float]:
    """The heavy model's loss over the proxy's in those scenarios. `heavy` opens at its base."""
    firm, factors = heavy.firm, {}
    for place, drivers in enumerate(_several(firm)):
        own = runs.iloc[place * _WINDOW : (place + 1) * _WINDOW]
        fitted = losses_alone(proxy, firm, own[list(drivers)]).mean()
        factors[drivers] = (
            float(heavy.before_tax().loss(own).mean() / fitted) if fitted > 0 else 1.0
        )
    by_category = firm.drivers_by_category().items()
    return {path: factors[tuple(names)] for path, names in by_category if len(names) > 1}


def _several(firm: Firm) -> list[tuple[str, ...]]:
    every = map(tuple, firm.drivers_by_category().values())
    return list(dict.fromkeys(drivers for drivers in every if len(drivers) > 1))
