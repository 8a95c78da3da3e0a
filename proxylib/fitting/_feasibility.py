"""What is refused before any work starts, and what is only warned of."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from proxylib.errors import InputError, listed
from proxylib.fitting._exhaustive import MOST_CANDIDATES
from proxylib.fitting._gaussian_process import MOST_SCENARIOS
from proxylib.fitting._least_squares import form_terms
from proxylib.fitting._proxy import Proxy
from proxylib.fitting._settings import SCENARIOS_A_TERM, FitSettings
from proxylib.limits import MAX_CANDIDATES, MAX_DRIVERS, MAX_TERMS, require_memory

_FEWER = "Lower max_order, max_degree or max_interaction."


def require_feasible(
    settings: FitSettings, scenarios: int, drivers: Sequence[str], given: int | None
) -> None:
    """`given` is the size of a form that the limits do not describe."""
    method, count = settings.method, len(drivers)
    if count > MAX_DRIVERS:
        raise InputError(f"There are {count:,} drivers; the most is {MAX_DRIVERS}.")
    if scenarios < count + 1 + (method != "ols"):
        raise InputError(f"{scenarios:,} scenarios are too few to fit {count} drivers. Add more.")
    if settings.max_terms and settings.max_terms >= scenarios:
        raise InputError(
            f"max_terms is {settings.max_terms:,}, but there are only {scenarios:,} scenarios. "
            "Lower it, or add scenarios."
        )
    if method == "gaussian-process":
        if scenarios > MOST_SCENARIOS:
            raise InputError(
                f"A Gaussian process takes at most {MOST_SCENARIOS:,} scenarios, not "
                f"{scenarios:,}. Use fewer, or another method."
            )
        return
    most = settings.most_terms(scenarios)
    if method in ("auto", "adaptive", "neural", "replicating-portfolio"):
        require_memory(8 * (most + 8 * count + 200) * scenarios, "This fit", "Lower max_terms.")
        return

    terms = given or settings.limits().count(count)
    if (settings.minor_drivers or settings.max_orders) and terms <= MAX_CANDIDATES:
        terms = len(form_terms(settings, drivers))
    backward = settings.direction == "backward"
    whole = backward or method in ("ols", "ridge", "genetic")  # every pair of terms is multiplied
    limit = MOST_CANDIDATES if method == "exhaustive" else MAX_TERMS if whole else MAX_CANDIDATES
    if terms > limit:
        raise InputError(
            f"These limits give {terms:,} candidate terms, and the method {method} takes at most "
            f'{limit:,}. {_FEWER} Or use the method "adaptive".'
        )
    if (method == "ols" and terms > scenarios) or (backward and terms >= scenarios):
        raise InputError(
            f"There are more terms ({terms:,}) than {scenarios:,} scenarios can determine. "
            f"{_FEWER} Or add scenarios."
        )
    if method in ("ols", "ridge") and settings.max_terms and terms > settings.max_terms + 1:
        raise InputError(f"The method {method} keeps all {terms:,} terms, over max_terms. {_FEWER}")
    values = (most + 4 * count + 200) * (terms + scenarios) + whole * 6 * terms**2
    values += (method == "ridge") * 3 * terms * scenarios
    require_memory(8 * values, f"A fit among {terms:,} terms", _FEWER)


def require_distinct_drivers(scenarios: pd.DataFrame) -> None:
    stresses = scenarios.to_numpy(np.float64)
    for name in scenarios.columns[np.ptp(stresses, axis=0) == 0]:
        raise InputError(f'The driver "{name}" is constant, so nothing can be learnt about it.')
    variances, mixes = np.linalg.eigh(np.atleast_2d(np.corrcoef(stresses, rowvar=False)))
    if variances[0] < 1e-9:
        involved = scenarios.columns[np.abs(mixes[:, 0]) > 1e-3]
        raise InputError(
            f"The drivers {listed(involved, 10)} are collinear: one follows from the others in "
            "every scenario, so their effects cannot be told apart. Remove one of them."
        )


def crowding(proxy: Proxy, scenarios: int) -> list[str]:
    """A warning for each output that has too few scenarios for its terms."""
    return [
        f'"{name}" has {function.terms:,} terms for {scenarios:,} scenarios. With under '
        f"{SCENARIOS_A_TERM} scenarios a term, a proxy may be overfitted."
        for name, function in proxy.functions.items()
        if scenarios < SCENARIOS_A_TERM * (function.terms - 1)
    ]
