"""Signed groups, stand-alone capital and the cost of an exact SCR, against the truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm

from proxylib import capital
from proxylib.fitting import FitSettings, fit
from proxylib.scenarios import (
    Dependence,
    Driver,
    domain_of,
    simulate,
    sobol,
)
from proxylib.streams import stream
from proxylib.validation import axis_scenarios

Z = norm.ppf(0.995)
THREE = {name: Driver(distribution={"name": "norm"}) for name in ("equity", "spread", "longevity")}


def proxy_of(model, drivers, count=256, **settings):
    domain = domain_of(drivers)
    stresses = sobol(domain, count, stream(1, "test"))
    settings = FitSettings(**{"method": "ols", "max_order": 1, "max_interaction": 1} | settings)
    return fit(stresses, model(stresses).to_frame("funds"), settings, domain=domain)


def linear(s):
    return 2000 + 100 * s["equity"] - 100 * s["spread"] - 100 * s["longevity"]


def tree(members, within, top=("market", "longevity"), between=0.5):
    market = {"members": members, "correlation": [[1, within], [within, 1]]}
    found = Dependence(
        members=list(top), correlation=[[1, between], [between, 1]], groups={"market": market}
    )
    found.check(list(THREE))
    return found


@pytest.mark.parametrize(
    ("dependence", "variance", "between", "is_doubted"),
    [
        (tree(["equity", "spread"], -0.5), 4, 0, True),
        (tree(["+equity", "+spread"], -0.5), 4, 0, False),
        (tree(["-equity", "spread"], 0.5), 4 + 3**0.5, 0.5, False),
        (tree(["equity", "-spread"], 0.5, ("-market", "longevity")), 4 + 3**0.5, 0.5, False),
        (tree(["-equity", "spread"], 0.5, ("market", "-longevity"), -0.5), 4 + 3**0.5, 0.5, False),
    ],
)
def test_a_group_joins_its_parent_by_its_signed_sum(dependence, variance, between, is_doubted):
    sample, proxy = next(simulate(THREE, dependence, 250_000, 1)), proxy_of(linear, THREE)
    scr = np.quantile(2000 - linear(sample), 0.995)
    assert scr == approx(100 * Z * variance**0.5, rel=0.015)  # 515, or 617

    found = capital.correlations(proxy, sample, dependence)
    assert (found.drivers[0].stated, found.drivers[0].simulated) == approx((-0.5, -0.5), abs=0.01)
    assert found.losses[0].simulated == approx(between, abs=0.01)
    doubts = capital.cancelling(proxy, sample.quantile([0.005, 0.995]), dependence)
    assert ['members = ["-equity", "spread"]' in doubt for doubt in doubts] == [True] * is_doubted


def test_signs_carry_through_a_group_within_a_group_and_turn_a_copulas_tail():
    groups = {
        "market": {"members": ["-equity", "spread"], "copula": "gumbel", "theta": 2},
        "all": {"members": ["-market"]},
    }
    dependence = Dependence(
        members=["all", "longevity"], correlation=[[1, -0.8], [-0.8, 1]], groups=groups
    )
    s = next(simulate(THREE, dependence, 250_000, 1))
    # Gumbel's chance that both pass the level u is 1 − 2u + u^(2^(1/θ)).
    assert np.mean((s["equity"] < -Z) & (s["spread"] > Z)) == approx(
        1 - 2 * 0.995 + 0.995 ** (2**0.5), rel=0.1
    )
    assert (s["spread"] - s["equity"]).corr(s["longevity"]) == approx(0.8, abs=0.01)
    with pytest.raises(ValueError, match="twice"):
        tree(["-equity", "equity"], 0.5)


@pytest.fixture(scope="module")
def firm():
    """Forty fat-tailed drivers, and guarantees that bite only when several fall together."""
    generator = np.random.default_rng(3)
    drivers = {f"d{n}": Driver(distribution={"name": "t", "df": 4 + n % 5}) for n in range(40)}
    slopes, loadings = generator.uniform(5, 40, 40), generator.uniform(0.3, 1, (12, 40))
    loadings *= generator.uniform(size=(12, 40)) < 0.18

    def model(s):
        x = s.to_numpy()
        return pd.Series(
            9000 + x @ slopes - 40 * np.maximum(-x @ loadings.T - 3, 0).sum(1), s.index
        )

    proxy = proxy_of(model, drivers, 1024, method="adaptive", max_order=3, max_interaction=2)
    return model, proxy, next(simulate(drivers, Dependence(), 50_000, 1))


def allocated(model, proxy, sample, noise=0.0, more=None):
    axis = pd.concat([proxy.domain.base(), more, axis_scenarios(proxy.domain)])
    runs = axis.assign(funds=model(axis))
    if noise:
        runs["funds"] += np.random.default_rng(0).normal(0, noise, len(runs))
        runs["funds_standard_error"] = noise
    losses = capital.simulated_losses(proxy, [sample], runs["funds"].iloc[0])["loss"]
    return capital.allocate(
        proxy, [sample], losses, 0.995, "order", losses.quantile(0.995), runs=runs
    )


def test_stand_alone_capital_follows_the_heavy_runs_along_each_axis(firm):
    model, proxy, sample = firm
    found, truth = allocated(model, proxy, sample), {}
    for name in sample:
        truth[name] = np.sort(9000 - model(sample * (sample.columns == name)))[-250]
    by_proxy = found.standalone | found.standalone_by_proxy
    far_out = [name for name in truth if abs(by_proxy[name] / truth[name] - 1) > 0.3]
    assert len(far_out) > 10
    errors = [abs(found.standalone[n] / truth[n] - 1) for n in truth]
    assert np.mean(errors) < np.mean([abs(by_proxy[n] / truth[n] - 1) for n in truth]) / 10
    for name, (low, high) in found.standalone_range.items():
        assert 0.999 * low <= truth[name] <= 1.001 * high
    assert {n for n in far_out if abs(by_proxy[n] - truth[n]) > 20} <= set(found.contradicted)
    assert found.diversification == approx(
        sum(found.standalone.values()) - sum(found.by_driver.values())
    )
    assert "standalone_runs" in found.doubts()[0]
    more = capital.standalone_scenarios(sample, 0.995)
    assert allocated(model, proxy, sample, more=more).standalone == approx(truth, rel=0.01)


@pytest.mark.parametrize("noise", [0, 30])
def test_a_sound_proxys_stand_alone_capital_stands(noise):
    def model(s):
        return linear(s) - 20 * s["equity"] ** 2

    sample = next(simulate(THREE, Dependence(), 50_000, 1))
    found = allocated(model, proxy_of(model, THREE, max_order=2), sample, noise)
    assert (found.standalone_by_proxy, found.doubts()) == ({}, [])
    assert found.standalone["equity"] == approx(100 * Z + 20 * Z**2, rel=0.03)


@pytest.mark.parametrize(
    ("inside", "outside", "most_runs"), [(1, 1, 5000), (1, 1, 1000), (1, 1.8, 1000), (1.8, 1, 5000)]
)
def test_the_forecast_of_an_exact_scrs_cost_holds_what_it_then_takes(
    firm, inside, outside, most_runs
):
    """The errors are these multiples of their bounds, within the domain and beyond it."""
    _, proxy, sample = firm
    limits = capital.Elimination(bounds=(-15, 15), max_runs=most_runs)
    settings = capital.CapitalSettings(exact=True, elimination=limits)
    bounds = capital.fit_bounds(np.zeros(0), np.zeros(0), limits, 0)
    bounded = capital.bounded_losses(proxy, bounds, [sample], 9000)
    sizes = (bounded["upper"] - bounded["loss"]) * np.where(bounded["beyond"], outside, inside)
    truth = bounded["loss"] + sizes * np.random.default_rng(0).uniform(-1, 1, len(sample))

    search = capital.Search(bounded, bounded[:0].assign(exact=0.0), [], settings)
    dry = search.result(has_inner_noise=False)
    while len(ids := search.targets(single=False)):
        search = replace(search, rounds=[*search.rounds, truth[ids]])
    found = search.result(has_inner_noise=False)
    assert (found.status, found.scr) == ("exact", np.sort(truth)[-250])
    assert dry.expected_runs[0] <= found.heavy_runs <= dry.expected_runs[1]
    assert "{:,} to {:,} heavy runs".format(*dry.expected_runs) in dry.doubts()[0]

    planner = capital.Planner.of(bounded["loss"].to_numpy(), 0.995)
    planned = planner.with_outside(bounded, dry.scr).forecast(50_000, 15, most_runs)
    assert planned.span()[0] <= found.heavy_runs <= planned.span()[1]
    assert planned.all_outside == proxy.domain.outside(sample).sum()


@pytest.mark.parametrize("blur", ["noise", "rounding"])
def test_noise_that_no_column_states_corrects_no_stand_alone_capital(blur):
    proxy, sample = proxy_of(linear, THREE), next(simulate(THREE, Dependence(), 20_000, 1))
    losses = capital.simulated_losses(proxy, [sample], 2000)["loss"]
    stresses = pd.concat([proxy.domain.base(), axis_scenarios(proxy.domain), sample[:100]])
    for seed in range(30):
        funds = linear(stresses) + np.random.default_rng(seed).normal(0, 25, len(stresses))
        funds = funds if blur == "noise" else (linear(stresses) + 3 * seed).round(-2)
        runs = stresses.assign(funds=funds)
        found = capital.allocate(proxy, [sample], losses, 0.995, "order", 450, runs=runs)
        assert found.standalone_by_proxy == {}


def test_a_plan_counts_the_crowd_of_losses_that_wide_bounds_reach():
    losses = np.random.default_rng(0).normal(0, 100, 100_000)
    most = capital.Planner.of(losses, 0.995).forecast(100_000, 40, 1000).span()[1]
    # Bounds of 3 × 40 make a candidate of each loss within 240 of the SCR.
    assert most == approx(100_000 * norm.sf(Z - 2.4), rel=0.03)


def test_a_capped_loss_is_followed_some_way_past_the_last_run():
    fitted = pd.DataFrame({"loss": np.linspace(0, 98, 200)})
    proxy = fit(
        fitted,
        -fitted.clip(upper=40).set_axis(["funds"], axis=1),
        FitSettings(method="ols", max_order=4),
    )
    runs = pd.DataFrame({"loss": [0, 10.8, 39.3, 44.1, 88.2]})
    sample = pd.DataFrame({"loss": np.random.default_rng(0).lognormal(np.log(15), 0.8, 20_000)})
    losses = capital.simulated_losses(proxy, [sample], 0)["loss"]
    runs = runs.assign(funds=-runs["loss"].clip(upper=40))
    found = capital.allocate(proxy, [sample], losses, 0.995, "order", 40, runs=runs)
    assert found.standalone["loss"] == approx(40, rel=0.02) and found.contradicted
