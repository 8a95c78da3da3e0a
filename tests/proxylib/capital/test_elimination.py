"""Crispin and Kinsley's examples, and brute force. Their x is a gain, so a loss here is −x."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from proxylib.capital import (
    CapitalSettings,
    Elimination,
    Knowledge,
    Planner,
    Search,
    bootstrap,
    estimate,
    fit_bounds,
)

NIG = stats.norminvgauss(0.6, -0.2, 200, 750)


def eliminated(known, losses, *, adaptive):
    rounds = []
    while len(rows := known.next_round() if adaptive else known.candidates()):
        known = known.valued(rows, losses[rows])
        rounds.append(rows)
    return known, rounds


def test_tables_1_to_3():
    r = np.array(
        [-0.643717, -1.251820, -0.563915, 0.331439, 1.203907, 0.410914, 1.678242, -1.025964]
    )
    r = np.r_[r, -0.021762, 0.530480, 0.576005, -1.554301, 0.135096, -0.623157, 1.427615]
    proxy = 10 * r + 2 * np.sin(10 * np.pi * r)
    known = Knowledge(-proxy - 2, -proxy, -proxy + np.where(r >= 0.5, 7, 3), slice(4, 5))
    assert np.ravel(known.ranked) == approx([5.5616, 10.5616], abs=1e-4)
    known, (targets,) = eliminated(known, -10 * r, adaptive=False)
    assert set(targets + 1) == {1, 3, 8, 14}
    assert np.ravel(known.ranked) == approx([6.231574] * 2, abs=1e-5)


@given(
    rows=st.lists(
        st.tuples(st.integers(-5, 5), *[st.integers(0, 4)] * 2, st.floats(0, 1)),
        min_size=1,
        max_size=60,
    ),
    places=st.tuples(st.floats(0, 0.999), st.integers(1, 3)),
    adaptive=st.booleans(),
)
def test_any_valid_bounds_give_the_brute_force_answer(rows, places, adaptive):
    losses, below, above, lean = np.array(rows, float).T
    ranks = slice(first := int(places[0] * len(rows)), min(len(rows), first + places[1]))
    known = Knowledge(
        losses - below, losses - below + lean * (below + above), losses + above, ranks
    )
    known, rounds = eliminated(known, losses, adaptive=adaptive)
    assert known.is_exact
    assert list(known.ranked[0]) == list(np.sort(losses)[::-1][ranks])
    valued = [row for some in rounds for row in some]
    assert len(set(valued)) == len(valued)
    assert adaptive or len(rounds) <= 1


@pytest.mark.parametrize(("seed", "error"), [(1, 0), (2, 0), (3, 60)])
def test_adaptive_rounds_on_the_papers_example(seed, error):
    losses = -NIG.rvs(10**6, random_state=seed)
    proxy = losses + np.random.default_rng(seed).uniform(-error, error, len(losses))
    start = Knowledge(proxy - 60, proxy, proxy + 60, slice(4999, 5000))
    answer = np.sort(losses)[-5000]
    known, rounds = eliminated(start, losses, adaptive=True)
    runs = sum(map(len, rounds))
    paper = len(start.candidates())
    floor = np.sum(np.abs(proxy - answer) <= 60)
    assert known.ranked[0][0] == answer
    assert 880 < paper < 1060
    assert runs <= min(0.55 * paper, 1.05 * floor)
    assert len(rounds) <= 7


def test_the_planner_gives_figure_2():
    planner = Planner(NIG.pdf(-4465.22), 0.995)
    assert Planner.of(-NIG.rvs(10**6, random_state=1), 0.995).density == approx(
        planner.density, rel=0.07
    )
    assert planner.runs(600_000, 100, adaptive=False) == approx(1000, rel=0.05)
    assert planner.best(100, 1000) == approx(1_250_000, rel=0.05)


def searched(losses, proxy, bound, beyond=0.0, **settings):
    table = pd.DataFrame(
        {"loss": proxy, "lower": proxy - bound, "upper": proxy + bound, "beyond": beyond, "face": 0}
    )
    search = Search(
        table, table[:0].assign(exact=0.0), [], CapitalSettings(**{"exact": True} | settings)
    )
    while len(ids := search.targets(single=False)):
        search = replace(search, rounds=[*search.rounds, pd.Series(losses[ids], ids)])
    return search.result(has_inner_noise=False)


@pytest.fixture
def sample():
    losses, errors = np.random.default_rng(0).normal(0, [[100], [1]], (2, 100_000))
    return losses, losses + np.clip(errors, -3, 3)


def test_other_estimators_and_the_standard_error(sample):
    found = searched(*sample, 3.01, estimator="harrell-davis", elimination={"standard_error": True})
    assert found.status == "exact"
    assert (
        found.interval[0] <= estimate(sample[0], 0.995, "harrell-davis").value <= found.interval[1]
    )
    assert found.interval[1] - found.interval[0] < 0.01
    assert found.standard_error == approx(
        bootstrap(sample[0], 0.995, truncated=True).standard_error
    )
    for name in ("window", "tvar"):
        assert searched(*sample, 3.01, estimator=name).scr == approx(
            estimate(sample[0], 0.995, name).value
        )


def test_a_breach_widens_the_bounds_and_is_reported(sample):
    found = searched(*sample, 0.5)
    assert (found.status, found.scr) == ("exact", np.sort(sample[0])[-500])
    assert found.breaches and found.widening > 5
    assert "breached" in found.doubts()[0]


@pytest.mark.parametrize(
    ("settings", "runs"), [({"elimination": {"max_runs": 30}}, 30), ({"exact": "dry-run"}, 0)]
)
def test_with_the_budget_spent_the_scr_is_bounded(sample, settings, runs):
    found = searched(*sample, 3.01, **settings)
    assert (found.status, found.heavy_runs) == ("bounded", runs)
    assert found.interval[0] < np.sort(sample[0])[-500] < found.interval[1]


@pytest.mark.parametrize("outside", [100, 1000])
def test_a_cliff_outside_the_domain_is_found(sample, outside):
    losses, beyond = sample[0].copy(), np.maximum(0, outside - np.arange(100_000)) / outside
    losses[beyond > 0.5] += 500
    found = searched(losses, sample[1], 3.01, beyond, elimination={"max_runs": 4000})
    assert found.outside == outside
    assert found.interval[0] <= np.sort(losses)[-500] <= found.interval[1]
    assert found.status == "bounded" or found.outside_valued == outside


def test_varying_bounds_follow_the_errors_and_hold_on_other_runs():
    generator = np.random.default_rng(0)
    points = generator.uniform(-1, 1, (2, 1000, 3))
    errors = 1 + np.exp(1.5 * points[..., 0]) * generator.standard_normal((2, 1000))
    widths = {}
    for kind in ("constant", "varying"):
        lower, upper = fit_bounds(points[0], errors[0], Elimination(bounds=kind), 0)(points[1])
        assert np.mean((errors[1] < lower) | (errors[1] > upper)) < 0.003
        widths[kind] = np.median(upper - lower)
    assert widths["varying"] < 0.5 * widths["constant"]
