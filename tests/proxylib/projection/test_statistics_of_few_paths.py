from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm

from proxylib.fitting import FitSettings, fit
from proxylib.projection import Statistic, Valuing
from proxylib.scenarios.real_world import FACTORS, RealWorld, simulate_economy, start_of

CTE = Statistic("cte", 0.7)
STILL = RealWorld(rates={"volatility": 0, "target_volatility": 0})
INDEX = pd.DataFrame({"index": np.linspace(0.67, 1.71, 10)})


def put(state, economy):
    return np.maximum(1 - state["index"] * economy.equity.prod(axis=1), 0) / economy.cash.prod(
        axis=1
    )


def analytic(index):
    """The ten-year put's CTE(70) after a year: its mean payoff on the lowest 30% of indices."""
    cash = simulate_economy(STILL, start_of(STILL), 1, np.zeros((1, 9, 5))).cash.prod()
    forward, spread = index * cash * np.exp(0.04 * 9), 0.2 * 3
    edge = np.minimum(norm.ppf(0.3), (spread**2 / 2 - np.log(forward)) / spread)
    return (norm.cdf(edge) - forward * norm.cdf(edge - spread)) / 0.3 / cash


def errors(outer, inner, corrected, seed=1):
    states = pd.DataFrame({"year": 1.0, "index": np.linspace(0.67, 1.71, outer)})
    states = states.assign(**dict(zip(FACTORS, start_of(STILL)[:, 0], strict=True)))
    results = Valuing(STILL, 10, ("index",), CTE, corrected, inner, seed)(put, states)
    proxy = fit(states[["index"]], results, FitSettings(method="ols", max_order=3))
    return proxy.predict(INDEX)["value"] - analytic(INDEX["index"])


@pytest.mark.parametrize(("outer", "inner"), [(4, 25_000), (1000, 100), (10_000, 10)])
def test_the_papers_put_against_its_analytic_cte(outer, inner):
    """No cubic follows the curve exactly, so one fitted to the analytic values is the floor."""
    places, exact = np.linspace(0.67, 1.71, outer), analytic(INDEX["index"])
    floor = np.polyval(np.polyfit(places, analytic(places), 3), INDEX["index"]) - exact
    # Four scenarios give four draws of the error, which are too few to take its mean square from.
    seeds = range(1, 6 if outer < 10 else 2)
    found = np.array([errors(outer, inner, True, seed) for seed in seeds])
    rmse, least = (np.sqrt(np.mean(gaps**2)) for gaps in (found, floor))
    assert rmse < least + 0.01 * np.ptp(exact)


@pytest.mark.slow
def test_the_correction_removes_most_of_the_bias_at_ten_paths():
    plain, corrected = errors(40_000, 10, False).mean(), errors(40_000, 10, True).mean()
    assert plain < -0.005
    assert abs(corrected) < 0.5 * abs(plain)


@pytest.mark.parametrize("level", [0.4, 0.5, 0.7])
def test_the_exact_bootstrap_is_the_mean_of_every_resample(level):
    sample, cte = np.array([0.3, -1.0, 2.5, 0.9, 0.0]), Statistic("cte", level)
    resampled = cte.of(np.array(list(product(sample, repeat=5))), corrected=False).mean()
    assert cte.of(sample, corrected=True) == approx(2 * cte.of(sample, corrected=False) - resampled)


def test_each_statistic_against_the_normal():
    assert CTE.of(np.arange(10.0), corrected=False) == approx(8)
    assert Statistic("cte", 0.75).of(np.arange(10.0), corrected=False) == approx(
        (9 + 8 + 3.5) / 2.5
    )
    samples = np.random.default_rng(0).standard_normal((100_000, 20))
    for kind, exact in (
        ("mean", 0),
        ("var", norm.ppf(0.9)),
        ("cte", norm.pdf(norm.ppf(0.9)) / 0.1),
    ):
        assert Statistic(kind, 0.9).of(samples, corrected=True).mean() == approx(exact, abs=0.02)
