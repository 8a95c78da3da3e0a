"""The contract that heavy models meet, the ways to bring one, and the bundled examples."""

from proxylib.heavy._build import build_model
from proxylib.heavy._bundle import Bundle
from proxylib.heavy._contract import (
    OWN_FUNDS,
    STANDARD_ERROR,
    HeavyModel,
    UnusableResultsError,
    Valuation,
    chosen_outputs,
    require_finite,
)
from proxylib.heavy._settings import HeavyModelSettings

__all__ = [
    "OWN_FUNDS",
    "STANDARD_ERROR",
    "Bundle",
    "HeavyModel",
    "HeavyModelSettings",
    "UnusableResultsError",
    "Valuation",
    "build_model",
    "chosen_outputs",
    "require_finite",
]
