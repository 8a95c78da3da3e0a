"""The tests that say whether a proxy can be relied on (IFoA, section 6)."""

from proxylib.validation._evidence import Evidence, unseen
from proxylib.validation._finding import Finding, Outcome, Validation
from proxylib.validation._settings import ValidationSettings
from proxylib.validation._validate import validate

__all__ = [
    "Evidence",
    "Finding",
    "Outcome",
    "Validation",
    "ValidationSettings",
    "unseen",
    "validate",
]
