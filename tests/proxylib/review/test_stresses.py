"""Reverse stresses and sensitivities of small models whose answers are known."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from proxylib.capital import capital_of, simulated_losses
from proxylib.fitting import FitSettings, fit
from proxylib.review import (
    Model,
    ReviewSettings,
    attribution_part,
    reverse_part,
    reverse_stresses,
    ruin_part,
    sensitivity_part,
)
from proxylib.scenarios import Dependence, Driver, domain_of, simulate

NORMAL = {"name": "norm"}


def linear(distributions, funds, slopes, estimator="order", gap=0.0, **dependence):
    drivers = {name: Driver(distribution=given) for name, given in distributions.items()}
    domain, dependence = domain_of(drivers), Dependence(**dependence)
    stresses = domain.unscale(np.random.default_rng(0).uniform(-1, 1, (50, len(drivers))))
    results = (funds - stresses @ np.array(slopes)).to_frame("funds")
    proxy = fit(stresses, results, FitSettings(method="ols", max_order=1), domain=domain)
    blocks = list(simulate(drivers, dependence, 50_000, 1))
    losses = simulated_losses(proxy, blocks, funds + gap)
    held = [SimpleNamespace(load=lambda value=value: value) for value in (blocks, losses)]
    capital = capital_of(losses, funds + gap, 0.995, estimator)
    return Model(proxy, capital, *held, drivers, dependence, 1)


def test_the_drivers_may_be_in_another_order_than_the_proxys():
    matrix, slopes = np.array([[1, 0, 0.8], [0, 1, 0], [0.8, 0, 1]]), np.array([1, 1, 0.2])
    model = linear(dict.fromkeys("abc", NORMAL), 8, slopes, correlation=matrix.tolist())
    model = replace(
        model,
        drivers={name: model.drivers[name] for name in "bac"},
        dependence=Dependence(correlation=[[1, 0, 0], [0, 1, 0.8], [0, 0.8, 1]]),
    )
    (case,) = reverse_stresses(model, [], {}).cases
    assert [case.stress[name] for name in "abc"] == approx(
        8 * matrix @ slopes / (slopes @ matrix @ slopes), rel=1e-4
    )


def test_a_linear_models_scr_stays_as_it_is_though_the_proxy_misses_the_base():
    model = linear(dict.fromkeys("ab", NORMAL), 8, [1, 1], gap=0.2)
    ruin, limit = reverse_stresses(model, [1.0], {}).cases
    assert (limit.scr, sum(ruin.stress.values())) == approx((model.capital.scr, 8.2), rel=1e-4)


def test_a_catastrophe_happens_or_does_not():
    drivers = {"a": NORMAL, "storm": {"name": "bernoulli", "p": 0.002}}
    for cost, wanted in ((5, [1, 1]), (10, [0, 1]), (0.1, [6, 0])):
        model = linear(drivers, 6, [1, cost])
        found = reverse_stresses(model, [], {})
        assert list(found.cases[0].stress.values()) == approx(wanted, abs=1e-3)
        funds = np.array([6 - wanted[0] - cost * wanted[1]])
        assert not reverse_part(model, found, funds, 0.025).findings
        assert reverse_part(model, found, np.ones(1), 0.025).findings


def test_sensitivities_are_of_the_studys_measure_and_of_defaults_too():
    def tvar(df):
        quantile = stats.t.ppf(0.995, df)
        return stats.t.pdf(quantile, df) * (df + quantile**2) / (df - 1)

    model = linear({"a": {"name": "t", "df": 3}}, 100, [1], estimator="tvar")
    found = sensitivity_part(model).figures
    assert found["a: df"] == approx([tvar(df) / tvar(3) - 1 for df in (2.7, 3.3)], abs=0.015)
    assert found["a: scale"] == approx([-0.1, 0.1])


@pytest.mark.parametrize(
    ("given", "key"),
    [
        ({"name": "lognorm", "s": 0.2, "loc": -1}, "scale"),
        ({"name": "gamma", "a": 4, "loc": -3}, "scale"),
        ({"name": "percentiles", "levels": [0.1, 0.5, 0.9], "values": [-1, 1, 2]}, "size"),
        ({"name": "poisson", "mu": 3}, "size"),
    ],
)
def test_every_distribution_is_widened_about_its_median(given, key):
    model = linear({"a": given}, 100, [1])
    median, far = model.drivers["a"].distribution.quantile([0.5, 0.995])
    part = sensitivity_part(model)
    change = 0.1 * (far - median) / far
    assert part.figures[f"a: {key}"] == approx([-change, change], abs=0.002)
    (row,) = (row for row in part.exhibits[1].rows if row[0] == f"a: {key}")
    assert f"from the median of {median:z.4g}" in row[-1]


def test_expected_profit_counts_in_ruin_and_in_a_years_outcome():
    model = linear({"a": NORMAL}, 1.5, [1])
    found = ruin_part(model, 0.5).figures
    assert (found["ruin_probability"], found["loss_probability"]) == approx(
        stats.norm.sf([2, 0.5]), rel=0.06
    )
    quiet = ReviewSettings(periods=[{"name": "quiet", "stress": {}, "change": 0.5}]).periods
    year = attribution_part(model, quiet, 0.1, 0.5).figures["quiet"]
    assert (year["unexplained"], year["percentile"]) == approx((0, 0.5), abs=0.01)


def test_a_reverse_stress_heeds_signed_members_and_the_headlines_correction():
    signed = {"members": ["-a", "b"], "correlation": [[1, 0.5], [0.5, 1]]}
    model = replace(linear(dict.fromkeys("ab", NORMAL), 8, [-1, 0], **signed), correction=1.2)
    ruin, limit = reverse_stresses(model, [1.0], {}).cases
    assert list(ruin.stress.values()) == approx([-8, 4], rel=1e-4)
    assert limit.own_funds == approx(1.2 * model.capital.scr, rel=1e-3)
