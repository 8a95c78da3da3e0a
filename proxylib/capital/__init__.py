"""From simulated losses to the Solvency Capital Requirement."""

from proxylib.capital._losses import Capital, capital_of, simulated_losses
from proxylib.capital._quantiles import Quantile, order_statistic, ordinal
from proxylib.capital._settings import CapitalSettings

__all__ = [
    "Capital",
    "CapitalSettings",
    "Quantile",
    "capital_of",
    "order_statistic",
    "ordinal",
    "simulated_losses",
]
