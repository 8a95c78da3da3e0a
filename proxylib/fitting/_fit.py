"""From scenarios and results to a proxy."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.domain import Domain
from proxylib.errors import InputError, listed, suggest
from proxylib.files import STANDARD_ERROR
from proxylib.fitting._adaptive import adaptive
from proxylib.fitting._auto import FEWEST_FOR_NETWORKS, auto
from proxylib.fitting._distilled import as_polynomial
from proxylib.fitting._exhaustive import exhaustive
from proxylib.fitting._feasibility import require_distinct_drivers, require_feasible
from proxylib.fitting._function import ProxyFunction
from proxylib.fitting._gaussian_process import gaussian_process
from proxylib.fitting._genetic import genetic
from proxylib.fitting._least_squares import Form, form_terms, least_squares, refitted
from proxylib.fitting._log_link import with_log_link
from proxylib.fitting._monomials import carried_form, monomial_form
from proxylib.fitting._neural import neural
from proxylib.fitting._penalised import penalised
from proxylib.fitting._polynomial import Polynomial
from proxylib.fitting._proxy import Proxy
from proxylib.fitting._ridge import ridge
from proxylib.fitting._sample import Sample
from proxylib.fitting._settings import FitSettings, Method
from proxylib.fitting._stepwise import stepwise
from proxylib.fitting._terms import term_name, term_named
from proxylib.fitting._variance import inverse_variances

METHODS: dict[Method, Callable[[Sample, FitSettings], ProxyFunction]] = {
    "auto": auto,
    "stepwise": stepwise,
    "adaptive": adaptive,
    "exhaustive": exhaustive,
    "genetic": genetic,
    "lasso": penalised,
    "relaxed-lasso": penalised,
    "elastic-net": penalised,
    "ridge": ridge,
    "neural": neural,
    "gaussian-process": gaussian_process,
}
_SHRINKING = ("lasso", "elastic-net", "ridge")
# Too few to hold any out.
_FEWEST_FOR_AUTO = 30


def fit(
    scenarios: pd.DataFrame,
    results: pd.DataFrame,
    settings: FitSettings | None = None,
    *,
    domain: Domain | None = None,
    weights: Mapping[str, float] | None = None,
    form: Proxy | None = None,
) -> Proxy:
    """Fit a proxy to each column of `results`, which has the same index as `scenarios`.

    A column such as `bel_standard_error` gives the noise in `bel`. `weights` add the outputs up to
    own funds. With the method `ols`, `form` is a proxy whose terms are given new coefficients.
    """
    settings = settings or FitSettings()
    if settings.method == "replicating-portfolio":
        raise InputError(
            "A replicating portfolio is fitted to inner paths, so only by `proxyflow run`."
        )
    if not results.index.equals(scenarios.index):
        raise InputError("The scenarios and the results do not have the same ids in one order.")
    for table in (scenarios, results):
        for row, column in np.argwhere(~np.isfinite(table.to_numpy(np.float64))):
            raise InputError(
                f'Scenario {table.index[row]} has no number for "{table.columns[column]}".'
            )
    outputs = [name for name in results.columns if not name.endswith(STANDARD_ERROR)]
    drivers = domain.drivers if domain else list(scenarios.columns)
    check_fit(settings, len(scenarios), drivers, outputs, form)
    require_distinct_drivers(scenarios[list(drivers)])
    domain = domain or Domain.around(scenarios)
    points = np.ascontiguousarray(domain.scale(scenarios))
    functions = {}
    for name in outputs:
        sample = Sample(
            points, results[name].to_numpy(np.float64), given_weights(results, name, settings)
        )
        is_negative = sample.values.min() < 0 and not settings.below_zero
        if settings.link_of(name) == "log" and (is_negative or sample.mean <= 0):
            raise InputError(
                f'"{name}" is {sample.values.min():g} in scenario {results[name].idxmin()}. '
                "A log link needs results of 0 or more, some of them above 0."
            )
        own = settings.model_copy(update={"link": settings.link_of(name)})
        functions[name] = _fitted(sample, own, _form(settings, domain, form, name))
    if weights is None:
        weights = dict.fromkeys(functions, 1.0) if len(functions) == 1 else {}
    return Proxy(domain, functions, weights)


def as_release_one(settings: FitSettings, scenarios: int, drivers: int) -> FitSettings:
    """Settings under which `auto` neither screens drivers nor weighs a Gaussian process."""
    if settings.screens(scenarios, drivers):
        return settings.model_copy(update={"screen": False})
    return without_processes(settings, scenarios)


def without_processes(settings: FitSettings, scenarios: int) -> FitSettings:
    """Settings under which `auto` weighs no Gaussian process on few scenarios, but all else."""
    is_few = settings.method == "auto" and scenarios < FEWEST_FOR_NETWORKS
    return settings.model_copy(update={"polynomial_only": True}) if is_few else settings


def check_fit(
    settings: FitSettings,
    scenarios: int,
    drivers: Sequence[str],
    outputs: Sequence[str],
    form: Proxy | None = None,
) -> None:
    """Refuse, before any work, a fit that cannot be made."""
    for name in settings.link if isinstance(settings.link, dict) else ():
        if name not in outputs:
            raise InputError(f'link: there is no output "{name}". {suggest(name, outputs)}')
    given = None
    if form:
        if settings.method != "ols" or settings.terms:
            raise InputError('A form takes the method "ols", and no list of terms.')
        if set(form.domain.drivers) != set(drivers):
            raise InputError(f"The form is for other drivers: {listed(form.domain.drivers, 20)}.")
        functions = [_function_in(form, name) for name in outputs]
        given = max(function.terms for function in functions)
    elif settings.terms:
        given = len(_powers(settings.terms, drivers))
    require_feasible(settings, scenarios, drivers, given)


def _function_in(form: Proxy, output: str) -> ProxyFunction:
    if output not in form.functions and len(form.functions) > 1:
        raise InputError(f'The form has no output "{output}". {suggest(output, form.functions)}')
    function = form.functions.get(output) or next(iter(form.functions.values()))
    if function.networks:
        raise InputError(
            f'The form of "{output}" has neural networks, so its terms are not all of it.'
        )
    return as_polynomial(function, len(form.domain.drivers)) if function.processes else function


def _powers(terms: Sequence[str], drivers: Sequence[str]) -> list[tuple[int, ...]]:
    return list(dict.fromkeys(tuple(term_named(name, drivers)) for name in ["intercept", *terms]))


def _form(settings: FitSettings, domain: Domain, form: Proxy | None, output: str) -> Form | None:
    if settings.method != "ols":
        return None
    if settings.terms:
        return monomial_form(np.array(_powers(settings.terms, domain.drivers)), domain)
    if form:
        order = [form.domain.drivers.index(name) for name in domain.drivers]
        ends = [tuple(end[i] for i in order) for end in (form.domain.low, form.domain.high)]
        terms = _function_in(form, output).polynomial.terms[:, order]
        return carried_form(terms, Domain(domain.drivers, *ends), domain)
    terms = form_terms(settings, domain.drivers)
    return Form(terms, [term_name(term, domain.drivers) for term in terms])


def given_weights(results: pd.DataFrame, name: str, settings: FitSettings) -> FloatArray:
    """Inverse variances. An exact result counts as ten of the best others, not as infinite."""
    column = name + STANDARD_ERROR
    if settings.weighting == "given" and column not in results:
        raise InputError(f'Weights were to be "given", but the results have no column "{column}".')
    if (
        settings.weighting in ("none", "fitted")
        or column not in results
        or not results[column].any()
    ):
        return np.ones(len(results))
    variances = results[column].to_numpy(np.float64) ** 2
    weights = 1 / np.maximum(variances, variances[variances > 0].min() / 10)
    return np.asarray(weights / weights.mean())


def _fitted(sample: Sample, settings: FitSettings, form: Form | None) -> ProxyFunction:
    if np.ptp(sample.values) == 0:
        constant = Polynomial.constant(sample.values[0], sample.drivers)
        return ProxyFunction(settings.method, constant, ("It is the same in every scenario.",))
    if settings.method == "auto" and len(sample) < _FEWEST_FOR_AUTO:
        settings = settings.using("adaptive", criterion="bic")
    if settings.weighting == "fitted":
        pilot = settings.using("ols" if form else "adaptive", weighting="none")
        residuals = sample.values - _fitted(sample, pilot, form)(sample.points)
        sample = sample.weighted(inverse_variances(sample.points, residuals))
    if settings.link == "log":
        settings = settings.model_copy(update={"polynomial_only": True, "weighting": "none"})

    def select(some: Sample) -> ProxyFunction:
        if form:
            return ProxyFunction("ols", least_squares(some, form))
        return METHODS[settings.method](some, settings)

    def refit(some: Sample, function: ProxyFunction) -> Polynomial:
        if form:
            return least_squares(some, form)
        return refitted(some, function.polynomial.terms)

    if settings.link == "log" and settings.method in _SHRINKING:
        raise InputError(f'A log link cannot be fitted by {settings.method}. Use "relaxed-lasso".')
    function = with_log_link(sample, select, refit) if settings.link == "log" else select(sample)
    if np.ptp(sample.weights):
        source = (
            "a fitted variance model" if settings.weighting == "fitted" else "their standard errors"
        )
        return replace(function, notes=(f"Scenarios are weighted by {source}.", *function.notes))
    return function
