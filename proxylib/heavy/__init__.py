"""The contract that heavy models meet, the ways to bring one, and the bundled examples."""

from proxylib.heavy._build import build_valuer
from proxylib.heavy._bundle import Bundle
from proxylib.heavy._check_scenarios import MOST_CHECKS, check_scenarios, disagreements
from proxylib.heavy._command import batch_results
from proxylib.heavy._comparisons import other_stresses, other_unit, sizes_of, unchanged
from proxylib.heavy._contract import (
    OWN_FUNDS,
    HeavyModel,
    Needs,
    UnusableResultsError,
    Valuation,
    aligned,
    call_packed,
    chosen_outputs,
    require_finite,
)
from proxylib.heavy._given import GivenRuns, ResultsSection, read_runs
from proxylib.heavy._needs import Guarded, UnlikeWorkerError, agreed, at_hand
from proxylib.heavy._settings import (
    ClusterSettings,
    HeavyModelSettings,
    InputFile,
    Weights,
    check_models,
    columns_of,
)
from proxylib.heavy._valuer import HandOff, Valuer

__all__ = [
    "MOST_CHECKS",
    "OWN_FUNDS",
    "Bundle",
    "ClusterSettings",
    "GivenRuns",
    "Guarded",
    "HandOff",
    "HeavyModel",
    "HeavyModelSettings",
    "InputFile",
    "Needs",
    "ResultsSection",
    "UnlikeWorkerError",
    "UnusableResultsError",
    "Valuation",
    "Valuer",
    "Weights",
    "agreed",
    "aligned",
    "at_hand",
    "batch_results",
    "build_valuer",
    "call_packed",
    "check_models",
    "check_scenarios",
    "chosen_outputs",
    "columns_of",
    "disagreements",
    "other_stresses",
    "other_unit",
    "read_runs",
    "require_finite",
    "sizes_of",
    "unchanged",
]
