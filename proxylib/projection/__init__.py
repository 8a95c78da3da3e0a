"""Year by year: a reserve (Moody's Analytics, 2013; docs/projection.md), and the capital plan."""

from proxylib.projection._advice import Advice, advise
from proxylib.projection._harnesses import VALUE, Valuing
from proxylib.projection._paths import outer_paths, states_at, stress_paths
from proxylib.projection._plan import CapitalPlan, Planning, PlanYear
from proxylib.projection._plan_settings import PLAN, PlanSettings
from proxylib.projection._product import Product, build_product
from proxylib.projection._projecting import YearProxy, placed, projected
from proxylib.projection._settings import ProjectionSettings
from proxylib.projection._statistics import Statistic
from proxylib.projection._year import YearCheck, check_year, fit_year, spanning, validation_states

__all__ = [
    "PLAN",
    "VALUE",
    "Advice",
    "CapitalPlan",
    "PlanSettings",
    "PlanYear",
    "Planning",
    "Product",
    "ProjectionSettings",
    "Statistic",
    "Valuing",
    "YearCheck",
    "YearProxy",
    "advise",
    "build_product",
    "check_year",
    "fit_year",
    "outer_paths",
    "placed",
    "projected",
    "spanning",
    "states_at",
    "stress_paths",
    "validation_states",
]
