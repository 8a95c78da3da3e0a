"""The law as data: a table for each regime, and the regulatory curve. docs/rules.md has them."""

from proxylib.rules._choice import NAMES, NEW_RULES, Choice, Rules, as_published
from proxylib.rules._correlations import Direction, Module, Rows, matrices
from proxylib.rules._curve import (
    CURVE_SHOCK,
    TERMS,
    Curve,
    CurveSettings,
    Liquid,
    LiquidRates,
    shaped,
)
from proxylib.rules._extrapolation import Basis, smith_wilson
from proxylib.rules._regime import Alpha, CostOfCapital, Name, Rate, Regime, Term, decimal

__all__ = [
    "CURVE_SHOCK",
    "NAMES",
    "NEW_RULES",
    "TERMS",
    "Alpha",
    "Basis",
    "Choice",
    "CostOfCapital",
    "Curve",
    "CurveSettings",
    "Direction",
    "Liquid",
    "LiquidRates",
    "Module",
    "Name",
    "Rate",
    "Regime",
    "Rows",
    "Rules",
    "Term",
    "as_published",
    "decimal",
    "matrices",
    "shaped",
    "smith_wilson",
]
