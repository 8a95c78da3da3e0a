"""The Standard Formula, from proxies of central and shocked own funds. docs/monitor.md has it."""

from proxylib.monitoring.standard_formula._aggregation import aggregate, solvency
from proxylib.monitoring.standard_formula._comparison import Comparison, compare, worst_case_steps
from proxylib.monitoring.standard_formula._gauge import PART_OF_2027, FormulaGauge
from proxylib.monitoring.standard_formula._settings import NEW_RULES, StandardFormula, part_of
from proxylib.monitoring.standard_formula._shocks import by_transition, shocked

__all__ = [
    "NEW_RULES",
    "PART_OF_2027",
    "Comparison",
    "FormulaGauge",
    "StandardFormula",
    "aggregate",
    "by_transition",
    "compare",
    "part_of",
    "shocked",
    "solvency",
    "worst_case_steps",
]
