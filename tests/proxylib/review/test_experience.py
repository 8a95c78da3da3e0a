import tomllib

import numpy as np
import pandas as pd
import pytest
from arch.data import sp500
from pytest import approx
from scipy import stats
from statsmodels.distributions.copula import api as theirs
from statsmodels.stats.diagnostic import acorr_ljungbox

from proxylib.errors import InputError
from proxylib.files import read_forecasts
from proxylib.review import (
    BackTestSettings,
    ReviewSettings,
    back_test_part,
    calibration_part,
    experts_part,
    forecasts_in_file,
    forecasts_of_series,
)
from proxylib.review._experts import posteriors
from proxylib.review._pit import _independence, p_values
from proxylib.scenarios import (
    Copula,
    Dependence,
    Driver,
    conditional_probability,
    log_density,
    tail_dependence,
)

MATRIX = [[1, 0.5, 0.2], [0.5, 1, -0.1], [0.2, -0.1, 1]]
COPULAS = [Copula(correlation=MATRIX), Copula(copula="t", df=4, correlation=MATRIX)] + [
    Copula(copula=kind, theta=2)
    for kind in ("clayton", "gumbel", "survival-clayton", "survival-gumbel")
]


def test_densities_are_statsmodels():
    levels = np.random.default_rng(0).uniform(0.01, 0.99, (50, 3))
    others = [
        theirs.GaussianCopula(np.array(MATRIX), 3),
        theirs.StudentTCopula(np.array(MATRIX), 4, 3),
    ]
    others += [theirs.ClaytonCopula(2, 3), theirs.GumbelCopula(2, 3)] * 2
    for copula, other in zip(COPULAS, others, strict=True):
        seen = 1 - levels if copula.copula.startswith("survival") else levels
        np.testing.assert_allclose(log_density(copula, levels), other.logpdf(seen), atol=1e-9)


@pytest.mark.parametrize("copula", COPULAS, ids=lambda copula: copula.copula)
def test_a_history_gives_back_its_copula_and_marginals_as_a_study(copula):
    levels = copula.draw(np.random.default_rng(1), 200_000, 3)
    for upper in (False, True):
        beyond = levels[:, :2] > 0.95 if upper else levels[:, :2] < 0.05
        assert conditional_probability(copula, 0.05, upper=upper) == approx(
            beyond.all(axis=1).mean() / 0.05, abs=0.015
        )
        assert conditional_probability(copula, 1e-9, upper=upper) == approx(
            tail_dependence(copula, upper=upper), abs=0.01
        )

    marginals = {"a b": stats.t(3, 0, 0.1), "c": stats.gumbel_r(0, 0.002), "d": stats.norm(0, 5)}
    history = pd.DataFrame(
        {n: m.ppf(u) for (n, m), u in zip(marginals.items(), levels[:1000].T, strict=True)}
    )
    pasted = tomllib.loads(
        calibration_part(history, dict.fromkeys(marginals, Driver()), None, 0.01).for_study
    )
    fitted = Dependence(**pasted["dependence"])
    assert fitted.copula == copula.copula or (copula.copula == "gaussian" and fitted.df > 25)
    assert (fitted.theta or 0) == approx(copula.theta or 0, rel=0.12)
    for name, marginal in marginals.items():
        ends = Driver(**pasted["drivers"][name]).distribution.quantile([0.05, 0.95])
        assert ends == approx(marginal.ppf([0.05, 0.95]), abs=0.2 * marginal.std())


def elicited(**keys):
    given = {
        "members": ["a", "b"],
        "copula": "survival-clayton",
        "tail": "upper",
        "experts": [{"probability": 0.5}],
    }
    return ReviewSettings(dependence={"pair": given | keys}).dependence


def test_an_experts_probability_sets_the_copula():
    theta = experts_part(elicited(), None).figures["pair"]["theta"]
    assert (2 * 0.01**-theta - 1) ** (-1 / theta) / 0.01 == approx(0.5)
    with pytest.raises(InputError, match="Choose another copula"):
        experts_part(elicited(experts=[{"probability": 0.005, "sd": 0.01}]), None)


def test_the_posterior_is_bayes_rule_and_data_come_to_outweigh_experts():
    given = elicited(
        prior={"probability": 0.3, "sd": 0.1}, experts=[{"probability": 0.6, "sd": 0.1}]
    )["pair"]
    draws = np.random.default_rng(0).normal(0.3, 0.1, 400_000)
    weights = stats.norm.pdf(0.6, draws, 0.1)
    grid, masses = posteriors(given, None)
    assert masses["With experts"] @ grid == approx(np.average(draws, weights=weights), abs=0.003)
    truth = Copula(copula="survival-clayton", theta=0.4)
    masses = posteriors(given, pd.DataFrame(truth.draw(np.random.default_rng(1), 5000, 2)))[1]
    assert masses["With experts"] @ grid == approx(
        conditional_probability(truth, 0.01, upper=True), abs=0.04
    )


@pytest.mark.parametrize(("answer", "count"), [(0.05, 1), (0.05, 2), (0.05, 20), (0.9, 5)])
def test_experts_who_agree_get_their_own_figure(answer, count):
    given = elicited(copula="gumbel", experts=[{"probability": answer}] * count)
    found = experts_part(given, None).figures["pair"]
    assert found["posterior_mean"] == approx(answer)
    assert (1 - 2 * 0.99 + 0.99**2 ** (1 / found["theta"])) / 0.01 == approx(answer)
    grid, masses = posteriors(given["pair"], None)
    assert masses["With experts"] @ grid == approx(answer, abs=0.015)


@pytest.mark.slow
def test_independence_is_ljung_box_and_holds_its_size_on_a_short_series():
    generator = np.random.default_rng(4)
    long = generator.uniform(size=500)
    assert _independence(long, 2) == approx(
        acorr_ljungbox((long - 0.5) ** 2, [10])["lb_pvalue"].iloc[0]
    )
    short = [_independence(levels, 1) for levels in generator.uniform(size=(8000, 21))]
    assert np.sum(np.array(short) < 0.001) <= stats.binom.ppf(0.99, 8000, 0.001)


def test_a_few_true_quantiles_of_a_fat_tail_pass():
    table = pd.DataFrame(
        {"outcome": np.random.default_rng(0).standard_t(4, 2500)}
        | {level: stats.t.ppf(level, 4) for level in (0.005, 0.5, 0.995)},
        pd.bdate_range("2010", periods=2500),
    )
    found = forecasts_in_file(table, BackTestSettings(name="x", forecasts="f.csv"), 1)
    assert min(p_values(found.levels.to_numpy(), 1).values()) > 0.01


def forecasts(prices, **keys):
    settings = BackTestSettings(name="x", series="x.csv", moves="relative", **keys)
    return forecasts_of_series(prices, settings, {}, 1, relative=True)


@pytest.mark.parametrize("horizon", [1, 4])
@pytest.mark.slow
def test_the_back_test_holds_its_size(horizon):
    generator = np.random.default_rng(0)
    days = pd.bdate_range("2000-01-03", periods=900)
    rejected = 0
    for _ in range(150):
        prices = pd.Series(np.exp(generator.normal(0, 0.01, 900).cumsum()), days)
        gaussian = next(forecasts(prices, horizon=horizon))
        rejected += min(p_values(gaussian.levels.to_numpy(), gaussian.overlap).values()) < 0.05
    assert 0 < rejected <= stats.binom.ppf(0.99, 150, 0.05)
    if horizon > 1:
        assert p_values(gaussian.levels.to_numpy(), 1)["independence"] < 1e-6


@pytest.mark.parametrize("horizon", [1, 5])
@pytest.mark.slow
def test_garch_t_passes_on_its_own_data_and_sees_no_later_price(horizon):
    variance, moves = 1e-4, []
    for shock in np.random.default_rng(2).standard_t(5, 2500) * np.sqrt(0.6):
        moves.append(np.sqrt(variance) * shock)
        variance = 2e-6 + 0.1 * moves[-1] ** 2 + 0.88 * variance
    prices = pd.Series(np.exp(np.cumsum(moves)), pd.bdate_range("2000-01-03", periods=2500))
    every = list(forecasts(prices, horizon=horizon))
    figures = back_test_part("x", every, 0.01).figures
    assert (figures["Gaussian"]["rejected"], figures["GARCH-t"]["rejected"]) == (True, False)
    prices.iloc[2000:] *= 3
    for before, after in zip(every, forecasts(prices, horizon=horizon), strict=True):
        known = before.levels.index < prices.index[2000 - horizon]
        assert before.levels[known].equals(after.levels[known])


def test_the_s_and_p_500_rejects_the_gaussian():
    figures = back_test_part("x", list(forecasts(sp500.load()["Adj Close"])), 0.01).figures
    assert max(figures["Gaussian"][test] for test in ("uniformity", "independence")) < 1e-6
    assert figures["GARCH-t"]["uniformity"] > 1e6 * figures["Gaussian"]["uniformity"]


@pytest.mark.parametrize(("width", "status"), [(1, "pass"), (0.6, "fail")])
def test_a_users_quantiles_or_simulations(here, width, status):
    generator, settings = np.random.default_rng(3), BackTestSettings(name="x", forecasts="f.csv")
    table = pd.DataFrame(
        {"outcome": generator.normal(size=400)}, pd.bdate_range("2020", periods=400, name="date")
    )
    quantiles = {f"{p}%": width * stats.norm.ppf(p / 100) for p in (95, 5, 50)}
    simulations = {str(n): width * generator.normal(size=400) for n in range(1, 31)}
    for columns in (simulations, quantiles):
        table.assign(**columns).to_csv("f.csv")
        found = forecasts_in_file(read_forecasts("f.csv"), settings, 1)
        assert back_test_part("x", [found], 0.01).status == status
    exact, edges = stats.norm.cdf(table["outcome"] / width), [0.05, 0.5, 0.95]
    assert np.array_equal(np.digitize(found.levels, edges), np.digitize(exact, edges))


@pytest.mark.parametrize(("frequency", "overlap"), [("B", 12), ("ME", 12), ("QE", 4), ("YE", 1)])
def test_the_overlap_of_yearly_forecasts_comes_from_the_dates(frequency, overlap):
    days, generator = pd.date_range("1980", "2020", freq=frequency), np.random.default_rng(0)
    prices = pd.Series(generator.normal(0, (40 / len(days)) ** 0.5, len(days)).cumsum(), days)
    settings = BackTestSettings(name="x", series="x.csv", driver="rate", every=len(days) // 40)
    own = {"Ours": generator.normal(size=10_000)}
    *_, found = forecasts_of_series(prices, settings, own, 1, relative=False)
    assert (found.is_own, found.overlap, len(found.levels) // overlap) == (True, overlap, 39)
