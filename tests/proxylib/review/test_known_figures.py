import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from proxylib.capital import estimate
from proxylib.errors import InputError
from proxylib.review import reserve_risk, trials_part
from proxylib.review._aggregation import Portfolio
from proxylib.review._convergence import tail_index
from proxylib.review._reserve_trials import (
    FACTORS,
    MEANS,
    SIZE,
    SPREADS,
    square,
    triangle_of,
    true_capital,
)
from proxylib.study import load_study


@pytest.mark.parametrize(
    ("index", "risks", "var", "each", "benefit"),
    [
        (3, 2, 8.0184, 6.3319, 0.19803),
        (3, 10, 31.9626, 4.9638, 0.38617),
        (2, 100, 970.5533, 19.7569, 0.28638),
        (1.1, 10, 1186.0445, 1309.9414, 0.03569),
    ],
)
def test_pareto_clayton(index, risks, var, each, benefit):
    portfolio = Portfolio(index, risks)
    found, tvar = portfolio.exact()
    assert (found, tvar / risks) == approx((var, each), abs=1e-4)
    assert portfolio.benefit(tvar) == approx(benefit, abs=1e-5)
    simulated = estimate(portfolio.simulated(500_000 // risks * 4, 1), 0.995, "order")
    assert abs(simulated.value - var) < 3 * simulated.standard_error


def test_weibull_gumbel():
    assert Portfolio(None, 10).exact() == approx((175.361, 225.082), abs=1e-3)
    sums = Portfolio(None, 10).simulated(200_000, 1)
    for estimator, exact in (("order", 175.361), ("tvar", 225.082)):
        found = estimate(sums, 0.995, estimator)
        assert abs(found.value - exact) < 3 * found.standard_error


@pytest.mark.slow
def test_tvar_converges_for_indices_of_2_and_3_but_not_1_1():
    errors, indices = {}, {}
    for index in (3, 2, 1.1):
        portfolio = Portfolio(index, 2)
        samples = [portfolio.simulated(1_000_000, seed) for seed in range(3)]
        errors[index] = (
            np.median([estimate(s, 0.995, "tvar").value for s in samples]) / portfolio.exact()[1]
            - 1
        )
        indices[index] = tail_index(samples[0]).value
    assert max(abs(errors[3]), abs(errors[2])) < 0.03
    assert errors[1.1] < -0.15
    assert (indices[1.1], indices[2]) == approx((1.1, 2), rel=0.06)


def test_merz_and_wuthrichs_triangle_and_its_driver(real_data, proxyflow, study):
    file = real_data / "triangles/mw2008.csv"
    found = proxyflow("reserve-risk", file, "--json").json
    assert [found[key] for key in ("reserve", "mack_se", "one_year_se")] == approx(
        [2_237_826.107, 108_401.3875, 81_080.5468], abs=1e-3
    )
    path = study({'"norm", loc = 0.0, scale = 0.004': f"\"reserve-risk\", file = '{file}'"})
    given = load_study(path).settings.drivers["spread"].distribution
    assert stats.lognorm(**given.parameters).stats() == approx(
        (0, 81_080.5468**2), abs=1e-3, rel=1e-7
    )


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda t: t[t["lag"] < 4], "at least 4"),
        (lambda t: t[(t["origin"] != 3) | (t["lag"] < 10)], "origin 3 ends at lag 9"),
        (
            lambda t: t.assign(value=t["value"].mask(t["origin"] == 18, -1)),
            "origin 18 has -1 at lag 1",
        ),
    ],
)
def test_a_triangle_that_mack_cannot_take(spoil, words):
    cells = pd.DataFrame(triangle_of("additive", 0), columns=range(1, SIZE + 1)).stack().dropna()
    with pytest.raises(InputError, match=words):
        reserve_risk(spoil(cells.rename_axis(["origin", "lag"]).reset_index(name="value")))


def test_the_true_capital_by_brute_force():
    generator, triangle = np.random.default_rng(0), triangle_of("multiplicative", 0)
    rises = 0
    for origin in range(1, SIZE):
        lag = SIZE - 1 - origin
        latest = triangle[origin, lag]
        after = generator.normal(FACTORS[lag] * latest, SPREADS[lag] * np.sqrt(latest), 400_000)
        rises += after * FACTORS[lag + 1 :].prod() - latest * FACTORS[lag:].prod()
    assert np.quantile(rises, 0.995) == approx(true_capital("multiplicative", triangle), rel=0.01)
    paid = [np.trace(np.diff(square("additive", generator), axis=1)[:0:-1]) for _ in range(20_000)]
    assert np.quantile(paid, 0.995) - MEANS[1:].sum() == approx(
        true_capital("additive", None), rel=0.05
    )


def test_merz_wuthrich_is_near_only_where_chain_ladder_holds():
    figures = trials_part(None).figures
    assert 0 < figures["multiplicative, Merz-Wüthrich"]["bias"] < 0.1
    assert figures["additive, Merz-Wüthrich"]["bias"] > 1
