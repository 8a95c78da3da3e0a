"""The proxies that other judgements would have given (IFoA, section 6.4.3)."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from proxylib.errors import InputError
from proxylib.files import STANDARD_ERROR
from proxylib.fitting._fit import fit
from proxylib.fitting._function import ProxyFunction
from proxylib.fitting._proxy import Proxy
from proxylib.fitting._settings import FitSettings, Method
from proxylib.fitting._terms import term_name
from proxylib.limits import MAX_ORDER

_QUICK = ("ols", "stepwise", "adaptive")
# Stepwise is the other method where scenarios times candidates are fewer than this.
_STEPWISE_WORK = 100_000_000


def variants(proxy: Proxy, fitting: pd.DataFrame, settings: FitSettings | None) -> dict[str, Proxy]:
    """By description. One that these scenarios cannot support is left out.

    A slow method's order is varied under `adaptive`, so that this costs less than the fit did.
    """
    found = _without_a_term(proxy)
    given = settings or FitSettings()
    is_quick = given.method in _QUICK and not given.terms
    quick = given if is_quick else given.using("adaptive")
    by = "" if is_quick else ", by adaptive selection"
    order = max(int(function.polynomial.terms.max()) for function in proxy.functions.values())
    trials: dict[str, FitSettings] = {}
    for changed in (order - 1, order + 1):
        if order and 1 <= changed <= MAX_ORDER:
            limits = quick.limits()
            degree = max(changed, limits.degree + changed - limits.order)
            keys: dict[str, Any] = {"max_order": changed, "max_degree": max(degree, 1)}
            keys["max_interaction"] = limits.interaction
            trials[f"Powers up to {changed}{by}"] = quick.model_copy(update=keys)

    other: Method = "stepwise" if "adaptive" in proxy.method else "adaptive"
    rival = FitSettings(
        method=other, weighting=given.weighting, seed=given.seed, below_zero=given.below_zero
    )
    if rival.limits().count(len(proxy.domain.drivers)) * len(fitting) > _STEPWISE_WORK:
        rival = rival.using("adaptive", criterion="bic")
    trials[f"The method {rival.method}, by {rival.criterion.upper()}"] = rival

    is_screened = given.screens(len(fitting), len(proxy.domain.drivers))
    for name, trial in trials.items():
        with suppress(InputError):
            functions = {
                o: _refitted(proxy, o, fitting, trial, is_screened) for o in proxy.functions
            }
            found[name] = replace(proxy, functions=functions)
    return found


def _refitted(
    proxy: Proxy, output: str, fitting: pd.DataFrame, settings: FitSettings, is_screened: bool
) -> ProxyFunction:
    """A screened output keeps to its own drivers."""
    function, drivers = proxy.functions[output], proxy.domain.drivers
    places = [at for at in range(len(drivers)) if function.depends_on(at)] * is_screened
    places = places or list(range(len(drivers)))
    results = fitting[[c for c in fitting if str(c).removesuffix(STANDARD_ERROR) == output]]
    linked = settings.model_copy(update={"link": function.link})
    found = fit(fitting, results, linked, domain=proxy.domain.only(places))
    return found.functions[output].among(np.array(places), len(drivers))


def _without_a_term(proxy: Proxy) -> dict[str, Proxy]:
    """Without its largest cross-term, or failing that its last term, in every output."""
    sizes: dict[tuple[int, ...], float] = {}
    for name, function in proxy.functions.items():
        polynomial = function.polynomial
        for powers, value in zip(polynomial.terms.tolist(), polynomial.coefficients, strict=True):
            weighted = proxy.weights.get(name, 1.0) * value
            sizes[tuple(powers)] = sizes.get(tuple(powers), 0.0) + weighted
    crossed = [term for term in sizes if np.count_nonzero(term) > 1]
    term = max(crossed, key=lambda one: abs(sizes[one]), default=list(sizes)[-1])
    if not any(term):
        return {}
    functions = {
        name: replace(f, polynomial=f.polynomial.without((f.polynomial.terms == term).all(axis=1)))
        for name, f in proxy.functions.items()
    }
    return {f"Without {term_name(term, proxy.domain.drivers)}": replace(proxy, functions=functions)}
