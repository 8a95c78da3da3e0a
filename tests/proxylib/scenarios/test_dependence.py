import ast

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from proxylib.capital import estimate
from proxylib.errors import InputError
from proxylib.scenarios import Dependence, Distribution, Driver, simulate
from proxylib.study import load_study


def drawn(count=100_000, drivers="ab", **keys):
    dependence = Dependence(**keys)
    dependence.check(list(drivers))
    return dependence.levels(np.random.default_rng(0), count, list(drivers))


@pytest.mark.parametrize(
    ("keys", "both_low"),
    [
        ({"copula": "clayton", "theta": 2}, (2 * 0.05**-2 - 1) ** -0.5),
        ({"copula": "gumbel", "theta": 2}, 0.05 ** np.sqrt(2)),
        ({"copula": "survival-gumbel", "theta": 2}, 0.95 ** np.sqrt(2) - 0.9),
        ({"copula": "survival-clayton", "theta": 2}, (2 * 0.95**-2 - 1) ** -0.5 - 0.9),
        (
            {"copula": "t", "df": 3, "correlation": [[1, 0.5**0.5], [0.5**0.5, 1]]},
            stats.multivariate_t(shape=[[1, 0.5**0.5], [0.5**0.5, 1]], df=3).cdf(
                [stats.t.ppf(0.05, 3)] * 2, random_state=0
            ),
        ),
    ],
)
def test_each_copula(keys, both_low):
    levels = drawn(**keys)
    assert stats.kstest(levels[:, 0], "uniform").pvalue > 0.001
    assert stats.kendalltau(*levels.T).statistic == approx(0.5, abs=0.01)
    assert np.mean((levels < 0.05).all(axis=1)) == approx(
        both_low, abs=4 * np.sqrt(both_low / 100_000)
    )


@pytest.mark.parametrize(
    ("marginal", "copula", "count", "var"),
    [
        ({"name": "lomax", "c": 3}, {"copula": "survival-clayton", "theta": 1 / 3}, 2, 8.0184),
        ({"name": "lomax", "c": 3}, {"copula": "survival-clayton", "theta": 1 / 3}, 10, 31.9626),
        ({"name": "weibull_min", "c": 0.5}, {"copula": "survival-gumbel", "theta": 2}, 10, 175.361),
    ],
)
def test_dacorognas_sums(marginal, copula, count, var):
    drivers = {f"x{number}": Driver(distribution=marginal) for number in range(count)}
    total = pd.concat(simulate(drivers, Dependence(**copula), 500_000, 1)).sum(axis=1).to_numpy()
    found = estimate(total, 0.995, "order")
    assert abs(found.value - var) < 3 * found.standard_error


def test_a_gaussian_tree_has_the_correlations_of_its_theory():
    group = {"members": ["a", "c"], "correlation": [[1, 0.6], [0.6, 1]]}
    levels = drawn(
        drivers="abc",
        members=["b", "market"],
        correlation=[[1, 0.5], [0.5, 1]],
        groups={"market": group},
    )
    across = 0.5 * np.sqrt(1.6 / 2)
    np.testing.assert_allclose(
        np.corrcoef(stats.norm.ppf(levels).T)[[0, 0, 1], [1, 2, 2]],
        [across, 0.6, across],
        atol=0.01,
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"copula": "t"}, "needs df"),
        ({"members": ["a"]}, '"b" is in no list'),
        ({"members": ["a", "g"], "groups": {"g": {"members": ["b", "g"]}}}, "twice"),
    ],
)
def test_bad_dependence(keys, words):
    with pytest.raises(ValueError, match=words):
        drawn(**keys)


def test_the_nearest_valid_matrix_is_offered(study):
    wrong = [[1, 1, 0], [1, 1, 1], [0, 1, 1]]
    third = '[drivers.third]\ndistribution = { name = "norm" }'
    with pytest.raises(ValueError, match="not positive semi-definite"):
        Dependence(correlation=wrong)
    with pytest.raises(ValueError, match="not positive semi-definite") as refusal:
        load_study(study({"[[1.0, -0.5], [-0.5, 1.0]]": str(wrong)}, add=third))
    offered = ast.literal_eval(str(refusal.value).partition("correlation = ")[2])
    # Higham (2002) gives 0.7607 and 0.1573.
    assert Dependence(correlation=offered).correlation[0] == approx([1, 0.7607, 0.1573], abs=1e-3)


def test_percentiles_of_a_normal_give_that_normal():
    levels = [0.005, 0.5, 0.9]
    given = Distribution(
        name="percentiles", levels=levels, values=list(stats.norm.ppf(levels, 1, 2))
    )
    np.testing.assert_allclose(
        given.quantile([1e-5, 0.3, 0.999]), stats.norm.ppf([1e-5, 0.3, 0.999], 1, 2)
    )


def test_an_empirical_marginal_from_a_file(study, here):
    (here / "moves.csv").write_text("year;move\n1;-0,3\n2;0,1\n3;0,2\n4;0,1\n")
    changes = {
        '"norm", loc = 0.0, scale = 0.15': '"empirical", file = "moves.csv", column = "move"'
    }
    loaded = load_study(study(changes))
    settings = loaded.settings
    shares = pd.concat(simulate(settings.drivers, settings.dependence, 20_000, 1))[
        "equity"
    ].value_counts(normalize=True)
    assert shares.to_dict() == approx({-0.3: 0.25, 0.1: 0.5, 0.2: 0.25}, abs=0.01)
    assert "moves.csv" in loaded.files
    with pytest.raises(InputError, match=r"drivers\.equity\.distribution.*moves\.csv"):
        load_study(study(changes | {'"move"': '"moev"'}))


@pytest.mark.parametrize(
    "given",
    [{"name": "hypergeom", "M": 20, "n": 7, "N": 12}, {"name": "skellam", "mu1": 2, "mu2": 3}],
)
def test_a_discrete_distribution_with_no_inverse_of_its_own(given):
    own, levels = Distribution(**given), [1e-6, 0.1, 0.5, 0.995, 1 - 1e-9]
    assert (
        own.quantile(levels).tolist()
        == getattr(stats, own.name).ppf(levels, **own.parameters).tolist()
    )
