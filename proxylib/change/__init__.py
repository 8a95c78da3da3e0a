"""Why solvency moved from one run to another, and the log of changes to the model."""

from proxylib.change._analysis import CAUSES, Account, Analysis, Effect, Figures, Step
from proxylib.change._formula import FormulaSnapshot
from proxylib.change._log import LogEntry, ModelChangeSettings, Signed, change_log
from proxylib.change._rules import Bridge, regimes_between
from proxylib.change._simulations import Simulations
from proxylib.change._snapshot import Snapshot
from proxylib.change._steps import AnySnapshot, analyse

__all__ = [
    "CAUSES",
    "Account",
    "Analysis",
    "AnySnapshot",
    "Bridge",
    "Effect",
    "Figures",
    "FormulaSnapshot",
    "LogEntry",
    "ModelChangeSettings",
    "Signed",
    "Simulations",
    "Snapshot",
    "Step",
    "analyse",
    "change_log",
    "regimes_between",
]
