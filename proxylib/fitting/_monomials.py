"""Between Legendre terms on the scaled domain, and plain powers of the user's stresses."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import product
from math import prod, sqrt

import numpy as np
import pandas as pd
from numpy.polynomial import Legendre, Polynomial

from proxylib.arrays import FloatArray, IntArray
from proxylib.domain import Domain
from proxylib.errors import InputError
from proxylib.fitting._least_squares import Form
from proxylib.fitting._proxy import Proxy
from proxylib.fitting._terms import term_name

# A driver's place and a power give one factor of a term.
Factor = Callable[[int, int], Legendre | Polynomial]
_AT_ONCE = 500


def monomial_table(proxy: Proxy) -> pd.DataFrame:
    """A row for each term: its output, link, coefficient, and the exponent of each driver.

    An output is the sum of its rows, or under a log link the exponential of that sum. A shift that
    follows a log link is a row of its own, with the identity link.
    """
    domain, parts = proxy.domain, []
    for name, function in proxy.functions.items():
        if function.beyond_terms:
            raise InputError(
                f'The proxy of "{name}" has {function.beyond_terms}, so it is not a polynomial. '
                "Fit it with --polynomial-only (in a study, polynomial_only = true), or follow it "
                "with one by --over SCENARIOS."
            )
        terms, mixing = _expanded(
            function.polynomial.terms,
            lambda d, k: _legendre(domain, d, k).convert(kind=Polynomial).coef.astype(float),
        )
        coefficients = mixing @ function.polynomial.coefficients
        links = [function.link] * len(terms)
        if function.link == "identity":
            coefficients[0] += function.shift
        elif function.shift:
            terms = np.vstack([terms, terms[0]])
            coefficients = np.append(coefficients, function.shift)
            links.append("identity")
        about = pd.DataFrame({"output": name, "link": links, "coefficient": coefficients})
        about.insert(1, "term", [term_name(term, domain.drivers) for term in terms])
        parts.append(pd.concat([about, pd.DataFrame(terms, columns=list(domain.drivers))], axis=1))
    return pd.concat(parts, ignore_index=True)


def monomial_form(powers: IntArray, domain: Domain) -> Form:
    """Plain powers of the stresses, which span other functions than Legendre terms would."""
    return _form(powers, domain, lambda _, power: Polynomial.basis(power))


def carried_form(terms: IntArray, fitted_on: Domain, domain: Domain) -> Form:
    """Another proxy's terms: the same functions of the stresses, though the domain has moved."""
    if fitted_on == domain:
        return Form(terms, [term_name(term, domain.drivers) for term in terms])
    return _form(terms, domain, lambda driver, power: _legendre(fitted_on, driver, power))


def from_monomials(
    powers: IntArray, coefficients: FloatArray, domain: Domain
) -> tuple[IntArray, FloatArray]:
    """The Legendre terms, and their coefficients, that add up to the same polynomial."""
    sums: dict[tuple[int, ...], float] = defaultdict(float)
    for start in range(0, len(powers), _AT_ONCE):
        some = slice(start, start + _AT_ONCE)
        lower, mixing = _in_legendre(powers[some], domain, lambda _, k: Polynomial.basis(k))
        for term, value in zip(lower.tolist(), mixing @ coefficients[some], strict=True):
            sums[tuple(term)] += value
    return np.array(list(sums)), np.array(list(sums.values()))


def _form(terms: IntArray, domain: Domain, factor: Factor) -> Form:
    lower, mixing = _in_legendre(terms, domain, factor)
    names = [term_name(term, domain.drivers) for term in terms]
    return Form(lower, names, mixing / np.linalg.norm(mixing, axis=0))


def _in_legendre(terms: IntArray, domain: Domain, factor: Factor) -> tuple[IntArray, FloatArray]:
    def in_legendre(driver: int, power: int) -> FloatArray:
        span = [domain.low[driver], domain.high[driver]]
        coefficients = factor(driver, power).convert(kind=Legendre, domain=span).coef
        return np.asarray(coefficients / np.sqrt(2 * np.arange(len(coefficients)) + 1))

    return _expanded(terms, in_legendre)


def _legendre(domain: Domain, driver: int, power: int) -> Legendre:
    span = [domain.low[driver], domain.high[driver]]
    return sqrt(2 * power + 1) * Legendre.basis(power, domain=span)


def _expanded(
    terms: IntArray, expand: Callable[[int, int], Sequence[float] | FloatArray]
) -> tuple[IntArray, FloatArray]:
    """The terms of another basis, simplest first, and each given term as a column over them."""
    factors = {
        (d, k): expand(d, k) for d in range(terms.shape[1]) for k in set(terms[:, d].tolist())
    }
    entries: dict[tuple[int, ...], dict[int, float]] = {(0,) * terms.shape[1]: {}}
    for column, term in enumerate(terms.tolist()):
        parts = [[(j, c) for j, c in enumerate(factors[key]) if c] for key in enumerate(term)]
        for choice in product(*parts):
            powers = tuple(power for power, _ in choice)
            entries.setdefault(powers, {})[column] = prod(value for _, value in choice)
    lower = sorted(entries, key=lambda powers: (sum(powers), [-power for power in powers]))
    mixing = np.zeros((len(lower), len(terms)))
    for row, powers in enumerate(lower):
        mixing[row, list(entries[powers])] = list(entries[powers].values())
    return np.array(lower), mixing
