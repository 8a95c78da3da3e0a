"""Closed forms and simulated prices, against QuantLib's closed forms."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from numpy.testing import assert_allclose

from proxylib.scenarios.esg import Instrument, check_esg, payoffs, prices

BASE = pd.DataFrame(index=[0])
TODAY, DAYS = ql.Date(15, 1, 2025), ql.SimpleDayCounter()
CURVE = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, np.log(1.03), DAYS))
NONE = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.0, DAYS))
SPOT = ql.QuoteHandle(ql.SimpleQuote(1.0))
HULL_WHITE = "rates = { volatility = 0.009, mean_reversion = 0.04 }\n"
G2 = """rates = { volatility = 0.012, mean_reversion = 0.03, second = { volatility = 0.011, \
mean_reversion = 0.4, correlation = -0.8 } }\n"""
HESTON = """equity.heston = {{ variance = {}, mean_reversion = {}, long_variance = {}, \
volatility_of_variance = {}, correlation = {} }}\n"""
SWAPTIONS = [
    Instrument(kind, year, tenor, strike)
    for year, tenor in ((1, 2), (5, 10), (15, 20))
    for kind, strike in (("receiver", 0.02), ("payer", 0.03), ("payer", 0.04))
]
PUTS = [Instrument("put", year, 0, k * 1.03**year) for year in (1, 5, 15) for k in (0.7, 1, 1.2)]


@pytest.fixture(autouse=True)
def today():
    ql.Settings.instance().evaluationDate = TODAY


def later(years):
    return TODAY + ql.Period(years, ql.Years)


def swaption(one, engine):
    calendar, plain = ql.NullCalendar(), ql.Unadjusted
    dates = ql.Schedule([later(one.year + t) for t in range(one.term + 1)], calendar, plain)
    index = ql.IborIndex(
        "", ql.Period("1Y"), 0, ql.EURCurrency(), calendar, plain, False, DAYS, CURVE
    )
    side = ql.Swap.Payer if one.kind == "payer" else ql.Swap.Receiver
    swap = ql.VanillaSwap(side, 1, dates, one.strike, DAYS, dates, index, 0, DAYS)
    option = ql.Swaption(swap, ql.EuropeanExercise(later(one.year)))
    option.setPricingEngine(engine)
    return option.NPV()


def put(one, engine):
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, one.strike)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(later(one.year)))
    option.setPricingEngine(engine)
    return option.NPV()


def agree(esg, simulated, instruments, theirs, rtol):
    assert_allclose(prices(instruments, esg.model, esg.start(BASE))[0], theirs, rtol)
    mean, error = simulated(esg, 40_000, lambda paths: payoffs(instruments, paths))
    assert (np.abs(mean - theirs) < 3 * error).all(), (mean - theirs) / error


@pytest.mark.parametrize("rates", [HULL_WHITE, G2], ids=["Hull-White", "G2++"])
def test_swaptions(esg_of, simulated, rates):
    engine = ql.JamshidianSwaptionEngine(ql.HullWhite(CURVE, 0.04, 0.009))
    if rates == G2:
        engine = ql.G2SwaptionEngine(ql.G2(CURVE, 0.4, 0.011, 0.03, 0.012, -0.8), 8, 400)
    theirs = [swaption(one, engine) for one in SWAPTIONS]
    agree(esg_of("years = 15\n" + rates), simulated, SWAPTIONS, theirs, 1e-4)


@pytest.mark.parametrize(
    "heston",
    [
        (0.04, 2, 0.05, 0.3, -0.6),
        (0.04, 0.5, 0.04, 1.0, -0.9),
        (0.1957, 15.66, 0.0746, 3.362, -0.51),
    ],
    ids=["Feller holds", "Feller's ratio is 0.04", "the DAX"],
)
def test_heston_under_hull_white(esg_of, simulated, heston):
    model = ql.HestonModel(ql.HestonProcess(CURVE, NONE, SPOT, *heston))
    engine = ql.AnalyticHestonHullWhiteEngine(
        model, ql.HullWhite(CURVE, 0.04, 0.009), 1e-9, 100_000
    )
    esg = esg_of("years = 15\n" + HULL_WHITE + HESTON.format(*heston))
    agree(esg, simulated, PUTS, [put(one, engine) for one in PUTS], 1e-4)


def test_lognormal_equity_tied_to_rates(esg_of, simulated):
    flat = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.2, DAYS))
    process = ql.BlackScholesMertonProcess(SPOT, NONE, CURVE, flat)
    engine = ql.AnalyticBSMHullWhiteEngine(0.4, process, ql.HullWhite(CURVE, 0.04, 0.009))
    esg = esg_of(f"years = 15\n{HULL_WHITE}equity.volatility = 0.2\ncorrelation.rates.equity = 0.4")
    agree(esg, simulated, PUTS, [put(one, engine) for one in PUTS], 1e-6)


@pytest.mark.parametrize("tie", [-0.4, 0.4])
def test_heston_tied_to_rates_is_priced_within_one_per_cent(esg_of, simulated, tie):
    """There is no exact price, so the paths are the judge. The tie moves these by up to a tenth."""
    keys = "years = 15\n" + G2 + HESTON.format(0.03, 0.56, 0.046, 0.44, -0.62)
    esg = esg_of(keys + f"correlation.rates.equity = {tie}")
    ours = prices(PUTS, esg.model, esg.start(BASE))[0]
    mean, error = simulated(esg, 200_000, lambda paths: payoffs(PUTS, paths))
    assert (np.abs(mean - ours) < 3 * error + 0.01 * ours).all()
    apart = esg_of(keys)
    assert abs(ours[-2] / prices(PUTS, apart.model, apart.start(BASE))[0, -2] - 1) > 0.05


@pytest.mark.parametrize("steps", [1, 12])
def test_every_model_at_once_passes_its_checks(esg_of, steps):
    keys = f"years = 8\nsteps_a_year = {steps}\n{G2}{HESTON.format(0.03, 1, 0.05, 0.6, -0.6)}"
    keys += "corporate = { level = 0.01, volatility = 0.004 }\n"
    keys += "correlation = { rates = { equity = 0.3, corporate = -0.4 }, equity.corporate = -0.4 }"
    checks = check_esg(esg_of(keys), BASE, {}, 6000)
    assert not checks.failures()
    achieved = {row[0]: row[2] for row in checks.correlations.rows}
    assert achieved["rates and corporate"] == pytest.approx(-0.4, abs=0.03)
    # The variance is mostly near 0 and at times large, which dilutes equity's yearly correlations.
    assert 0.15 < achieved["rates and equity"] < 0.3


def test_hestons_paths_do_not_depend_on_their_batch(esg_of):
    drivers = '[drivers.vol]\nstress = "relative"\ndistribution = { name = "norm", scale = 0.1 }'
    esg = esg_of(
        HESTON.format(0.04, 1, 0.04, 0.5, -0.7) + 'equity.volatility_driver = "vol"', drivers
    )
    both = pd.DataFrame({"vol": [0.0, 0.5]})
    together, alone = (next(esg.paths(s, n))[1] for s, n in ((both, 4), (both[1:], 100)))
    assert np.array_equal(together.equity[4:], alone.equity[:4])
    assert_allclose(together.volatility("equity")[[0, 4]], [0.2, 0.3])
