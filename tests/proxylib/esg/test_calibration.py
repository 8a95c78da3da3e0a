"""Published fits, parameters that are recovered, and quotes that are refused."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from pytest import approx
from scipy.stats import norm

from proxylib.digests import digest
from proxylib.errors import InputError
from proxylib.scenarios.esg import Instrument, fit_of, payoffs

BASE = pd.DataFrame(index=[0])
MATRIX = """expiry,2Y,5Y,10Y
1Y,0.0076,0.0073,0.0069
5Y,0.0077,0.0074,0.0071
10Y,0.0073,0.0071,0.0068
15Y,0.0069,0.0066,0.0064
"""
SURFACE = """expiry,80%,90%,100%,110%,120%
1Y,0.235,0.205,0.178,0.158,0.148
2Y,0.222,0.202,0.183,0.168,0.158
5Y,0.214,0.203,0.193,0.185,0.178
"""
QUOTED = 'rates.swaptions = { file = "matrix.csv" }\nequity.options = { file = "surface.csv" }\n'
DRIVERS = """
drivers.rate.distribution = { name = "norm", scale = 0.005 }
drivers.normal.distribution = { name = "norm", scale = 0.001 }
drivers.black = { stress = "relative", distribution = { name = "norm", scale = 0.15 } }
"""


@pytest.fixture(autouse=True)
def quotes(here):
    Path("matrix.csv").write_text(MATRIX)
    Path("surface.csv").write_text(SURFACE)


@pytest.fixture
def euro(real_data):
    rates = (real_data / "options/eur-swap-rates-2025-02-10.csv").as_posix()
    return f'curve = {{ file = "{rates}", par = true, ultimate_forward_rate = 0.02 }}\n'


def by_quantlib(real_data, floating):
    """Hull-White's mean reversion, volatility and RMSE."""
    ql.Settings.instance().evaluationDate = today = ql.Date(10, 2, 2025)
    par = pd.read_csv(real_data / "options/eur-swap-rates-2025-02-10.csv").to_numpy()
    matrix = pd.read_csv(real_data / "options/eur-swaptions-2025-02-10.csv", index_col=0)
    quotes = matrix.loc[["1Y", "5Y", "10Y", "15Y", "20Y"], ["2Y", "5Y", "10Y", "20Y"]].stack()
    swaps = [ql.OISRateHelper(2, ql.Period(t), ql.makeQuoteHandle(r), ql.Estr()) for t, r in par]
    days, year = ql.Actual365Fixed(), ql.Period("1Y")
    curve = ql.YieldTermStructureHandle(ql.PiecewiseLogLinearDiscount(today, swaps, days))
    model, legs = ql.HullWhite(curve), (ql.Euribor1Y(curve), year, days, floating, curve)
    how = ql.BlackCalibrationHelper.ImpliedVolError, ql.nullDouble(), 1.0, ql.Normal
    helpers = [
        ql.SwaptionHelper(*map(ql.Period, terms), ql.makeQuoteHandle(quote), *legs, *how)
        for terms, quote in quotes.items()
    ]
    for helper in helpers:
        helper.setPricingEngine(ql.JamshidianSwaptionEngine(model))
    model.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(500, 50, 1e-9, 1e-9, 1e-9))
    return *model.params(), 1e4 * np.sqrt(np.mean([one.calibrationError() ** 2 for one in helpers]))


def test_the_euro_swaptions(esg_of, euro, real_data):
    file = (real_data / "options/eur-swaptions-2025-02-10.csv").as_posix()
    keys = f'{euro}[esg.rates]\nswaptions = {{ file = "{file}", expiries = [1, 5, 10, 15, 20], '
    keys += "tenors = [2, 5, 10, 20] }\n"
    one = fit_of(esg_of(keys), BASE).rates
    ours = one.mean_reversion, one.volatility, one.rmse_bp
    assert ours == approx(by_quantlib(real_data, ql.Actual360()), rel=0.01)
    # A floating leg that accrues otherwise than its index puts each strike off the money.
    assert by_quantlib(real_data, ql.Actual365Fixed()) == approx((0.0207, 0.00814, 1.2), rel=0.02)
    assert fit_of(esg_of(keys + 'model = "g2++"'), BASE).rates.rmse_bp <= 1.07


def test_the_dax_surface(esg_of, real_data):
    table = pd.read_csv(real_data / "options/dax-2002-07-05.csv")
    rounded = (table["days"] + 3) // 7 * 7
    rates = np.interp(rounded, table["days"], table["zero_rate"] * table["days"]) / rounded
    table.assign(days=rounded, zero_rate=rates).to_csv("dax.csv", index=False)
    keys = '[esg.equity]\noptions = { file = "dax.csv", spot = 4468.17 }\n'
    fit = fit_of(esg_of(keys), BASE).equity
    assert fit.quotes * fit.rmse_points**2 == approx(177.2, abs=1)
    assert list(fit.heston.values()) == approx([0.1957, 15.66, 0.0746, 3.362, -0.5115], rel=0.03)
    flat = fit_of(esg_of(keys + 'model = "lognormal"'), BASE)
    assert flat.equity.quotes * flat.equity.rmse_points**2 == approx(5697, abs=1)
    assert "misses the options" in flat.doubts[0]


def test_the_euro_stoxx_prices(esg_of, real_data):
    file = (real_data / "options/euro-stoxx-50-options-2025-02-10.csv").as_posix()
    fit = fit_of(esg_of(f'equity.options = {{ file = "{file}" }}'), BASE).equity
    assert (fit.quotes, fit.rmse_points) == (approx(371, abs=2), approx(0.44, abs=0.01))
    assert list(fit.heston.values()) == approx([0.0294, 0.557, 0.0463, 0.438, -0.622], rel=0.03)


def test_par_rates_reprice_their_swaps(esg_of, euro, real_data):
    start = esg_of(euro).start(BASE)
    bonds = np.exp(start.log_prices(np.arange(1.0, 13)))[0]
    par = pd.read_csv(real_data / "options/eur-swap-rates-2025-02-10.csv")["par_rate"][:12]
    assert (1 - bonds) / bonds.cumsum() == approx(par.to_numpy(), abs=1e-12)


def test_shifted_lognormal_quotes_give_the_same_fit(esg_of):
    table = pd.read_csv(io.StringIO(MATRIX), index_col=0)
    roots = np.sqrt([[1], [5], [10], [15]])
    black = 2 * norm.ppf((table * roots / np.sqrt(2 * np.pi) / (0.03 + 0.02) + 1) / 2) / roots
    pd.DataFrame(100 * black, table.index, table.columns).to_csv("black.csv")
    keys = 'rates.swaptions = { file = "black.csv", quote = "lognormal", shift = 0.02, '
    keys += 'unit = "percent" }'
    normal, other = (esg_of(k).model.rates for k in (QUOTED.splitlines()[0], keys))
    assert other.volatility == approx(normal.volatility, rel=1e-5)


def test_under_stress_the_paths_price_the_stressed_quotes(esg_of, simulated):
    """To the fit's own error, at a stress that is no node of the refits."""
    keys = 'years = 5\nrates.volatility_driver = "normal"\nequity.volatility_driver = "black"\n'
    esg = esg_of(QUOTED + keys + 'rates.shapes.rate = "level"', DRIVERS)
    stress = pd.DataFrame({"rate": [-0.015], "normal": [0.0035], "black": [0.43]})
    bonds = np.exp(esg.start(stress).log_prices(np.arange(5.0, 11)))[0]
    payer = Instrument("payer", 5, 5, (bonds[0] - bonds[-1]) / bonds[1:].sum())
    both = [payer, Instrument("put", 5, 0, 1 / bonds[0])]
    (swaption, put), _ = simulated(esg, 200_000, lambda paths: payoffs(both, paths), stress)
    assert swaption / bonds[1:].sum() / np.sqrt(5 / 2 / np.pi) == approx(0.0074 + 0.0035, abs=2e-4)
    quote = np.interp(1.03**5, [1.1, 1.2], [0.185, 0.178])
    assert 2 * norm.ppf((put + 1) / 2) / np.sqrt(5) == approx(1.43 * quote, abs=0.005)


def test_a_stressed_fit_is_near_that_of_calibrating_afresh(esg_of):
    esg = esg_of(
        QUOTED + 'rates.volatility_driver = "black"\nequity.volatility_driver = "black"', DRIVERS
    )
    stressed = fit_of(esg, pd.DataFrame({"black": [0.43]})).tables
    for name, text in (("matrix", MATRIX), ("surface", SURFACE)):
        (1.43 * pd.read_csv(io.StringIO(text), index_col=0)).to_csv(f"{name}.csv")
    afresh = fit_of(esg_of(QUOTED), BASE)
    assert stressed["rates"][0].rows[0][-1] < afresh.rates.rmse_bp + 0.2
    assert stressed["equity"][0].rows[0][-1] < afresh.equity.rmse_points + 0.1


def test_results_are_known_by_the_quotes_and_not_by_the_fit(esg_of):
    first = esg_of(QUOTED)
    Path("matrix.csv").write_text(MATRIX.replace(",", ";").replace(".", ","))
    assert digest(esg_of(QUOTED)) == digest(first)
    nudged = first.model.rates.model_copy(update={"volatility": 0.01})
    other = first.model_copy(update={"model": first.model.model_copy(update={"rates": nudged})})
    assert digest(other) == digest(first)
    Path("matrix.csv").write_text(MATRIX.replace("0.0064", "0.0065"))
    assert digest(esg_of(QUOTED)) != digest(first)


def test_other_layouts_hold_the_same_quotes(esg_of):
    table = pd.read_csv(io.StringIO(MATRIX), index_col=0)
    table.T.rename_axis("Tenor").to_csv("turned.csv")
    long = table.rename_axis(columns="Swap tenor").stack().rename("Normal vol (bp)") * 1e4
    long.round(6).to_csv("long.csv")
    table.set_axis([1, 5, 10, 15]).set_axis([2, 5, 10], axis=1).to_excel("bare.xlsx")
    for file in ("turned.csv", "long.csv", "bare.xlsx"):
        quotes = esg_of(f'rates.swaptions.file = "{file}"').market.swaptions
        assert quotes.volatilities == approx(table.to_numpy().ravel())
        assert (quotes.expiries[2:4], quotes.tenors[2:4]) == ([1, 5], [10, 2])


PRICES = "expiry,strike,call,put\n" + "".join(
    f"1,{k},{c},{c - 100 + k / 1.03:.3f}\n"
    for k, c in ((80, 23.2), (90, 15.4), (100, 9.4), (110, 5.3), (120, 2.7))
)


@pytest.mark.parametrize(
    ("file", "text", "words"),
    [
        ("matrix", MATRIX.replace("0.00", "0."), r'row 2, column "2Y": 0.76 .*unit = "percent"'),
        ("matrix", MATRIX.replace("0.007", "0.3").replace("0.006", "0.2"), 'quote = "lognormal"'),
        ("matrix", MATRIX.replace("0.00", ""), 'row 2, column "2Y": 76 .*unit = "bp"'),
        ("matrix", MATRIX.replace("0.0074", "0.74"), 'row 3, column "5Y": 0.74 is no normal'),
        ("matrix", MATRIX.replace("0.0074", ""), 'row 3, column "5Y": the quote is missing'),
        ("matrix", MATRIX.replace("0.0074", "0.00074"), 'row 3, column "5Y": .*neighbours'),
        ("matrix", MATRIX.replace("74,0.0071", "74,0.0121"), 'row 3, column "10Y": .*arbitrage'),
        ("matrix", MATRIX.replace("10Y,", "5Y,"), "row 4.*another quote"),
        ("matrix", MATRIX.replace(",2Y", ",6M"), 'column "6M".*whole years'),
        ("surface", SURFACE.replace("0.2", "2").replace("0.1", "1"), 'row 2, column "80%"'),
        ("surface", SURFACE.replace("0.183", "0.233"), 'row 3, column "100%": .*butterfly'),
        ("surface", SURFACE.replace("0.183", "0.093"), 'row 3, column "100%": .*arbitrage'),
        ("surface", SURFACE + "6Y" + ",0.12" * 5, 'row 5, column "100%": .*expiry before'),
        ("surface", SURFACE.replace("0.183", "n/a"), 'row 3, column "100%": the quote is missing'),
        ("surface", PRICES.replace("9.4,", "12.4,"), 'row 4, column "call": .*parity'),
        ("surface", PRICES.replace("call,put", "put,call"), "right way round"),
        ("surface", "expiry,strike,vol\n1,5000,0.2", "spot = "),
    ],
)
def test_a_bad_quote_is_named(esg_of, file, text, words):
    Path(f"{file}.csv").write_text(text)
    with pytest.raises(InputError, match=f"{file}.csv.*{words}"):
        esg_of(QUOTED)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (QUOTED + "rates.volatility = 0.01", "swaptions settle"),
        ('rates.model = "g2++"', "needs swaptions"),
        ('equity.model = "heston"', "needs options"),
        ('rates.swaptions = { file = "matrix.csv", tenors = [3] }', "no tenor of 3"),
        ('rates.swaptions = { file = "matrix.csv", quote = "lognormal" }', 'quote = "normal"'),
        (
            'rates.swaptions = { file = "matrix.csv", expiries = [1], tenors = [2] }',
            "Give mean_rev",
        ),
    ],
)
def test_bad_keys(esg_of, keys, words):
    with pytest.raises(InputError, match=words):
        esg_of(keys)
