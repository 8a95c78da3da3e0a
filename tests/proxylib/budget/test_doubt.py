import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from proxylib.budget import allowance_of, first_round
from proxylib.capital._categories import capital_alone, losses_alone
from proxylib.domain import Domain
from proxylib.errors import InputError
from proxylib.firm import Firm
from proxylib.fitting import FitSettings, Kernel, Posterior, fit
from proxylib.fitting.section import FitSection
from proxylib.validation import ValidationSettings


def stresses(count, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).standard_t(4, (count, 3)), columns=list("abc"))


def kinked(s):
    return (5 * s["a"] - 8 * np.maximum(s["b"] - s["c"], 0) + s["a"] * s["b"]).to_frame("y")


@pytest.mark.parametrize("smooth", [True, False])
def test_a_process_is_as_sure_as_scikit_learns(smooth):
    runs, fresh, nu = stresses(40), stresses(30, 1), 1.5 + smooth
    kernel = Kernel(scales={"c": 0.5, "a": 2.0}, nugget=0.01, smooth=smooth)
    domain = Domain.around(runs)
    ours = Posterior.of(kernel, runs.join(kinked(runs)), "y", domain, FitSettings())
    # A constant of vast variance stands for the unknown mean.
    theirs = kernels.Matern(np.sqrt(2 * nu) / np.array([0.5, 2.0]), nu=nu) + 1e6
    peer = GaussianProcessRegressor(theirs, alpha=0.01, optimizer=None)
    peer.fit(runs[["c", "a"]], kinked(runs)["y"])
    mean, covariance = peer.predict(fresh[["c", "a"]], return_cov=True)
    places, weights = ours.at(points := domain.scale(fresh)), np.array([0.5, -2.0])
    assert ours.function(points) == approx(mean, abs=1e-4)
    assert places.variances() == approx(np.diag(covariance), abs=1e-6)
    assert places.covariances([3, 9], weights) == approx(weights @ covariance[[3, 9]], abs=1e-6)


@given(
    st.integers(1, 5000), st.integers(1, 20), st.integers(1, 200), st.integers(0, 30), st.booleans()
)
def test_the_shares_of_a_budget_add_up_to_it(budget, trips, drivers, entities, handed_off):
    section, tests = FitSection(budget=budget, trips=trips), ValidationSettings()
    try:
        one = allowance_of(section, tests, drivers, entities, handed_off=handed_off)
    except InputError:
        assert budget < 2 * drivers + 60
        return
    held = one.validation + one.window + entities * one.entity_window + one.smoothed
    assert 1 + one.fitting + held + one.checks * one.trips == budget
    assert drivers < one.first <= one.fitting and one.trips <= trips


def test_the_first_round_has_a_rare_event_in_it():
    pool = stresses(20_000).assign(default=0.0)
    pool.loc[::1000, "default"] = 1e-3
    drawn = first_round(pool, 20, np.random.default_rng(0))
    assert len(drawn.merge(pool)) == 20 and drawn["default"].any()


@pytest.mark.parametrize("estimator", ["order", "tvar"])
def test_sparing_a_process_the_mild_simulations_leaves_its_capital_the_same(estimator):
    runs, many = stresses(100), stresses(60_000, 1)[["b", "c"]]
    proxy = fit(runs, kinked(runs), FitSettings(method="gaussian-process"))
    worst = np.sort(losses_alone(proxy, Firm(), many))[-300:]
    true = worst[0] if estimator == "order" else worst.mean()
    assert capital_alone(proxy, Firm(), many, 0.995, estimator) == approx(true, rel=1e-10)
