import datetime
import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from python_calamine import CalamineWorkbook

from proxylib.rules import CurveSettings, Liquid, Rules, as_published

EIOPA = "curves/EIOPA_RFR_20201231_Term_Structures.xlsx"
WEIGHTS = ["--weights", "20=0.33", "25=0.12", "30=0.48", "40=0.04", "50=0.03"]
TERMS = np.arange(1.0, 151)


@pytest.fixture
def curve(proxyflow):
    def rates(*arguments):
        table = pd.read_csv(io.StringIO(proxyflow("curve", *arguments).out), index_col="term")
        assert table.index.tolist() == TERMS.tolist()
        return table["rate"]

    return rates


@pytest.fixture
def small(here):
    (here / "liquid.csv").write_text(
        "term,rate\n1,-0.012\n5,-0.004\n15,0.001\n20,0.002\n30,0.004\n"
    )
    return "liquid.csv"


def published(real_data, sheet):
    rows = CalamineWorkbook.from_path(real_data / EIOPA).get_sheet_by_name(sheet)
    return np.array([row[2:55] for row in rows.to_python(skip_empty_area=False)[10:160]], float).T


@pytest.mark.parametrize(
    ("shock", "known", "llfr"),
    [
        ([], [0.02076, 0.02827, 0.03133, 0.03176, 0.03235, 0.03274], None),
        (
            ["--shock", "up"],
            [0.05482, 0.04725, 0.04796, 0.04476, 0.03993, 0.03667],
            (0.04008083, 0.0345),
        ),
        (
            ["--shock", "down"],
            [-0.00288, 0.01086, 0.01067, 0.01325, 0.02129, 0.02739],
            (0.0099936, 0.0315),
        ),
    ],
)
def test_the_known_curves_of_2027(curve, real_data, shock, known, llfr):
    file = real_data / "curves/liquid-rates-2027.csv"
    rates = curve(file, "--rules", 2027, "--ufr", 0.033, *WEIGHTS, *shock)
    assert_allclose(rates[[1, 10, 20, 30, 60, 150]], known, rtol=0, atol=5.01e-6)
    if llfr:
        forward, limit = 21 * np.log1p(rates[21]) - 20 * np.log1p(rates[20]), np.log1p(llfr[1])
        assert limit + (forward - limit) * 0.11 / (1 - np.exp(-0.11)) == approx(llfr[0], abs=5e-9)


def test_the_shocks_of_2027_are_the_published_table(real_data):
    table, rule = (
        pd.read_csv(real_data / "curves/interest-shocks-2027.csv"),
        as_published("2027").interest,
    )
    ours = np.array([rule.up, rule.up_shift, rule.down, rule.down_shift]).T
    assert_allclose(ours[:50], table.iloc[:, 1:] / 100)
    assert rule.shocked(np.array(0.03), np.array([55, 70, 100]), np.array(-1)) == approx(
        [0.03 * (0.35 + 0.45 / 8) - 0.0009, 0.03 * (1 - 0.425), 0.024]
    )


@pytest.mark.parametrize("alpha", [["--alpha", 0.136588], []])
def test_eiopas_euro_curve_from_its_first_twenty_years(curve, real_data, here, alpha):
    euro = published(real_data, "RFR_spot_no_VA")[0]
    pd.DataFrame({"term": TERMS, "rate": euro})[:20].to_csv("euro.csv", index=False)
    assert np.abs(curve("euro.csv", "--rules", 2015, "--ufr", 0.0375, *alpha) - euro).max() < 0.5e-4


@pytest.mark.parametrize(
    ("sheet", "flags", "alpha"),
    [
        ("RFR_spot_with_VA", [], 0.136091),
        ("Spot_WITH_VA_shock_UP", ["--shock", "up"], 0.136091),
        ("Spot_WITH_VA_shock_DOWN", ["--shock", "down"], 0.136091),
    ],
)
def test_eiopas_curves_with_the_volatility_adjustment(proxyflow, real_data, sheet, flags, alpha):
    own = ["--country", "Euro", "--last-liquid-point", 20, "--volatility-adjustment", 0.0007]
    found = proxyflow(
        "curve", real_data / EIOPA, "--rules", 2015, "--ufr", 0.0375, *own, *flags, "--json"
    ).json
    assert np.abs(np.array(found["rows"])[:, 1] - published(real_data, sheet)[0]).max() < 0.5e-4
    assert found["alpha"] == approx(alpha, abs=1e-4)


@pytest.mark.parametrize(("sheet", "direction"), [("UP", 1), ("DOWN", -1)])
def test_every_shocked_curve_is_eiopas(real_data, sheet, direction):
    rates, rule = published(real_data, "RFR_spot_no_VA"), as_published("2015").interest
    known = published(real_data, f"Spot_NO_VA_shock_{sheet}")
    assert_allclose(rule.shocked(rates, TERMS, np.array(direction)), known, atol=1e-5)


def test_the_adjustment_and_the_phase_in_of_2027(curve, small):
    flags = ["--weights", "20=0.6", "30=0.4", "--volatility-adjustment", 0.002, "--phase-in", 2029]
    rates = curve(small, "--rules", 2027, "--ufr", 0.033, *flags)
    y = {t: t * np.log1p(r) for t, r in {15: 0.001, 20: 0.002, 30: 0.004}.items()}
    lift, u = np.log(1.002), np.log(1.033)
    llfr = 0.6 * ((y[20] - y[15]) / 5 + lift) + 0.4 * (y[30] - y[20]) / 10
    forward = u + (llfr - u) * (1 - np.exp(-0.164 * 40)) / (0.164 * 40)
    assert rates[60] == approx(np.exp((y[20] + 20 * lift + 40 * forward) / 60) - 1)
    assert rates[17] == approx(np.exp((0.6 * y[15] + 0.4 * y[20]) / 17 + lift) - 1)


def test_the_downward_curve_of_2027_has_a_floor(curve, here):
    (here / "low.csv").write_text("term,rate\n1,-0.02\n20,-0.02\n")
    rates = curve("low.csv", "--rules", 2027, "--ufr", 0.033, "--shock", "down")
    assert rates[[1, 7, 15, 20]].tolist() == approx(
        [-0.0125, -0.0125, -0.0125 + 0.00357 * 8 / 13, -0.00893]
    )


@pytest.mark.parametrize("rules", ["2015", "2027"])
def test_a_driver_moves_the_liquid_part_which_is_extrapolated_again(rules):
    def spots(shift, stress):
        rates = {1: 0.01 + shift, 10: 0.02 + shift, 20: 0.025 + shift}
        settings = CurveSettings(
            rates=rates, ultimate_forward_rate=0.033, alpha=0.12, shapes={"r": "level"}
        )
        return (
            Liquid.read(settings, None)
            .under(as_published(rules))
            .spots(pd.DataFrame({"r": [stress]}))[0]
        )

    assert_allclose(spots(0, 0.01), spots(0.01, 0))
    assert 0 < (spots(0, 0.01) - spots(0, 0))[-1] < 0.002


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--weights", "20=0.6", "30=0.3"], "add up to 0.9"),
        (["--weights", "20=60", "30=40"], "60% is 0.6"),
        (["--weights", "18=1"], "first smoothing point is at 18 years, which is not a liquid term"),
        (["--last-liquid-point", 18], "not a liquid term"),
        (["--ufr", 3.3], "--ufr: 3.3 should be from -0.1 to 0.3. Write decimals: 3.3% is 0.033"),
        (["--alpha", 11], "11% is 0.11"),
        (["--volatility-adjustment", 7], "7 basis points is 0.0007"),
        (["--rules", 2015, "--weights", "20=1"], "--weights is not for --rules 2015"),
    ],
)
def test_wrong_parameters_are_refused(proxyflow, small, flags, words):
    assert words in proxyflow("curve", small, "--rules", 2027, "--ufr", 0.033, *flags, code=2).err


def test_rules_go_by_name_or_by_date_and_a_study_may_change_a_figure():
    rules = Rules.model_validate({"phase_in": True, "2027": {"risk_margin": {"decay": 0.975}}})
    days = [(2027, 1, 29), (2027, 1, 30), (2028, 6, 30), (2032, 1, 1)]
    old, new, later, last = (rules.on(datetime.date(*day)) for day in days)
    assert (old, last.curve.alpha) == (as_published("2015"), 0.11)
    assert (new.curve.alpha, later.curve.alpha, len(rules.changes())) == (0.2, 0.182, 6)
    assert (new.risk_margin.cost, new.risk_margin.decay, new.symmetric_adjustment.limit) == (
        0.0475,
        0.975,
        0.13,
    )
    assert (
        Rules(regime="uk").on(datetime.date.max).risk_margin.cost,
        Rules(regime="uk").changes(),
    ) == (0.04, [])
