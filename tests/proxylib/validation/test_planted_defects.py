"""Each test catches its defect, and leaves a sound proxy alone. The SCR here is about 105."""

from dataclasses import replace

import numpy as np
import pytest

from proxylib.validation import Evidence, Previous, ValidationSettings, validate

DEFECTS = {
    "independence": (lambda s, _: 20 * s["b"] * s["c"], "b × c"),
    "homoscedasticity": (lambda s, g: g.normal(0, 4 * (1 + s["c"])), "along c"),
    "normality": (lambda s, g: 2 * g.standard_t(2, len(s)), "tail"),
    "bias": (lambda s, g: 4 + g.normal(0, 2, len(s)), "all scenarios"),
    "out_of_sample": (lambda s, g: 40 * (s["a"] > 0.95), "scenario"),
    "ranking": (lambda s, _: 1.5 * np.maximum(0, 60 * s["b"] - 100 * s["a"] - 80), "worst"),
    "scr_misestimation": (lambda s, _: -6 * (s["a"] < -0.3), "understates"),
    "bivariate": (lambda s, _: 60 * np.maximum(0, s["c"] - 0.6), "along c"),
}


def finding(evidence, name):
    return validate(evidence).tests[name].findings["funds"]


@pytest.mark.parametrize("name", DEFECTS)
def test_a_defect_fails_and_is_placed(evidence, name):
    defect, where = DEFECTS[name]
    found = finding(evidence(defect), name)
    assert found.status == "fail"
    assert where in found.where
    assert found.charts


@pytest.mark.parametrize("name", ["independence", "homoscedasticity", "normality", "bias"])
def test_a_small_defect_in_many_scenarios_only_warns(evidence, name):
    small = evidence(lambda s, g: DEFECTS[name][0](s, g) / 20, count=10_000, fitted=(300, 0.01))
    found = finding(small, name)
    assert (found.status, found.p_value < 1e-4) == ("warn", True)


def test_bias_in_one_direction_of_stress(evidence):
    found = finding(
        evidence(lambda s, g: np.where(s["b"] > 0, 5, -3) + g.normal(0, 2, len(s))), "bias"
    )
    assert (found.status, found.where) == ("fail", "with b up")


def test_capital_given_to_the_wrong_driver(evidence):
    found = finding(evidence(lambda s, _: 15 * s["b"], rank_correlation=0.5), "ranking")
    assert (found.status, found.where) == ("fail", "in the capital for b")


def test_an_overfitted_proxy(evidence):
    many = {"method": "ols", "max_order": 6}
    assert finding(evidence(fitted=(90, 4), method=many), "overfitting").status == "fail"
    assert finding(evidence(fitted=(900, 4)), "overfitting").status == "pass"


def test_an_scr_that_rests_on_the_order(evidence):
    found = finding(evidence(method={"method": "ols", "max_order": 1}), "sensitivity")
    assert (found.status, "up to 2" in found.where or "adaptive" in found.where) == ("fail", True)


def test_a_change_of_form_fails_until_it_is_explained(evidence):
    linear = Previous("last year", evidence(method={"method": "ols", "max_order": 1}).proxy)
    found = finding(replace(evidence(), previous=linear), "form_change")
    assert (found.status, found.figures["added"]) == ("fail", 6)
    explained = replace(evidence(form_change_reason="A new hedge."), previous=linear)
    assert finding(explained, "form_change").status == "warn"
    same_form = replace(evidence(), previous=Previous("last year", evidence(seed=1).proxy))
    assert finding(same_form, "form_change").status == "pass"


def test_a_turning_point_is_flagged(evidence):
    sound = evidence()
    function = sound.proxy.functions["funds"]
    square = (function.polynomial.terms == [0, 0, 2]).all(axis=1)
    polynomial = replace(
        function.polynomial, coefficients=function.polynomial.coefficients + 20 * square
    )
    proxy = sound.proxy.with_function("funds", replace(function, polynomial=polynomial))
    runs = sound.runs.assign(funds=proxy.own_funds(sound.runs))
    found = finding(Evidence(proxy, runs, ValidationSettings()), "bivariate")
    assert (found.status, found.where) == ("warn", "along c, where it turns")


@pytest.mark.parametrize("noise", [0, 5])
@pytest.mark.slow
def test_a_sound_proxy_seldom_fails(evidence, noise):
    previous = Previous("last year", evidence(seed=999).proxy)
    failed = []
    for seed in range(100):
        tests = validate(replace(evidence(seed=seed, noise=noise, count=200), previous=previous))
        assert not tests.named("skipped")
        failed += [tests.named("fail")] * (tests.status == "fail")
    assert len(failed) <= 5, failed


def test_noise_that_is_not_declared_counts_against_the_proxy(evidence):
    assert validate(evidence(lambda s, g: g.normal(0, 5, len(s)))).status == "fail"


def test_a_test_without_its_inputs_is_skipped(evidence):
    whole = evidence()
    tests = validate(Evidence(whole.proxy, whole.runs, ValidationSettings()))
    assert tests.named("skipped") == [
        "overfitting",
        "scr_misestimation",
        "form_change",
        "sensitivity",
    ]
    few = validate(Evidence(whole.proxy, whole.runs[:3], ValidationSettings()))
    assert len(few.named("skipped")) == 10
