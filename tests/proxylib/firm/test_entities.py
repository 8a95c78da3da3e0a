import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import norm, qmc

from proxylib.firm import GROUP, Firm

ITEMS = {"restricted_tier_one": 300, "tier_two": 300, "tier_three": 200}
TREE = Firm(
    entities={
        "uk": {"outputs": ["a"], "tax": {"rate": 0.25, "limit": 40}},
        "fund": {"outputs": ["b"], "parent": "uk", "ring_fenced": True},
        "eu": {"outputs": ["c"], "tax": {"rate": 0.3, "limit": 90}},
    }
)
AMOUNTS = st.fixed_dictionaries(dict.fromkeys(TREE.nodes(), st.floats(-1000, 1000)))


@pytest.mark.parametrize(("scr", "eligible"), [(1200, 1780), (800, 1650)])
def test_the_limits_on_tiers(scr, eligible):
    firm = Firm(entities={"one": {"outputs": ["a"], "capital_items": ITEMS}})
    funds = firm.funds({"one": 1000}, {"one": scr, GROUP: scr})
    assert (funds["one"].total, funds[GROUP].total) == approx((eligible, eligible))
    assert funds["one"].eligible.restricted_tier_one == approx(250)


def test_a_deficit_supports_no_restricted_tier_one():
    firm = Firm(entities={"one": {"outputs": ["a"], "capital_items": ITEMS}})
    assert firm.funds({"one": -50}, {"one": 400, GROUP: 400})[GROUP].eligible == (-50, 0, 200, 0)


@pytest.mark.parametrize(("surplus", "counted"), [(500, 200), (150, 150), (-30, -30)])
def test_a_ring_fenced_fund_counts_as_far_as_its_scr(surplus, counted):
    scrs = dict.fromkeys(TREE.nodes(), 200)
    funds = TREE.funds({"uk": 1000, "fund": surplus, "eu": 10, GROUP: 1}, scrs)
    assert [funds[n].total for n in ("fund", "uk", GROUP)] == [
        surplus,
        1000 + counted,
        1011 + counted,
    ]


@pytest.mark.parametrize(
    ("first", "node", "scr"),
    [
        ({}, "a", 257.58),
        ({}, GROUP, 162.91),
        ({"ring_fenced": True}, GROUP, 257.73),
        ({"ring_fenced": True}, "a", 257.58),
        ({"tax": {"rate": 0.25, "limit": 40}}, "a", 217.58),
        ({"tax": {"rate": 0.25}}, "a", 0.75 * 257.58),
    ],
)
def test_two_funds_with_normal_losses(first, node, scr):
    x, y = norm.ppf(qmc.Sobol(2, rng=1).random_base2(18)).T
    firm = Firm(entities={"a": {"outputs": ["a"], **first}, "b": {"outputs": ["b"]}})
    losses = firm.losses({"a": 100 * x, "b": 100 * (-0.8 * x + 0.6 * y)})
    assert np.quantile(losses[node], 0.995) == approx(scr, rel=2e-3)


@given(AMOUNTS, AMOUNTS)
def test_no_loss_falls_as_another_rises(own, more):
    before, after = TREE.losses(own), TREE.losses({n: own[n] + abs(more[n]) for n in own})
    assert all(after[node] >= before[node] - 1e-9 for node in before)


@given(AMOUNTS)
def test_what_reaches_the_group_adds_up_to_its_loss(own):
    shares, losses = TREE.reaching(own), TREE.losses(own)
    assert sum(shares[node] * own[node] for node in own) == approx(losses[GROUP], abs=1e-6)


@pytest.mark.parametrize(
    ("entities", "message"),
    [
        ({"x": {"outputs": ["asets"]}}, 'x.outputs.*"asets". Did you mean "assets"'),
        ({"x": {"outputs": ["bel"]}, "y": {"outputs": ["bel"]}}, '"bel" is in x already'),
        ({"x": {"outputs": ["bel"], "parent": "z"}}, 'x.parent: there is no entity "z"'),
        ({"x": {"outputs": ["bel"], "parent": "y"}, "y": {"parent": "x"}}, "in a circle"),
        ({"x": {}}, "give it outputs"),
        ({"x": {"outputs": ["bel"], "tax": {"rate": 25}}}, "25% is 0.25"),
    ],
)
def test_a_wrong_tree_is_refused(entities, message):
    with pytest.raises(ValueError, match=message):
        Firm(entities=entities).check(["assets", "bel"])


def test_relief_with_no_limit_or_twice_over_is_doubted():
    taxed = {"tax": {"rate": 0.2}}
    firm = Firm(entities={"top": taxed, "low": {"outputs": ["a"], "parent": "top", **taxed}})
    assert [doubt[:22] for doubt in firm.doubts()] == [
        "The tax relief of top ",
        "The losses of low are ",
        "The tax relief of low ",
    ]
    assert not list(TREE.doubts())


def test_categories_come_as_a_tree():
    firm = Firm.of({}, {"e": "market.equity", "l": "life", "r": "market.rates.gbp", "o": None})
    assert list(firm.drivers_by_category().items()) == [
        ("market", ["e", "r"]),
        ("market.equity", ["e"]),
        ("market.rates", ["r"]),
        ("market.rates.gbp", ["r"]),
        ("life", ["l"]),
        ("uncategorised", ["o"]),
    ]
