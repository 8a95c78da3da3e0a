"""The contract that heavy models meet, the ways to bring one, and the bundled examples."""

from proxylib.heavy._build import build_valuer
from proxylib.heavy._bundle import Bundle
from proxylib.heavy._command import batch_results
from proxylib.heavy._contract import (
    OWN_FUNDS,
    HeavyModel,
    UnusableResultsError,
    Valuation,
    aligned,
    call_packed,
    chosen_outputs,
    require_finite,
)
from proxylib.heavy._settings import HeavyModelSettings, InputFile
from proxylib.heavy._valuer import HandOff, Valuer

__all__ = [
    "OWN_FUNDS",
    "Bundle",
    "HandOff",
    "HeavyModel",
    "HeavyModelSettings",
    "InputFile",
    "UnusableResultsError",
    "Valuation",
    "Valuer",
    "aligned",
    "batch_results",
    "build_valuer",
    "call_packed",
    "chosen_outputs",
    "require_finite",
]
