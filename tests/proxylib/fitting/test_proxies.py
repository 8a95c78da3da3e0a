"""The default method, bad fits, and what becomes of a proxy once it is fitted."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import cross_val_score

from proxylib.errors import InputError
from proxylib.fitting import (
    FitSettings,
    check_fit,
    fit,
    monomial_table,
    proxy_from_json,
    proxy_to_json,
)
from proxylib.fitting.estimator import ProxyRegressor


# Where noise drowns the signal, either may win on one sample, so the errors of several are added.
@pytest.mark.parametrize(("noise", "samples"), [(0, 1), (0.03, 1), (0.3, 1), (3, 3), (10, 3)])
@pytest.mark.slow
def test_auto_is_no_worse_than_adaptive(case, noise, samples):
    fresh, errors = case(5000, 6, seed=99), {"auto": 0, "adaptive": 0}
    for seed in range(samples):
        for method in errors:
            found = case(3000, 6, noise, seed).fit(method=method)
            errors[method] += np.abs(found(fresh.x) - fresh.truth).mean()
    assert errors["auto"] <= errors["adaptive"]


def test_auto_keeps_to_a_polynomial_where_that_does_as_well_or_it_is_told_to(case):
    data = case(1000)
    assert not data.fit(polynomial_only=True).networks
    data.y += data.x @ [1, 2, 3] - data.truth
    found = data.fit()
    assert not found.networks
    assert found.notes


def test_networks_follow_a_kink_and_survive_the_file(case):
    data = case(2000, noise=0)
    data.y = np.abs(data.x.sum(axis=1))
    proxy = data.proxy(method="neural")
    values = proxy.own_funds(data.scenarios)
    assert (
        np.abs(values - data.y).mean() < np.abs(data.fit(method="ols")(data.x) - data.y).mean() / 4
    )
    assert list(
        proxy_from_json(proxy_to_json(proxy), "proxy.json").own_funds(data.scenarios)
    ) == list(values)


def test_the_table_of_powers_is_the_proxy_in_the_users_units(case):
    data = case()
    scenarios = data.scenarios * [0.5, 0.01, 30] + [0.1, 0, 5]
    proxy = fit(scenarios, pd.DataFrame({"y": data.y}), FitSettings(method="stepwise"))
    table = monomial_table(proxy)
    powers = np.prod(scenarios.to_numpy()[:, None, :] ** table[["a", "b", "c"]].to_numpy(), axis=2)
    assert_allclose(powers @ table["coefficient"], proxy.own_funds(scenarios))


def test_the_estimator_works_in_scikit_learn(case):
    data = case(noise=0)
    assert cross_val_score(ProxyRegressor("stepwise"), data.scenarios, data.y, cv=3).min() > 0.99


@pytest.mark.parametrize(
    ("settings", "scenarios", "drivers", "words"),
    [
        ({"method": "ols", "max_order": 4}, 10, 3, "10 scenarios"),
        ({"method": "stepwise", "max_order": 8, "max_interaction": 6}, 10_000, 50, "candidate"),
        ({"method": "exhaustive"}, 1000, 8, "exhaustive"),
    ],
)
def test_a_fit_that_cannot_be_made_is_refused_first(settings, scenarios, drivers, words):
    with pytest.raises(InputError, match=words):
        check_fit(FitSettings(**settings), scenarios, [f"x{n}" for n in range(drivers)], ["y"])


@pytest.mark.parametrize("slope", [0, 2])
def test_a_constant_or_collinear_driver_is_named(case, slope):
    data = case()
    data.x[:, 2] = 0.1 + slope * data.x[:, 0] / 4
    with pytest.raises(InputError, match=r"\bc\b"):
        data.fit(method="stepwise")
