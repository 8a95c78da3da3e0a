"""The tests' figures, against scipy, statsmodels and brute force."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import stats
from statsmodels.stats.diagnostic import het_breuschpagan
from statsmodels.stats.stattools import jarque_bera

from proxylib.validation import Previous, unseen, validate


def findings(evidence):
    return {name: test.findings["funds"] for name, test in validate(evidence).tests.items()}


def errors_of(evidence, runs):
    return runs["funds"].to_numpy() - evidence.proxy.own_funds(runs)


def test_statistics_of_the_errors(evidence):
    given = evidence(lambda s, g: 0.5 * s["a"] + g.normal(0, 2 + s["c"]))
    found, runs = findings(given), given.runs
    errors = errors_of(given, runs)

    groups = [errors[rows] for rows in np.split(np.argsort(runs["a"].to_numpy()), 8)]
    rows = {row[0]: row for row in found["independence"].tables[0].rows}
    assert rows["a"][1] == approx(np.corrcoef(runs["a"], errors)[0, 1])
    assert rows["a"][3] == approx(min(1, 7 * stats.f_oneway(*groups).pvalue))

    figures = found["homoscedasticity"].figures
    expected = het_breuschpagan(errors - errors.mean(), sm.add_constant(runs[["a", "b", "c"]]))
    assert (figures["breusch_pagan"], figures["breusch_pagan_p"]) == approx(expected[:2])
    assert figures["correlation"] == approx(
        stats.spearmanr(runs["c"], abs(errors - errors.mean()))[0]
    )

    figures = found["normality"].figures
    assert (figures["jarque_bera"], figures["jarque_bera_p"]) == approx(jarque_bera(errors)[:2])
    counts = np.histogram(stats.norm.cdf(stats.zscore(errors)), 20, (0, 1))[0]
    assert figures["chi_squared_p"] == approx(stats.chi2.sf(np.sum((counts - 20) ** 2 / 20), 17))

    fewer = min(np.sum(errors < 0), np.sum(errors > 0))
    assert found["bias"].figures["binomial_p"] == approx(
        min(1, 2 * stats.binom.cdf(fewer, 400, 0.5))
    )
    rho = stats.spearmanr(runs["funds"], runs["funds"] - errors)[0]
    assert found["ranking"].figures["rank_correlation"] == approx(rho)


def test_information_criteria_and_hold_out(evidence):
    given = evidence()
    figures, x = findings(given)["overfitting"].figures, given.fitting[["a", "b", "c"]].to_numpy()
    powers = given.proxy.functions["funds"].polynomial.terms
    peer = sm.OLS(given.fitting["funds"], np.prod(x[:, None] ** powers, axis=2)).fit()
    constant = 300 * (1 + np.log(2 * np.pi))
    assert (figures["aic"], figures["bic"]) == approx((peer.aic - constant, peer.bic - constant))
    left_out = np.sqrt(np.mean(peer.get_influence().resid_press ** 2))
    assert figures["fitting_rmse"] < figures["hold_out_rmse"] == approx(left_out, rel=0.02)


def test_table_2_and_the_adjustments(evidence):
    def defect(stresses, _):
        return -4 + 30 * (stresses["c"] + 0.2)

    given = evidence(defect, tail_scenarios=20)
    given = replace(given, previous=Previous("before", given.proxy, [0.01, 0.03, -0.02, 0.9]))
    figures, simulations = findings(given)["scr_misestimation"].figures, given.simulations
    losses = 500 - given.proxy.own_funds(simulations)
    ranked = simulations.iloc[np.argsort(-losses)]
    stresses = {role: runs[["a", "b", "c"]] for role, runs in given.probes.items()}
    np.testing.assert_allclose(stresses["biting"], ranked.iloc[[99]])
    np.testing.assert_allclose(stresses["biting_around"], ranked.iloc[[149, 49]])
    np.testing.assert_allclose(stresses["smoothed"].iloc[0], ranked.iloc[94:105].mean())

    def under(*roles):
        return -errors_of(given, pd.concat([given.probes[role] for role in roles]))

    assert figures["biting"] == approx(under("biting").mean())
    assert figures["smoothed_average"] == approx(under("smoothed", "smoothed_around").mean())
    mean = under("window").mean()
    assert figures["adjustment_error"] == figures["adjustment_threshold"] == approx(mean)
    assert figures["adjustment_trailing"] == approx((mean + 0.02 * given.scr) / 4)
    simulated = np.quantile(losses[:, None] + under("window"), 0.995) - np.quantile(losses, 0.995)
    assert figures["adjustment_simulated"] == approx(simulated, rel=0.02)


@pytest.mark.parametrize(("error", "added"), [(6, 0), (-1, 0), (-6, 6)])
def test_an_adjustment_is_never_negative(evidence, error, added):
    tests = validate(evidence(lambda *_: error, fitted=(300, 0)))
    assert tests.adjustment == approx(added)
    figures = tests.tests["scr_misestimation"].findings["funds"].figures
    assert all(value >= 0 for name, value in figures.items() if name.startswith("adjustment"))


def test_scenarios_that_were_fitted_do_not_count(evidence):
    given = evidence()
    mixed = pd.concat([given.runs[:5], given.fitting[:7].round(13)])
    assert unseen(mixed, given.fitting[["a", "b", "c"]]).index.equals(given.runs.index[:5])
