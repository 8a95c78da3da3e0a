"""Sobol simulations: their distribution, their evenness and their standard error."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.stats import qmc

from proxylib.capital import aim_of, estimate
from proxylib.scenarios import Dependence, Draws, Driver, evenly, simulate
from proxylib.scenarios._sobol import Points, _directions, _spanned

NAMES = list("abcdef")
NORMAL = {name: Driver(distribution={"name": "norm"}) for name in NAMES}
MATRIX = 0.6 ** np.abs(np.subtract.outer(range(6), range(6)))
T = {"copula": "t", "df": 4, "correlation": MATRIX.tolist()}
WEIGHTS = {"a": -1.0, "c": 0.5, "d": 3.0, "f": -2.0}
TREE = {
    "members": ["-first", "d", "e", "f"],
    "correlation": MATRIX[:4, :4].tolist(),
    "groups": {"first": {"copula": "clayton", "theta": 2, "members": ["a", "-b", "c"]}},
}


def drawn(dependence, count, seed=1, aim=WEIGHTS, drivers=NORMAL):
    return pd.concat(Draws.of(drivers, Dependence(**dependence), count, seed, aim).blocks())


def loss(stresses):
    return stresses[list(WEIGHTS)] @ pd.Series(WEIGHTS)


def test_unscrambled_they_are_scipys_points():
    ours, theirs = _spanned(_directions(9)[:, :11]).T, qmc.Sobol(9, scramble=False).random(2048)
    assert set(map(tuple, ours / 2**32)) == set(map(tuple, theirs))


def test_scrambled_they_still_have_one_point_in_each_box():
    points = Points(np.random.default_rng(1), 4096, 40)
    assert all(len(set((4096 * points.levels(at)).astype(int))) == 4096 for at in range(40))
    boxes = zip(*((64 * points.levels(at)).astype(int) for at in (0, 1)), strict=True)
    assert len(set(boxes)) == 4096
    assert points.normals(7) == pytest.approx(stats.norm.ppf(points.levels(7)), abs=2e-7)


@pytest.mark.parametrize("aim", [{}, WEIGHTS])
@pytest.mark.parametrize(
    "dependence",
    [
        {},
        T,
        T | {"df": 1},
        {"correlation": np.ones((6, 6)).tolist()},
        {"copula": "clayton", "theta": 1.5},
        {"copula": "survival-gumbel", "theta": 1.7},
        {"copula": "gumbel", "theta": 1},
        TREE,
    ],
)
def test_their_distribution_is_that_of_plain_draws(dependence, aim):
    ours = drawn(dependence, 60_000, aim=aim)
    (plain,) = simulate(NORMAL, Dependence(**dependence), 60_000, 2)
    assert ours.corr().to_numpy() == pytest.approx(plain.corr().to_numpy(), abs=0.025)
    for figure in (lambda s: s.max(axis=1), lambda s: s.min(axis=1), lambda s: s.b * s.e, *NAMES):
        pair = [s[figure] if figure in NAMES else figure(s) for s in (ours, plain)]
        assert stats.ks_2samp(*pair).pvalue > 1e-4


def test_a_sum_of_t_drivers_has_its_closed_form():
    drivers = {name: Driver(distribution={"name": "t", "df": 4}) for name in NAMES}
    weights = pd.Series(WEIGHTS).reindex(NAMES).fillna(0).to_numpy()
    true = np.sqrt(weights @ MATRIX @ weights) * stats.t.ppf(0.995, 4)
    found = estimate(loss(drawn(T, 300_000, drivers=drivers)).to_numpy(), 0.995, "order")
    assert found.value == pytest.approx(true, rel=1e-3)
    assert found.standard_error > 5e-3 * true


@pytest.mark.parametrize("estimator", ["order", "harrell-davis", "tvar"])
def test_the_standard_error_is_smaller_and_covers_that_across_seeds(estimator):
    samples = [loss(drawn(T, 40_000, seed)).to_numpy() for seed in range(40)]
    found = [estimate(one, 0.99, estimator, stratified=True) for one in samples]
    seen, stated = np.std([q.value for q in found]), np.mean([q.standard_error for q in found])
    assert 0.9 * seen < stated < 0.6 * estimate(samples[0], 0.99, estimator).standard_error


def test_on_independent_losses_batches_give_the_usual_error():
    samples = np.random.default_rng(3).standard_normal((40, 20_000))
    true = np.sqrt(0.99 * 0.01 / 20_000) / stats.norm.pdf(stats.norm.ppf(0.99))
    errors = [estimate(one, 0.99, "order", stratified=True).standard_error for one in samples]
    assert np.mean(errors) == pytest.approx(true, rel=0.15)


@pytest.mark.parametrize("step", [2, 4, 256])
def test_every_so_many_are_a_fair_sample(step):
    some = evenly([drawn(T, 2**17)], 2**17, 2**17 // step)
    assert min(stats.kstest(some[name], "norm").pvalue for name in NAMES) > 1e-3


def test_more_extend_fewer_and_a_small_change_moves_each_a_little():
    few = drawn(T, 1000, aim={})
    assert drawn(T, 260_000, aim={})[:1000].to_numpy() == pytest.approx(few.to_numpy(), abs=1e-7)
    other = T | {"df": 4.05, "correlation": (MATRIX**1.01).tolist()}
    assert 0 < (drawn(other, 1000, aim={}) - few).abs().max().max() < 0.1


def test_the_aim_is_a_linear_losss_own_weights_under_a_gaussian_copula():
    rare = NORMAL | {"b": Driver(distribution={"name": "bernoulli", "p": 0.003})}
    draws = Draws.of(rare, Dependence(correlation=MATRIX.tolist()), 400_000, 1, {})
    aim = aim_of(draws, loss(pd.concat(draws.blocks())), 0.995)
    assert list(aim)[:4] == ["d", "f", "a", "c"]
    assert [aim.get(name, 0) for name in NAMES] == pytest.approx([-33, 0, 17, 100, 0, -67], abs=4)
