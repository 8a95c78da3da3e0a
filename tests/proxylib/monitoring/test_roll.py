import datetime
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from proxylib.domain import Domain
from proxylib.errors import InputError
from proxylib.fitting import FitSettings, fit
from proxylib.monitoring import (
    Calibration,
    MarketSeries,
    Move,
    Roll,
    RollForwardSettings,
    Trigger,
    checked_levels,
    explain_change,
    latest_price,
    read_triggers,
)
from proxylib.scenarios import Driver

DRIVERS = {"equity": Driver(stress="relative", base=6000), "spread": Driver(base=0.0075)}
DOMAIN = Domain(("equity", "spread"), (-0.6, -0.015), (0.6, 0.015))
SIMULATIONS = pd.DataFrame(
    np.random.default_rng(0).normal(0, [0.15, 0.004], (20_000, 2)), columns=list(DRIVERS)
)
START = datetime.date(2025, 12, 31)


def heavy(index, spread):
    """In levels, so that it knows nothing of stresses."""
    return {
        "assets": index / 6 - 9000 * spread + index * spread,
        "liabilities": 700 - 3000 * spread,
    }


@pytest.fixture(scope="module")
def calibration():
    stresses = DOMAIN.unscale(np.random.default_rng(1).uniform(-1, 1, (100, 2)))
    results = pd.DataFrame(heavy(6000 * (1 + stresses["equity"]), 0.0075 + stresses["spread"]))
    proxy = fit(
        stresses,
        results,
        FitSettings(method="ols"),
        domain=DOMAIN,
        weights={"assets": 1, "liabilities": -1},
    )
    return Calibration(
        "run", START, proxy, heavy(6000, 0.0075), {}, brute_force(6000, 0.0075)[1], 0
    )


def brute_force(index, spread, volume=1.0):
    def funds(index, spread):
        values = heavy(index, spread)
        return values["assets"] - volume * values["liabilities"]

    stressed = funds(index * (1 + SIMULATIONS["equity"]), spread + SIMULATIONS["spread"])
    return funds(index, spread), funds(index, spread) - np.sort(stressed)[99]


def rolled(calibration, levels, **settings):
    roll = Roll(calibration, Move.between(DRIVERS, {}, levels), RollForwardSettings(**settings))
    losses = pd.Series(roll.now.own_funds - roll.now.proxy.own_funds(SIMULATIONS))
    return roll, explain_change(roll, [SIMULATIONS[:7000], SIMULATIONS[7000:]], losses, 0.995)


def test_the_papers_table_3():
    move = Move.between(DRIVERS, {}, {"equity": 6200, "spread": 0.01})
    assert (move.shifts["spread"], move.scales["equity"]) == approx((0.0025, 1.0333), abs=5e-5)
    composed = move.composed(pd.DataFrame({"equity": [-0.4], "spread": [0.014]})).iloc[0]
    assert (composed["equity"], 6000 * (1 + composed["equity"]), composed["spread"]) == approx(
        (-0.38, 3720, 0.0165)
    )


def test_each_step_of_the_waterfall(calibration):
    scalars = {
        "liabilities": {"new_business": 1.1, "run_off": 0.95, "true_up": {"before": 50, "now": 51}}
    }
    overlays = [{"reason": "New lapse model", "own_funds": -5, "scr": 3}]
    roll, change = rolled(
        calibration, {"equity": 5000, "spread": 0.01}, scalars=scalars, overlays=overlays
    )
    expected = [brute_force(6000, 0.0075), brute_force(5000, 0.0075)]
    expected += [brute_force(5000, 0.01, volume) for volume in np.cumprod([1, 1.1, 0.95, 1.02])]
    expected.append(np.add(expected[-1], [-5, 3]))
    np.testing.assert_allclose([figures for _, *figures in change.waterfall], expected)
    assert roll.own_funds == approx(expected[-1][0])


def test_a_true_up_to_the_outputs_own_value_counts_no_move_twice(calibration):
    scalars = {"liabilities": {"run_off": 0.9, "true_up": {"now": 640}}}
    assert rolled(calibration, {"spread": 0.01}, scalars=scalars)[0].now.base[
        "liabilities"
    ] == approx(640)


def test_a_cross_terms_effect(calibration):
    ((_, on_funds, on_scr),) = rolled(calibration, {"equity": 4800, "spread": 0.0125})[
        1
    ].cross_terms
    assert on_funds == approx(-1200 * 0.005)
    equity, spread = SIMULATIONS["equity"], SIMULATIONS["spread"]
    gains = 1045 * 0.8 * equity + 6000 * equity * spread  # the spread alone has no effect
    assert on_scr == approx(brute_force(4800, 0.0125)[1] + np.sort(gains)[99])


@pytest.mark.parametrize("settings", [{"method": "neural"}, {"method": "ols", "link": "log"}])
def test_any_kind_of_function_scales(settings):
    stresses = SIMULATIONS[:100]
    function = fit(
        stresses, np.exp(stresses[["equity"]]).add_prefix("f"), FitSettings(**settings)
    ).functions["fequity"]
    function, points = replace(function, shift=2.0), stresses.to_numpy()
    np.testing.assert_allclose(function.scaled(1.5)(points), 1.5 * function(points))


@pytest.mark.parametrize(
    ("trigger", "reading", "breached"),
    [
        ({"driver": "equity", "below": -0.2}, -0.2, True),
        ({"driver": "equity", "below": -0.21, "above": 0.1}, -0.2, False),
        ({"driver": "spread", "above": 0.001}, 0, False),
        (
            {"measure": "domain", "driver": "equity"},
            (0.2 - 0.8 * SIMULATIONS["equity"].quantile(0.005)) / 0.6,
            False,
        ),
        ({"measure": "domain", "above": 0.8}, None, True),
        ({"measure": "volume", "above": 0.05}, 0.1, True),
        ({"measure": "volume", "output": "assets", "above": 0.05}, 0, False),
        ({"measure": "asset_mix", "above": 0.05}, 0.08, True),
        ({"measure": "age", "above": 183}, 90, False),
        ({"measure": "event"}, 1, True),
        ({"measure": "event", "event": "regulation"}, 0, False),
    ],
)
def test_triggers(calibration, trigger, reading, breached):
    events = [
        {"kind": "strategy", "date": "2026-02-01"},
        {"kind": "regulation", "date": "2025-06-01"},
    ]
    roll, change = rolled(
        calibration,
        {"equity": 4800},
        scalars={"liabilities": {"new_business": 1.1}},
        asset_mix={"gilts": {"before": 0.5, "now": 0.42}},
        events=events,
    )
    (found,) = read_triggers(
        [Trigger(name="t", **trigger)], roll, change, None, datetime.date(2026, 3, 31)
    ).triggers
    assert found.breached == breached
    assert reading is None or found.reading == approx(reading)


@pytest.mark.parametrize(
    ("levels", "words"),
    [
        ({"equty": 1}, "equity"),
        ({"spread": 2.5}, "write 0.025"),
        ({"spread": 75}, "write 0.0075"),
        ({"equity": -0.2}, "not the move"),
    ],
)
def test_bad_levels(levels, words):
    with pytest.raises(InputError, match=words):
        checked_levels(levels, DRIVERS, DOMAIN)


@pytest.mark.parametrize(
    ("driver", "series", "limit", "start", "first"),
    [
        ("equity", {"file": "^GSPC.csv"}, {"below": -0.2}, "2019-12-31", "2020-03-12"),
        (
            "spread",
            {"file": "DGS10.csv", "unit": "percent"},
            {"above": 0.01},
            "2021-12-31",
            "2022-04-05",
        ),
    ],
)
@pytest.mark.slow
def test_real_markets_first_breach_on_the_known_days(
    calibration, real_data, driver, series, limit, start, first
):
    def level(day):
        return {
            driver: latest_price(MarketSeries(**series), real_data / "market", day.date()).level
        }

    base, change = level(pd.Timestamp(start)), rolled(calibration, {})[1]
    for day in pd.bdate_range(start, periods=80):
        roll = Roll(calibration, Move.between(DRIVERS, base, level(day)), RollForwardSettings())
        if (
            read_triggers(
                [Trigger(name="t", driver=driver, **limit)], roll, change, None, day.date()
            )
            .triggers[0]
            .breached
        ):
            break
    assert day == pd.Timestamp(first)
