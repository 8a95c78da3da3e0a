"""The examples that value inner paths."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from proxylib.fitting import FitSettings, fit, intervals, noise_of, regression_of
from proxylib.study import copy_example, load_study


@pytest.fixture
def example(tmp_path):
    def load(name, old="", new=""):
        path = copy_example(name, tmp_path / str(len(list(tmp_path.iterdir()))))
        path.write_text(path.read_text().replace(old, new))
        return load_study(path)

    return load


def valued(study, stresses, paths):
    scenarios = pd.DataFrame(stresses).reindex(columns=study.domain.drivers).fillna(0.0)
    return study.valuers_for("", paths)[0].model(scenarios).results


def test_without_its_action_the_guarantee_is_black_scholes(example, black_scholes):
    study = example("with-profits", "action = true", "action = false")
    stresses = study.design.validation(6)
    found = valued(study, stresses, 40_000)
    assert (
        abs(found["guarantee"] - black_scholes(stresses)) < 3 * found["guarantee_standard_error"]
    ).all()


def test_the_action_lowers_the_cost_and_leaks_nothing(example, black_scholes):
    fall = {"equity": [-0.3], "rate": 0.0, "volatility": 0.0, "mortality": 0.0}
    found = valued(example("with-profits"), fall, 40_000).iloc[0]
    assert (
        found["guarantee"]
        < black_scholes(pd.DataFrame(fall))[0] - 10 * found["guarantee_standard_error"]
    )
    assert abs(found["leakage"]) < 3 * found["leakage_standard_error"]


def test_standard_errors_are_those_of_antithetic_pairs(example, black_scholes):
    study = example("with-profits", "action = true", "action = false")
    stresses = pd.DataFrame(
        {"equity": 0.0, "rate": 0.0, "volatility": 0.0, "mortality": np.linspace(0, 0.1, 600)}
    )
    found = valued(study, stresses, 400)
    assert np.std(
        (found["guarantee"] - black_scholes(stresses)) / found["guarantee_standard_error"]
    ) == approx(1, abs=0.1)


def test_savings_leak_nothing_and_each_stress_hurts(example):
    stresses = [{}, {"equity": -0.4}, {"rate": -0.015}, {"corporate": 0.015}, {"sovereign": 0.01}]
    found = valued(example("savings"), stresses, 10_000)
    assert (found["leakage"].abs() < 3 * found["leakage_standard_error"]).all()
    assert (
        found["own_funds"][1:] < found["own_funds"][0] - 5 * found["own_funds_standard_error"][0]
    ).all()
    assert found.loc[1, ["own_funds", "best_estimate"]].sum() - found["leakage"][1] == approx(
        1130 * (1 - 0.12 * 0.4)
    )


def test_savings_with_only_a_guarantee_are_a_bond(example):
    rules = "settings = { profit_share = 0, profit_reserve = 0, expenses = 0, lapse_response = 0 }"
    rules = rules.replace("{", "{ discretionary = true,")
    study = example("savings", "settings.discretionary = true", rules)
    years = np.arange(1.0, 31)
    flows = 1000 * 1.0075**years * 0.94 ** (years - 1) * np.where(years < 30, 0.06, 1)
    prices = np.exp(study.esg.start(study.domain.base()).log_prices(years))[0]
    found = valued(study, [{}], 4000).iloc[0]
    assert abs(found["best_estimate"] - flows @ prices) < 3 * found["best_estimate_standard_error"]
    assert abs(found["discretionary"]) < 1e-9


def test_lapses_that_follow_rates_cost_money_when_rates_rise(example):
    static = example(
        "savings", 'example = "savings"', 'example = "savings"\nsettings.lapse_response = 0'
    )
    rise = [{"rate": 0.018}]
    assert (
        valued(example("savings"), rise, 4000)["own_funds"][0]
        < valued(static, rise, 4000)["own_funds"][0]
    )


@pytest.mark.slow
def test_whites_intervals_cover_where_the_noise_varies():
    generator, places, covered = np.random.default_rng(0), pd.DataFrame({"x": [-0.9, 0.0, 0.9]}), []
    for _ in range(400):
        x = generator.uniform(-1, 1, 1000)
        runs = pd.DataFrame(
            {"x": x, "y": 1 + x + x**2 + np.exp(1.5 * x) * (generator.exponential(size=1000) - 1)}
        )
        proxy = fit(runs[["x"]], runs[["y"]], FitSettings(method="ols"))
        table = intervals(proxy, regression_of(proxy, "y", runs), places)
        truth = 1 + places["x"] + places["x"] ** 2
        covered.append(
            [
                truth.between(table[f"{kind}_low"], table[f"{kind}_high"])
                for kind in ("white", "constant")
            ]
        )
    white, constant = np.mean(covered, axis=0)
    assert np.abs(white - 0.95).max() < 3 * np.sqrt(0.95 * 0.05 / 400)
    assert constant[2] < 0.85


@pytest.mark.parametrize("model", ["", "fund"])
def test_the_noise_in_own_funds_allows_for_outputs_that_share_their_paths(example, model):
    study = example("savings")
    valuer = replace(
        study.valuers_for("", 400)[0], name=model, columns=["best_estimate", "own_funds"]
    )
    scenarios = study.design.validation(3)
    results = valuer.model(scenarios).results
    # The two add up to the leakage and a constant, and its error is measured directly.
    weights = {f"{model}.{name}".lstrip("."): 1 for name in valuer.columns}
    assert noise_of(valuer.outputs(results), weights) == approx(results["leakage_standard_error"])
