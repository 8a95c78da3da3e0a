"""Control variates and replicating portfolios, against Black and Scholes's value of a guarantee."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from proxylib.fitting import FitSettings
from proxylib.replication import Nested, as_proxy, controlled, portfolios_of
from proxylib.scenarios import sobol
from proxylib.study import copy_example, load_study


@pytest.fixture
def fund(here):
    def load(controls=False):
        path = copy_example("with-profits", here / str(controls))
        text = path.read_text().replace("action = true", "action = false")
        path.write_text(
            text.replace("batch_size", f"controls = {str(controls).lower()}\nbatch_size")
        )
        return load_study(path)

    return load


def drawn(study, count, seed=0):
    return sobol(study.domain, count, np.random.default_rng(seed))


def valued(study, scenarios, paths):
    return study.valuers_for("fitting", paths)[0].model(scenarios).results


def test_a_scenarios_own_controls_are_unbiased_and_state_their_error(fund, black_scholes):
    scenarios = drawn(fund(), 200)
    plain, better = (valued(study, scenarios, 600) for study in (load_study("False"), fund(True)))
    scores = (better["guarantee"] - black_scholes(scenarios)) / better["guarantee_standard_error"]
    assert (scores.mean(), scores.std()) == approx((0, 1), abs=0.25)
    assert np.median(plain["guarantee_standard_error"] / better["guarantee_standard_error"]) > 3
    assert better["leakage"].to_numpy() == approx(plain["leakage"].to_numpy())
    alone = valued(load_study("True"), scenarios[7:8], 600)
    assert alone["guarantee"].iloc[0] == approx(better["guarantee"].iloc[7], rel=1e-9)


def test_controls_across_scenarios_of_two_paths(fund, black_scholes):
    scenarios = drawn(study := fund(), 8000)
    results = valued(study, scenarios, 2)[["estate", "guarantee"]]
    better = controlled(Nested(study.generator, 2, {}, {}), scenarios, results, study.domain)
    before, after = (one["guarantee"] - black_scholes(scenarios) for one in (results, better))
    assert abs(after.mean()) < 3 * after.sem()
    assert before.var() > 8 * after.var()
    assert better["estate"].equals(results["estate"])


def test_a_portfolio_finds_the_instruments_that_a_model_holds(esg_of):
    """A put on the grid, in units that mortality moves, and a bond."""
    drivers = (
        'drivers.equity = { stress = "relative", distribution = { name = "norm", scale = 0.1 } }\n'
    )
    drivers += 'drivers.lives.distribution = { name = "norm", scale = 0.1 }'
    keys = 'years = 10\nrates.volatility = 0.01\nequity = { volatility = 0.2, driver = "equity" }'
    nested, domain = Nested(esg_of(keys, drivers), 2, {}, {}), load_study("study.toml").domain
    scenarios = sobol(domain, 1000, np.random.default_rng(0))

    def paid(paths):
        put = paths.discount[:, 5] * np.maximum(1.03**5 - paths.equity[:, 5], 0)
        return np.column_stack([put, paths.discount[:, 10]])

    put, bond = nested.means(scenarios, paid).T
    results = pd.DataFrame({"cost": 100 * (1 + scenarios["lives"]) * put + 50 * bond})
    found = portfolios_of(
        nested,
        scenarios,
        results,
        domain,
        FitSettings(method="replicating-portfolio", remainder=False),
    )
    held = {name: units for name, units, _ in found.holdings["cost"] if abs(units) > 1e-6}
    assert held == approx({"A 5-year put at 1.16": 100, "A 10-year bond": 50})


def test_a_portfolio_values_a_guarantee_that_it_cannot_hold(fund, black_scholes):
    scenarios, others = drawn(study := fund(), 5000), drawn(study, 500, 1)
    nested, results = Nested(study.generator, 2, {}, {}), valued(study, scenarios, 2)[["guarantee"]]
    found = portfolios_of(nested, scenarios, results, study.domain, FitSettings())
    proxy = as_proxy(nested, found.chosen, study.domain, {"guarantee": 1})
    exact = black_scholes(others)
    assert np.sqrt(np.mean((proxy.own_funds(others) - exact) ** 2)) < 0.01 * np.ptp(exact)
    assert len(found.holdings["guarantee"]) <= 31
