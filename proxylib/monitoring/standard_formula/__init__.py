"""The Standard Formula, from the heavy model's runs or from proxies: docs/standard-formula.md."""

from proxylib.monitoring.standard_formula._aggregation import biting
from proxylib.monitoring.standard_formula._assessment import Assessment, assess
from proxylib.monitoring.standard_formula._comparison import (
    Comparison,
    compare,
    gain_doubt,
    worst_case_steps,
)
from proxylib.monitoring.standard_formula._formula import Formula
from proxylib.monitoring.standard_formula._gauge import INDEX_MEAN, FormulaGauge
from proxylib.monitoring.standard_formula._settings import ADJUSTMENT, StandardFormula, part_of
from proxylib.monitoring.standard_formula._shocks import by_transition, shocked

__all__ = [
    "ADJUSTMENT",
    "INDEX_MEAN",
    "Assessment",
    "Comparison",
    "Formula",
    "FormulaGauge",
    "StandardFormula",
    "assess",
    "biting",
    "by_transition",
    "compare",
    "gain_doubt",
    "part_of",
    "shocked",
    "worst_case_steps",
]
