"""Each way to choose terms, against a twin that refits at every step."""

from dataclasses import replace
from itertools import combinations, product
from math import log

import numpy as np
import pytest

from proxylib.fitting import FitSettings, TermLimits, form_terms
from proxylib.streams import stream

LIMITS = {"max_order": 3, "max_degree": 4, "max_interaction": 3}
CANDIDATES = [term for term in product(range(4), repeat=3) if sum(term) <= 4]
INTERCEPT = (0, 0, 0)


def terms_of(function):
    return [tuple(term) for term in function.polynomial.terms.tolist()]


def descend(data, chosen, moves, cost=2):
    while True:
        best = min([chosen, *moves(chosen)], key=lambda terms: data.criterion(terms, cost))
        if best is chosen:
            return chosen
        chosen = best


def additions(chosen):
    return [[*chosen, term] for term in CANDIDATES if term not in chosen]


def removals(chosen):
    return [[term for term in chosen if term != gone] for gone in chosen[1:]]


def test_the_papers_term_counts():
    assert TermLimits(2, 4, 2).count(5) == len(TermLimits(2, 4, 2).terms(5)) == 51
    assert TermLimits(3, 8, 4).count(8) == len(TermLimits(3, 8, 4).terms(8)) == 5233
    settings = FitSettings(
        method="ols", max_order=4, max_interaction=3, minor_drivers=dict.fromkeys("efgh", 2)
    )
    assert len(form_terms(settings, "abcdefgh")) == 1921


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("criterion", "cost"), [("aic", 2), ("bic", log(300))])
def test_forward(case, seed, criterion, cost):
    data = case(seed=seed)
    found = data.fit(method="stepwise", criterion=criterion, **LIMITS)
    assert terms_of(found) == descend(data, [INTERCEPT], additions, cost)
    expected = np.linalg.lstsq(data.design(terms_of(found)), data.y)[0]
    np.testing.assert_allclose(found.polynomial.coefficients, expected, atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_backward(case, seed):
    data = case(seed=seed)
    found = data.fit(method="stepwise", direction="backward", **LIMITS)
    assert set(terms_of(found)) == set(descend(data, CANDIDATES, removals))


def test_both_ways(case):
    removed = 0
    for seed in range(8):
        data = case(80, seed=seed)
        found = data.fit(method="stepwise", direction="both", max_terms=40, **LIMITS)
        expected = descend(data, [INTERCEPT], lambda terms: additions(terms) + removals(terms))
        assert set(terms_of(found)) == set(expected)
        removed += expected != descend(data, [INTERCEPT], additions)
    assert removed


@pytest.mark.parametrize("seed", range(3))
def test_adaptive_adds_a_term_only_after_its_lower_neighbours(case, seed):
    def grown(chosen):
        def ready(term):
            lower = np.array(term) - np.eye(3, dtype=int)
            return all(tuple(below) in chosen for below in lower if below.min() >= 0)

        return [terms for terms in additions(chosen) if ready(terms[-1])]

    data = case(seed=seed)
    found = terms_of(data.fit(method="adaptive", **LIMITS))
    assert set(found[:4]) == {term for term in CANDIDATES if sum(term) <= 1}
    expected = descend(data, found[:4], grown)
    # It goes on past the twin's stop, since a term that gains nothing may open the way to others.
    assert found[: len(expected)] == expected
    assert all(found[: n + 1] in grown(found[:n]) for n in range(1, len(found)))
    assert data.criterion(found) <= data.criterion(expected)


@pytest.mark.parametrize("method", ["exhaustive", "genetic"])
@pytest.mark.parametrize("seed", range(3))
def test_searches_find_the_best_subset(case, method, seed):
    data = case(60, noise=0.5, seed=seed)
    others = [term for term in CANDIDATES if 0 < sum(term) <= 2]
    subsets = [[INTERCEPT, *some] for size in range(10) for some in combinations(others, size)]
    found = data.fit(method=method, max_order=2, max_degree=2, max_interaction=2)
    assert set(terms_of(found)) == set(min(subsets, key=data.criterion))


def test_resampling_takes_each_step_on_a_fresh_sample(case):
    data, generator, chosen = case(2000), stream(1, "resampling"), [INTERCEPT]
    while len(chosen) <= 12:
        rows = generator.choice(2000, max(100, 10 * len(chosen)), replace=False)
        drawn = replace(data, x=data.x[rows], y=data.y[rows])
        chosen = min([chosen, *additions(chosen)], key=drawn.criterion)
    found = data.fit(method="stepwise", resample=True, max_terms=12, **LIMITS)
    assert terms_of(found) == chosen
    expected = np.linalg.lstsq(data.design(terms_of(found)), data.y)[0]
    np.testing.assert_allclose(found.polynomial.coefficients, expected, atol=1e-9)


def test_an_exact_polynomial_gets_no_further_term(case):
    data, true = case(), [INTERCEPT, (1, 0, 0), (1, 1, 0)]
    data.y = data.design(true) @ [1000, 2, -1]
    assert set(terms_of(data.fit(method="stepwise", **LIMITS))) == set(true)
