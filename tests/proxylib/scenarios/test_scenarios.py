import numpy as np
import pandas as pd
import pytest
from numpy.polynomial import chebyshev, legendre
from scipy import stats

from proxylib.fitting import fit
from proxylib.scenarios import simulate
from proxylib.study import load_study

FIT = 'method = "stepwise"\nscenarios = 500\nmax_order = 4'


@pytest.fixture
def designed(study):
    return lambda keys: load_study(study({FIT: keys}))


def test_sobol_fills_the_domain_evenly_and_can_be_extended(designed):
    small, large = (designed(f"scenarios = {count}") for count in (256, 1024))
    scenarios = small.design.fitting()
    counts = np.histogram2d(*small.domain.scale(scenarios).T, 16, [[-1, 1]] * 2)[0]
    assert (counts == 1).all()
    assert large.design.fitting()[:256].equals(scenarios)
    assert small.domain.high[1] == pytest.approx(stats.norm.isf(1e-4, scale=0.004))


def test_random_is_uniform(designed):
    study = designed('design = "random"')
    for column in study.domain.scale(study.design.fitting()).T:
        assert stats.kstest(column, stats.uniform(-1, 2).cdf).pvalue > 0.01


def test_expert_takes_percentiles_and_the_users_points(designed):
    keys = 'design = "expert"\npercentiles = [0.005, 0.995]\npoints = [{ equity = -0.7 }]'
    scenarios = designed(keys).design.fitting()
    assert list(scenarios.iloc[0]) == [-0.7, 0]
    edge = stats.norm.ppf(0.995, scale=0.15)
    assert sorted(set(scenarios["equity"])) == pytest.approx([-0.7, -edge, 0, edge])


@pytest.mark.parametrize(
    ("nodes", "roots"),
    [("legendre", legendre.leggauss(4)[0]), ("chebyshev", chebyshev.chebpts1(4))],
)
def test_interpolation_has_a_node_for_each_term(designed, nodes, roots):
    study = designed(
        f'design = "interpolation"\nnodes = "{nodes}"\nmax_order = 3\nmax_interaction = 2'
    )
    scenarios = study.design.fitting()
    assert len(scenarios) == 16
    np.testing.assert_allclose(np.unique(study.domain.scale(scenarios).round(12)), roots)
    results = pd.DataFrame({"y": np.exp(scenarios["equity"] + 50 * scenarios["spread"])})
    proxy = fit(scenarios, results, study.method, domain=study.domain)
    np.testing.assert_allclose(proxy.own_funds(scenarios), results["y"])

    def error(points):
        return np.abs(
            proxy.own_funds(points) - np.exp(points["equity"] + 50 * points["spread"])
        ).max()

    anywhere = study.domain.unscale(np.random.default_rng(0).uniform(-1, 1, (5000, 2)))
    assert error(study.design.validation(50)) >= error(anywhere)


def test_simulations_have_their_marginals_and_copula(study):
    skewed = {'name = "norm", loc = 0.0, scale = 0.15': 'name = "skewnorm", a = -3, scale = 0.1'}
    settings = load_study(study(skewed)).settings
    drawn = pd.concat(simulate(settings.drivers, settings.dependence, 100_000, 1))
    assert stats.kstest(drawn["equity"], stats.skewnorm(-3, scale=0.1).cdf).pvalue > 0.01
    assert stats.spearmanr(drawn).statistic == pytest.approx(6 / np.pi * np.arcsin(-0.25), abs=0.01)
