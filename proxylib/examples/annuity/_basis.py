"""Mortality and interest. The bundled ones are parametric, and are nobody's published figures."""

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray, IntArray
from proxylib.errors import InputError
from proxylib.examples.annuity._portfolio import OLDEST, SEXES

# Makeham's law, force = a + b exp(c × age), near to England and Wales around 2016.
_MAKEHAM = {"male": (0.002, 6.0e-6, 0.113), "female": (0.001, 2.6e-6, 0.119)}
# Past a table's last age the force of mortality grows by this much a year.
_CLOSING_GROWTH = 1.08
_INITIAL_IMPROVEMENT = 0.01
_CONVERGENCE_YEARS = 20


def makeham_table() -> pd.DataFrame:
    ages = np.arange(101)
    return pd.concat(
        pd.DataFrame({"age": ages, "sex": sex, "qx": -np.expm1(-a - b * np.exp(c * (ages + 0.5)))})
        for sex, (a, b, c) in _MAKEHAM.items()
    )


def parametric_curve(short: float, long: float) -> pd.DataFrame:
    """Nelson and Siegel's curve with no hump."""
    terms = np.arange(1.0, 101)
    return pd.DataFrame({"term": terms, "rate": long + (short - long) * _decay(terms / 8)})


def _decay(x: FloatArray) -> FloatArray:
    return np.asarray(np.divide(-np.expm1(-x), x, out=np.ones_like(x), where=x > 0))


def spot_rates(curve: pd.DataFrame, name: str, years: FloatArray) -> FloatArray:
    """Linear between the curve's terms, and flat beyond them."""
    if list(curve.columns) != ["term", "rate"] or "source" in curve.attrs:
        raise InputError(f'inputs.{name} needs kind = "curve".')
    return np.asarray(np.interp(years, curve["term"], curve["rate"]))


def rate_shapes(years: FloatArray) -> FloatArray:
    """What a unit of level, slope and curvature adds to the spot rate at each term."""
    fading = np.exp(-years / 10)
    return np.array([np.ones_like(years), 1 - 2 * fading, years / 10 * np.e * fading])


def taper(ages: IntArray) -> FloatArray:
    """Improvements fall away from age 85, to nothing at 110."""
    return np.asarray(np.clip((110 - ages) / 25, 0, 1))


def projected_mortality(
    table: pd.DataFrame, lives: IntArray, years: int, table_lag: int, long_term: float
) -> FloatArray:
    """Each life's rate of mortality in each future year, before any stress."""
    if list(table.columns) != ["age", "sex", "qx"] or "source" in table.attrs:
        raise InputError('a mortality table in inputs needs kind = "mortality".')
    ages = np.minimum(lives[:, 1:] + np.arange(years), OLDEST)
    base = np.empty(ages.shape)
    for code in np.unique(lives[:, 0]):
        own = lives[:, 0] == code
        base[own] = _closed(table, SEXES[code], int(lives[own, 1].min()))[ages[own]]
    # Year 0 is the first after the valuation date, and the table is `table_lag` years before it.
    progress = np.clip(np.arange(1 - table_lag, years) / _CONVERGENCE_YEARS, 0, 1)
    rates = _INITIAL_IMPROVEMENT + (long_term - _INITIAL_IMPROVEMENT) * progress
    improved = np.append(0, np.cumsum(np.log1p(-rates)))[table_lag:]
    return np.asarray(base * np.exp(taper(ages) * improved))


def _closed(table: pd.DataFrame, sex: str, youngest: int) -> FloatArray:
    """qx at every age up to the oldest."""
    own = table[table["sex"] == sex].set_index("age")["qx"]
    if own.empty or own.index.min() > youngest:
        raise InputError(f"the mortality table has no rate for a {sex} life aged {youngest}.")
    rates = own.reindex(range(OLDEST + 1)).to_numpy(np.float64, copy=True)
    for age in range(int(own.index.max()) + 1, OLDEST + 1):
        rates[age] = 1 - (1 - rates[age - 1]) ** _CLOSING_GROWTH
    return rates
