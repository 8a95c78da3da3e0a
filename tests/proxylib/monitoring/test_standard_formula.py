import numpy as np
import pandas as pd
import pytest
from pytest import approx
from python_calamine import CalamineWorkbook

from proxylib.errors import InputError
from proxylib.monitoring.standard_formula import StandardFormula, aggregate, shocked, solvency
from proxylib.scenarios.esg._curves import shocked_prices
from proxylib.study import copy_example, load_study

# Vedani and Ramaharobandro, Table 3.
TABLE_3 = {"equity": 3930, "property": 943, "spread": 2658, "concentration": 661, "currency": 127}


def formula(**keys):
    return StandardFormula(**{"shocks": {"spread": {"x": 1}}, "tax_rate": 0, "tier_one": 0} | keys)


def modules(losses, date="2026-12-31", **keys):
    return aggregate(pd.DataFrame([losses], dtype=float), pd.DatetimeIndex([date]), formula(**keys))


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
    assert found["market"][0] == approx(market, abs=0.005)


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
    found = modules(dict(zip(names, charges, strict=True)) | others).iloc[0]
    assert found["life"] == approx(np.sqrt(charges @ (np.eye(7) + 2 * life) @ charges))
    assert found["market"] == approx(np.sqrt(900 + 1600 + 1.5 * 1200))
    top = np.full((5, 5), 0.25) + 0.75 * np.eye(5)
    top[4, :4] = top[:4, 4] = [0.25, 0.5, 0, 0]
    parts = np.array([found["market"], 23, found["life"], 29, 31])
    assert found["bscr"] == approx(np.sqrt(parts @ top @ parts) + 2)


def test_a_study_adds_a_module_of_its_own():
    row = {"market": {"illiquidity": {"spread": -0.5}}}
    found = modules({"interest_up": 968, "illiquidity": 3928, **TABLE_3}, correlation=row)
    assert found["market"][0] ** 2 == approx(7004.52**2 + 3928**2 - 3928 * 2658, rel=1e-5)


def test_tax_and_own_funds_in_a_worked_case():
    keys = {"tax_rate": 0.3443, "tier_one": 9000, "subordinated_debt": 1500}
    keys |= {"management_fees": 500, "new_business_recovery": 200}
    charges = pd.DataFrame({"bscr": 8000.0, "operational": 600.0}, range(3))
    net_assets = np.array([14_000.0, 8000, 30_000])
    # VIF 4,000; deferred tax 1,377.2; adjustment 1,577.2.
    found = solvency(net_assets, charges, formula(**keys, limit_adjustment=False))
    assert found["own_funds"][:2].tolist() == approx(
        [10_000 + 4000 * 0.6557, 10_000 - 2000 * 0.6557]
    )
    assert found["scr"][:2].tolist() == approx([8600 - 1577.2, 8600 + 488.6])
    limited = solvency(net_assets, charges, formula(**keys))
    assert limited["scr"].tolist() == approx([8600 - 1577.2, 8600, 8600 * 0.6557])


def test_the_tax_adjustment_keeps_to_article_207_by_default():
    charges, settings = pd.DataFrame({"bscr": [100.0] * 2}), formula(tax_rate=0.25, tier_one=70)
    assert solvency(np.array([400.0, 30]), charges, settings)["scr"].tolist() == [75, 100]


@pytest.mark.parametrize(("sheet", "direction"), [("UP", 1), ("DOWN", -1)])
def test_the_shocked_curves_are_eiopas(real_data, sheet, direction):
    book = CalamineWorkbook.from_path(real_data / "curves/EIOPA_RFR_20201231_Term_Structures.xlsx")

    def curves(name):
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        return np.array([row[2:55] for row in rows[10:160]], float).T

    rates, terms = curves("RFR_spot_no_VA"), np.arange(1.0, 151)
    prices = shocked_prices((1 + rates) ** -terms, terms, np.full(len(rates), direction))
    np.testing.assert_allclose(
        prices ** (-1 / terms) - 1, curves(f"Spot_NO_VA_shock_{sheet}"), atol=1e-5
    )


@pytest.fixture(scope="module")
def savings(tmp_path_factory):
    return copy_example("savings", tmp_path_factory.mktemp("savings"))


def test_shocks_share_their_random_numbers_and_follow_a_sale(savings):
    study = load_study(savings)
    settings, drivers = study.settings.standard_formula, study.settings.watched.drivers
    moves = pd.DataFrame({"equity": -0.2, "equity_share": [0.0] * 30 + [-0.04]})
    scenarios = shocked(moves.reindex(columns=list(drivers), fill_value=0.0), settings, drivers)
    results = study.valuers_for("", 40)[0].model(scenarios).results
    funds = results["own_funds"].to_numpy().reshape(7, -1)[:, :30]
    assert np.std(funds[0] - funds[3]) < 0.5 * np.std(funds[0])
    opening = (
        (results["own_funds"] + results["best_estimate"] - results["leakage"])
        .to_numpy()
        .reshape(7, -1)
    )
    assert opening[0, -2:] == approx(1130 * (1 - 0.12 * 0.2))
    held = 1130 * (0.12 * 0.8 - np.array([0, 0.04]))
    assert (opening[0] - opening[3])[-2:] == approx(held * 0.75 * 0.39)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("{ equity_1_fall = 0.39", "{ equty = -0.39", 'Did you mean "equity"'),
        ("{ equity_1_fall = 0.39", "{ equity = -39", "-0.39"),
        ("spread = { c", "sprd = { c", 'Did you mean "spread"'),
        ("property = 8", "spread = 8", "both shocked and frozen"),
        ("property = 8", "life = 8", "so has its part"),
        ('volume = "equity"', 'volume = "assets"', "neither an output"),
        ("tax_rate = 0.25", "tax_rate = 25", "tax_rate"),
        (
            "tier_one",
            "correlation.market.x = { equity = 0.9, spread = -0.9 }\ntier_one",
            "cannot all hold",
        ),
        ("target = 2.3", "target = 230", "150% is 1.5"),
        ("weight = 0.7", "weight = 70", "add up to 1"),
    ],
)
def test_a_wrong_study_is_refused(savings, old, new, words):
    (wrong := savings.with_name("wrong.toml")).write_text(savings.read_text().replace(old, new))
    with pytest.raises(InputError, match=words):
        load_study(wrong)
