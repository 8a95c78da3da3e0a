import numpy as np
import pandas as pd
import pytest
from pytest import approx

from proxylib.errors import InputError
from proxylib.firm import Firm, MarginSettings
from proxylib.monitoring import Move
from proxylib.monitoring.standard_formula import Formula, FormulaGauge, StandardFormula, shocked
from proxylib.rules import Liquid, LiquidRates, Rules, as_published
from proxylib.scenarios import Driver
from proxylib.study import copy_example, load_study

# Vedani and Ramaharobandro, Table 3.
TABLE_3 = {"equity": 3930, "property": 943, "spread": 2658, "concentration": 661, "currency": 127}


def figures(losses, date="2026-12-31", rules="by-date", values=None, more=None, **keys):
    """Each loss is a shock's, and `values` are the heavy model's other results."""
    settings = StandardFormula(**{"shocks": {name: {"x": 1} for name in losses}} | keys)
    formula = Formula(settings, Rules(regime=rules), {}, {"net": 1}, Firm(), **more or {})
    table = pd.DataFrame(
        [{"net": 1e6} | {f"loss_{n}": v for n, v in losses.items()} | (values or {})], dtype=float
    )
    gauge = FormulaGauge(None, formula, Move({}, {}), {})
    return gauge.figures_from(table, table[[]], pd.DatetimeIndex([date])).iloc[0]


def modules(losses, date="2026-12-31", **keys):
    return figures(losses, date, **keys).rename(lambda name: name.removeprefix("scr_"))


@pytest.mark.parametrize(
    ("up", "down", "date", "rules", "market"),
    [
        (968, 500, "2026-12-31", "by-date", 7004.52),
        (-40, 968, "2027-01-29", "by-date", 7506.88),
        (500, 968, "2027-01-30", "by-date", 7420.70),
        (968, 0, "2027-01-30", "by-date", 7004.52),
        (0, 968, "2012-12-31", "2027", 7420.70),
        (0, 968, "2030-12-31", "2015", 7506.88),
    ],
)
def test_the_papers_market_module(up, down, date, rules, market):
    found = modules({"interest_up": up, "interest_down": down, **TABLE_3}, date, rules=rules)
    assert found["market"] == approx(market, abs=0.005)


def test_every_module_against_the_matrices_written_out():
    life = np.zeros((7, 7))
    life[np.tril_indices(7, -1)] = [
        *[-0.25, 0.25, 0, 0.25, 0.25, 0.5, 0, 0.25, 0, 0.5],
        *[0, 0.25, 0, 0.5, 0, 0.25, 0, 0.25, 0.25, 0, 0.25],
    ]
    names = [
        "mortality",
        "longevity",
        "disability",
        "expense",
        "revision",
        "lapse_mass",
        "catastrophe",
    ]
    charges = np.array([3.0, 5, 7, 11, 13, 17, 19])
    others = {"lapse_up": 9, "equity_1": 30, "equity_2": 40, "spread": -5, "intangible": 2}
    others |= {"default": 23, "health": 29, "non_life": 31}
    found = modules(dict(zip(names, charges, strict=True)) | others)
    assert found["life"] == approx(np.sqrt(charges @ (np.eye(7) + 2 * life) @ charges))
    assert found["market"] == approx(np.sqrt(900 + 1600 + 1.5 * 1200))
    top = np.full((5, 5), 0.25) + 0.75 * np.eye(5)
    top[4, :4] = top[:4, 4] = [0.25, 0.5, 0, 0]
    parts = np.array([found["market"], 23, found["life"], 29, 31])
    assert found["bscr"] == approx(np.sqrt(parts @ top @ parts) + 2)


def test_a_study_adds_a_module_of_its_own():
    row = {"market": {"illiquidity": {"spread": -0.5}}}
    found = modules({"interest_up": 968, "illiquidity": 3928, **TABLE_3}, correlation=row)
    assert found["market"] ** 2 == approx(7004.52**2 + 3928**2 - 3928 * 2658, rel=1e-5)


def test_tax_and_own_funds_in_a_worked_case():
    keys = {"tax_rate": 0.3443, "tier_one": 9000, "subordinated_debt": 1500}
    keys |= {"management_fees": 500, "new_business_recovery": 200}
    keys["frozen"] = {"operational": 600}

    def found(name, **own):
        every = [{"net": net} for net in (14_000, 8000, 30_000)]
        return [figures({"spread": 8000}, values=one, **keys | own)[name] for one in every]

    # VIF 4,000; deferred tax 1,377.2; adjustment 1,577.2.
    assert found("own_funds")[:2] == approx([10_000 + 4000 * 0.6557, 10_000 - 2000 * 0.6557])
    assert found("scr", limit_adjustment=False)[:2] == approx([8600 - 1577.2, 8600 + 488.6])
    assert found("scr") == approx([8600 - 1577.2, 8600, 8600 * 0.6557])


@pytest.mark.parametrize(("net", "scr"), [(400, 75), (30, 100)])
def test_the_tax_adjustment_keeps_to_article_207_by_default(net, scr):
    assert figures({"spread": 100}, values={"net": net}, tax_rate=0.25, tier_one=70)["scr"] == scr


@pytest.mark.parametrize(("scr", "eligible"), [(1200, 1780), (800, 1650)])
def test_own_funds_count_by_tier(scr, eligible):
    items = {"restricted_tier_one": 300, "tier_two": 300, "tier_three": 200}
    assert (
        figures({"spread": scr}, values={"net": 1000}, capital_items=items)["own_funds"] == eligible
    )


def test_subordinated_debt_and_a_tax_asset_are_lower_tiers():
    keys = {"tax_rate": 0.25, "tier_one": 240, "subordinated_debt": 30, "values": {"net": 110}}
    # The value in force is -160, so 40 of the 150 is a tax asset, and 15 of that counts.
    assert figures({"spread": 100}, **keys)["own_funds"] == 80 + 30 + 15
    assert figures({"spread": 100}, **keys, limit_tiers=False)["own_funds"] == 150


@pytest.mark.parametrize(("benefits", "scr"), [(500, 30), (45, 100 - 45), (0, 100)])
def test_provisions_absorb_no_more_than_the_discretionary_benefits(benefits, scr):
    values = {"fdb": benefits, "cut_lapse_up": 70, "cut_lapse_mass": 500}
    found = figures({"lapse_up": 30, "lapse_mass": 20}, values=values, discretionary_benefits="fdb")
    # The larger net loss picks the shock, though the other is larger gross.
    assert (found["scr_bscr"], found["net_bscr"], found["scr"]) == (100, 30, scr)


@pytest.mark.parametrize(
    ("given", "charge"),
    [
        ({"premiums": 500, "provisions": 1000}, 20),
        ({"premiums": 500, "previous_premiums": 250, "provisions": 0}, 20 + 0.04 * 200),
        ({"premiums": 0, "provisions": "bel"}, 22.5),
        ({"premiums": 5000, "provisions": 0, "unit_linked_expenses": 40}, 30 + 10),
    ],
)
def test_the_operational_charge(given, charge):
    assert figures({"spread": 100}, values={"bel": 5000}, operational=given)["scr"] == approx(
        100 + charge
    )


@pytest.mark.parametrize(
    ("scr", "floor", "mcr"), [(100, 0, 38.3), (50, 0, 22.5), (400, 0, 100), (50, 31, 31)]
)
def test_the_mcr_keeps_to_its_corridor(scr, floor, mcr):
    given = {
        "with_profits": 1100,
        "unit_linked": 200,
        "other": 210,
        "capital_at_risk": 1000,
        "floor": floor,
    }
    items = {"tier_two": 500, "tier_three": 500}
    found = figures(
        {"spread": scr},
        values={"net": 90},
        mcr=given,
        discretionary_benefits=100,
        capital_items=items,
    )
    assert found["mcr_linear"] == approx(37 - 5.2 + 1.4 + 4.41 + 0.7)
    assert (found["mcr"], found["mcr_own_funds"]) == approx((mcr, 90 + 0.2 * mcr), abs=0.011)


def test_each_currency_takes_its_worse_way_and_they_add_up():
    losses = {
        "currency:usd_up": -5,
        "currency:usd_down": 7,
        "currency:jpy_up": 2,
        "currency:jpy_down": -3,
    }
    assert figures(losses)["scr"] == 9


@pytest.mark.parametrize(
    ("rules", "margin"), [("2015", 17.192429), ("2027", 12.922071), ("uk", 10.074583)]
)
def test_the_risk_margin_under_each_regime(rules, margin):
    flat = LiquidRates(
        rates=dict.fromkeys(range(1, 21), 0.02),
        ultimate_forward_rate=0.033,
        volatility_adjustment=0.002,
    )
    more = {
        "margin": MarginSettings(deduct=True, modules={"life": "lives"}),
        "liquid": Liquid.read(flat, None),
        "carriers": pd.DataFrame({"lives": [5.0, 4, 3, 2, 1]}),
    }
    found = figures({"longevity": 100, "spread": 900}, rules=rules, values={"net": 500}, more=more)
    assert (found["risk_margin"], found["own_funds"]) == approx((margin, 500 - margin), abs=1e-6)


def test_the_laws_shocks_become_each_kind_of_stress():
    drivers = {
        "shares": Driver(stress="relative", base=100),
        "offices": Driver(base=200),
        "lives": Driver(stress="relative"),
        "inflation": Driver(stress="relative", base=0.02),
        "credit": Driver(base=0.01),
        "rate": Driver(base=0.03),
    }
    mapping = {
        "equity_1": "shares",
        "property": ["offices"],
        "longevity": {"lives": -1},
        "expense_inflation": "inflation",
        "spread": {"credit": {"step": 3, "duration": 12}},
        "interest": {"rate": {"term": 10}},
    }
    settings = StandardFormula(mapping=mapping, symmetric_adjustment=0.12)
    formula, now = (
        Formula(settings, Rules(), drivers, {}, Firm()),
        pd.DataFrame(0.0, [0], list(drivers)),
    )
    now[["shares", "offices", "rate"]] = 0.1, 20, -0.01
    for rules, fall, up, down in (("2015", 0.49, 0.01, -0.0062), ("2027", 0.51, 0.0165, -0.0141)):
        table = shocked(now, formula, as_published(rules))
        moves = (table[1:] - table.iloc[0])[list(drivers)].sum(axis=1).tolist()
        assert moves == approx([-1.1 * fall, -55, 0.2, 0.5, -np.log(1 - 0.22) / 12, up, down])


@pytest.fixture(scope="module")
def savings(tmp_path_factory):
    return copy_example("savings", tmp_path_factory.mktemp("savings"))


def test_shocks_share_their_random_numbers_and_follow_a_sale(savings):
    study = load_study(savings)
    drivers = study.settings.watched.drivers
    moves = pd.DataFrame({"equity": -0.2, "equity_share": [0.0] * 30 + [-0.04]})
    scenarios = shocked(
        moves.reindex(columns=[*drivers, "symmetric_adjustment"], fill_value=0.0),
        study.formula,
        as_published("2015"),
    )
    results = study.valuers_for("", 40)[0].model(scenarios).results
    funds = results["own_funds"].to_numpy().reshape(9, -1)[:, :30]
    assert np.std(funds[0] - funds[3]) < 0.5 * np.std(funds[0])
    opening = (
        (results["own_funds"] + results["best_estimate"] - results["leakage"])
        .to_numpy()
        .reshape(9, -1)
    )
    assert opening[0, -2:] == approx(1130 * (1 - 0.12 * 0.2))
    held = 1130 * (0.12 * 0.8 - np.array([0, 0.04]))
    assert (opening[0] - opening[3])[-2:] == approx(held * 0.75 * 0.39)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("{ equity_1_fall = -1", "{ equty = 1", 'Did you mean "equity"'),
        ("tier_one", "shocks.property = { equity = -39 }\ntier_one", "both shocked"),
        ("tier_one", "shocks.currency = { equity = -39 }\ntier_one", "-0.39"),
        ("spread = { c", "sprd = { c", 'Did you mean "spread"'),
        ("step = 2, ", "", "needs step"),
        ('interest = "curve_shock"', 'interest = "rate"', "needs term"),
        ('{ driver = "equity" }', "3.5", "3.5% is 0.035"),
        ("20 = 0.33", "20 = 0.3", "weights add up to 0.97"),
        (
            "{ 20 = 0.33",
            "{ 19 = 0.33",
            "first smoothing point is at 19 years, which is not a liquid",
        ),
        ("1 = 0.020", "1 = 2.0", "2% is 0.02"),
        ("= 0.033", "= 3.3", "3.3% is 0.033"),
        ('life = "reserves"', 'life = "reserve"', 'Did you mean "reserves"'),
        ('life = "reserves"', 'market = "reserves"', "Article 38"),
        ("[curve]", "[rules.2027]\nrisk_margin.cost = 4.75\n[curve]", "4.75% is 0.0475"),
        ("[curve]", "[rules.2027]\nrisk_margin.decai = 0.9\n[curve]", 'Did you mean "decay"'),
        ("[curve]", '[rules]\nregime = "2026"\n[curve]', "not a choice"),
        ("property = 8", "spread = 8", "both shocked and frozen"),
        ("property = 8", "life = 8", "so has its part"),
        ('volume = "equity"', 'volume = "assets"', "neither an output"),
        ("tax_rate = 0.25", "tax_rate = 25", "tax_rate"),
        (
            "tier_one",
            "correlation.market.x = { equity = 0.9, spread = -0.9 }\ntier_one",
            "cannot all hold",
        ),
        ("target = 2.1", "target = 230", "150% is 1.5"),
        ("weight = 0.7", "weight = 70", "add up to 1"),
    ],
)
def test_a_wrong_study_is_refused(savings, old, new, words):
    (wrong := savings.with_name("wrong.toml")).write_text(savings.read_text().replace(old, new))
    with pytest.raises(InputError, match=words):
        load_study(wrong)
