"""The remedies of the feedback loop (IFoA, section 6.3)."""

from dataclasses import replace

import pandas as pd

from proxylib.exhibits import Result
from proxylib.fitting import FitSettings, Proxy
from proxylib.limits import MAX_ORDER, MAX_TERMS
from proxylib.validation._finding import Validation
from proxylib.validation._settings import Remedy

REMEDIES: dict[Remedy | None, str] = {
    None: "First fit",
    "more_terms": "More terms",
    "more_scenarios": "Twice the scenarios",
    "shift": "Shifted",
}


class Round(Result):
    """One proxy that the loop tried."""

    remedy: Remedy | None
    scenarios: int
    terms: int
    rmse: float
    scr: float | None
    failed: list[str]


def needs_remedy(validation: Validation) -> bool:
    """A change of form wants a reason, which no refit gives."""
    return bool(set(validation.named("fail")) - {"form_change"})


def more_terms(settings: FitSettings, drivers: int) -> FitSettings:
    """One more power, one more driver in a term, and twice any limit on their number."""
    limits = settings.limits()
    return settings.model_copy(
        update={
            "max_order": min(limits.order + 1, MAX_ORDER),
            "max_degree": limits.degree + 1,
            "max_interaction": min(limits.interaction + 1, drivers),
            "max_terms": settings.max_terms and min(2 * settings.max_terms, MAX_TERMS),
        }
    )


def shifted(proxy: Proxy, runs: pd.DataFrame) -> Proxy:
    """Each output moved by its mean error in these runs, which can then no longer test it."""
    for name, values in proxy.predict(runs).items():
        function, error = proxy.functions[str(name)], float((runs[name] - values).mean())
        proxy = proxy.with_function(str(name), replace(function, shift=function.shift + error))
    return proxy
