"""Coefficients, against statsmodels and scikit-learn."""

import re

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from sklearn.linear_model import ElasticNet, LassoCV
from statsmodels.stats.diagnostic import het_breuschpagan

from proxylib.fitting import FitSettings, Regression

LIMITS = {"max_order": 3, "max_degree": 5, "max_interaction": 3}
TERMS = FitSettings(**LIMITS).limits().terms(3)


def test_least_squares_with_and_without_given_errors(case):
    data = case()
    errors = 0.1 + data.x[:, 0] ** 2
    for given, weights in ((None, 1), (errors, errors**-2)):
        expected = sm.WLS(data.y, data.design(TERMS), weights).fit().fittedvalues
        assert_allclose(data.fit(method="ols", errors=given, **LIMITS)(data.x), expected)


def test_listed_terms_are_plain_powers(case):
    data = case()
    a, b, c = data.x.T
    expected = sm.OLS(data.y, np.column_stack([a**0, a**3, b**2 * c])).fit().fittedvalues
    assert_allclose(data.fit(method="ols", terms=["a^3", "b^2*c"])(data.x), expected)


def test_last_periods_form_takes_new_coefficients(case):
    before, now = case().proxy(method="stepwise"), case(seed=1)
    design = now.design(before.functions["y"].polynomial.terms)
    assert_allclose(
        now.fit(method="ols", form=before)(now.x), sm.OLS(now.y, design).fit().fittedvalues
    )


@pytest.mark.parametrize(("method", "ratio"), [("lasso", 1), ("elastic-net", 0.5)])
@pytest.mark.parametrize("penalty", [0.05, 0.002])
def test_a_given_penalty(case, method, ratio, penalty):
    data = case()
    design, scale = data.design(TERMS[1:]), data.y.std()
    peer = ElasticNet(penalty, l1_ratio=ratio, tol=1e-12).fit(design, data.y / scale)
    found = data.fit(method=method, penalty=penalty, **LIMITS)
    assert found.terms == 1 + np.count_nonzero(peer.coef_)
    assert_allclose(found(data.x), scale * peer.predict(design), atol=1e-4)


def test_relaxed_lasso_is_least_squares_on_the_lassos_terms(case):
    data = case()
    terms = data.fit(method="lasso", penalty=0.01, **LIMITS).polynomial.terms
    found = data.fit(method="relaxed-lasso", penalty=0.01, **LIMITS)
    assert_allclose(found(data.x), sm.OLS(data.y, data.design(terms)).fit().fittedvalues)


def test_the_cross_validated_penalty_is_near_scikit_learns(case):
    data = case(2000, noise=0.3)
    peer = LassoCV(cv=5).fit(data.design(TERMS[1:]), data.y / data.y.std())
    penalty = float(re.search(r"is ([\d.e-]+),", data.fit(method="lasso", **LIMITS).notes[0])[1])
    assert 0.5 < penalty / peer.alpha_ < 2


def test_ridge_solves_its_normal_equations(case):
    data = case()
    design = data.design(TERMS)
    shrinking = 0.1 * len(design) * np.diag(TERMS.any(axis=1))
    expected = np.linalg.solve(design.T @ design + shrinking, design.T @ data.y)
    assert_allclose(data.fit(method="ridge", penalty=0.1, **LIMITS)(data.x), design @ expected)


def test_fitted_weights_come_near_the_true_ones(case):
    errors = {"none": 0, "fitted": 0, "given": 0}
    for seed in range(10):
        data = case(2000, noise=1, seed=seed)
        noise, truth = 0.1 * np.exp(2 * data.x[:, 0]), data.x @ [1, 2, 3]
        data.y = truth + noise * (data.y - data.truth)
        for weighting in errors:
            found = data.fit(method="ols", weighting=weighting, errors=noise)
            errors[weighting] += np.mean((found(data.x) - truth) ** 2)
    assert errors["fitted"] < 1.2 * errors["given"] < errors["none"]


def test_a_log_link_is_a_generalised_linear_model(case):
    data = case(noise=0)
    data.y = np.maximum(data.truth - 1.5, 0)
    found = data.fit(method="ols", link="log")
    family = sm.families.Poisson()
    peer = sm.GLM(data.y, data.design(found.polynomial.terms), family).fit()
    assert_allclose(found(data.x), peer.fittedvalues, rtol=1e-4)


def test_inference(case):
    data = case()
    found = data.fit(method="ols")
    design, ours = data.design(found.polynomial.terms), Regression(found, data.x, data.y)
    for white, kind in ((False, "nonrobust"), (True, "HC0")):
        peer = sm.OLS(data.y, design).fit(cov_type=kind)
        assert_allclose(ours.standard_errors(data.x, white=white), peer.get_prediction().se_mean)
    assert_allclose(ours.breusch_pagan(), het_breuschpagan(peer.resid, design)[:2])
