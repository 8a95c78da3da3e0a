"""From simulated losses to the Solvency Capital Requirement."""

from proxylib.capital._aim import aim_of
from proxylib.capital._allocation import Allocation, allocate, loss_by_driver, setting_ranks
from proxylib.capital._bounds import bounded_losses, bounds_table, fit_bounds
from proxylib.capital._categories import Category, category_corrections, category_scenarios
from proxylib.capital._correlations import Correlations, cancelling, correlations
from proxylib.capital._elimination import Knowledge
from proxylib.capital._entities import Standing, Standings, standings
from proxylib.capital._exact import Exact, Search
from proxylib.capital._losses import (
    Capital,
    Tails,
    capital_of,
    own_losses,
    screened_scrs,
    simulated_losses,
    tail_depth,
)
from proxylib.capital._margin import Margin, RiskMargin, Terms
from proxylib.capital._planner import Planner
from proxylib.capital._quantiles import (
    Estimator,
    Quantile,
    bootstrap,
    estimate,
    order_statistic,
    ordinal,
    weights_of,
    worst_losses,
    worst_rows,
)
from proxylib.capital._screen import Case, Measure, Screen, Variations
from proxylib.capital._settings import CapitalSettings, Elimination
from proxylib.capital._standalone import standalone_scenarios

__all__ = [
    "Allocation",
    "Capital",
    "CapitalSettings",
    "Case",
    "Category",
    "Correlations",
    "Elimination",
    "Estimator",
    "Exact",
    "Knowledge",
    "Margin",
    "Measure",
    "Planner",
    "Quantile",
    "RiskMargin",
    "Screen",
    "Search",
    "Standing",
    "Standings",
    "Tails",
    "Terms",
    "Variations",
    "aim_of",
    "allocate",
    "bootstrap",
    "bounded_losses",
    "bounds_table",
    "cancelling",
    "capital_of",
    "category_corrections",
    "category_scenarios",
    "correlations",
    "estimate",
    "fit_bounds",
    "loss_by_driver",
    "order_statistic",
    "ordinal",
    "own_losses",
    "screened_scrs",
    "setting_ranks",
    "simulated_losses",
    "standalone_scenarios",
    "standings",
    "tail_depth",
    "weights_of",
    "worst_losses",
    "worst_rows",
]
