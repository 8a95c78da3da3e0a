"""The tests that say whether a proxy can be relied on (IFoA, section 6)."""

from proxylib.validation._evidence import Evidence, Previous
from proxylib.validation._feedback import REMEDIES, Round, more_terms, needs_remedy, shifted
from proxylib.validation._finding import Finding, Outcome, Validation
from proxylib.validation._judging import FEWEST_SCENARIOS
from proxylib.validation._nesting import Split, compare_split
from proxylib.validation._plans import Plan, checked_plans
from proxylib.validation._power import weaknesses
from proxylib.validation._probes import Probes, Role, axis_scenarios, pick_probes
from proxylib.validation._settings import Remedy, Removal, ValidationSettings
from proxylib.validation._sign_off import accepted_limitations
from proxylib.validation._unseen import unseen, without_removed
from proxylib.validation._validate import validate

__all__ = [
    "FEWEST_SCENARIOS",
    "REMEDIES",
    "Evidence",
    "Finding",
    "Outcome",
    "Plan",
    "Previous",
    "Probes",
    "Remedy",
    "Removal",
    "Role",
    "Round",
    "Split",
    "Validation",
    "ValidationSettings",
    "accepted_limitations",
    "axis_scenarios",
    "checked_plans",
    "compare_split",
    "more_terms",
    "needs_remedy",
    "pick_probes",
    "shifted",
    "unseen",
    "validate",
    "weaknesses",
    "without_removed",
]
