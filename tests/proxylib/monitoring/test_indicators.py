import datetime

import numpy as np
import pandas as pd
import pytest
from pydantic import TypeAdapter
from pytest import approx

from proxylib.errors import InputError
from proxylib.monitoring.daily import Indicator, MonitorSettings, probable_zone, read_markets
from proxylib.scenarios import Driver

DATE = datetime.date(2019, 12, 31)
INDEX, RATE = Driver(stress="relative", base=100), Driver(base=0.02)
ECB = "ECB Data Portal_20260706200507.csv"


def read(folder, driver, parts, date=DATE, until=None):
    indicator = TypeAdapter(Indicator).validate_python(parts)
    since = datetime.date(1950, 1, 1)
    return read_markets(
        {"x": indicator}, {}, {"x": driver}, folder, since=since, date=date, until=until
    )


@pytest.fixture
def prices():
    days = pd.bdate_range("2012-01-02", "2020-06-30", name="date")
    walks = np.random.default_rng(0).normal(0, 0.01, (len(days), 2)).cumsum(axis=0)
    return pd.DataFrame(np.exp(walks) * [5000, 2], days, ["a", "b"])


def test_a_basket_is_held_from_the_studys_date(prices, here):
    prices.to_csv("p.csv")
    parts = [{"file": "p.csv", "column": c, "weight": w} for c, w in (("a", 0.7), ("b", 0.3))]
    units = np.array([70, 30]) / prices.loc["2019-12-31"]
    assert read(here, INDEX, parts).levels["x"]["2020-05-15"] == approx(
        units @ prices.loc["2020-05-15"]
    )


def test_a_curves_mean_is_the_papers_rate_factor(prices, here):
    zero = pd.DataFrame({"1": prices["b"], "2": prices["b"] ** 0.5 + 1})
    zero.to_csv("p.csv")
    levels = read(here, RATE, {"file": "p.csv", "columns": ["1", "2"], "unit": "percent"}).levels
    bonds = np.exp(-zero / 100 * [1, 2])
    factor = -np.mean(np.log(bonds.loc["2020-05-15"] / bonds.loc["2019-12-31"]) / [1, 2])
    assert levels["x"]["2020-05-15"] - 0.02 == approx(factor)


def test_the_zone_is_past_quantiles_and_sees_no_later_price(prices, here):
    def zone():
        prices.to_csv("p.csv")
        markets = read(here, INDEX, {"file": "p.csv", "column": "a"})
        return probable_zone(markets, {"x": INDEX}, MonitorSettings(probability=0.9), DATE)

    past = prices["a"][:"2019-12-31"].to_numpy()
    low, high = np.quantile(past[65:] / past[:-65] - 1, [0.05, 0.95])
    before = zone()
    assert low - 0.01 < before.low[0] <= low < high <= before.high[0] < high + 0.01
    prices.loc["2020":, "a"] *= np.exp(-0.01 * np.arange(130))
    assert zone() == before


def test_italy_less_germany_on_calendars_that_differ(real_data):
    italy = {"file": "Italy 10-Year Bond Yield Historical Data.csv", "unit": "percent"}
    germany = {"file": ECB, "country": "Germany", "unit": "percent", "weight": -1}
    with pytest.raises(InputError, match="has a gap: no price after 2019-12-31"):
        read(real_data / "market", RATE, [italy, germany], until=datetime.date(2020, 6, 30))
    markets = read(real_data / "market", RATE, [italy, germany | {"max_age_days": 35}])
    rome = pd.read_csv(real_data / "market" / italy["file"], index_col=0)["Price"]
    berlin = pd.read_csv(real_data / "market" / ECB, index_col=0).filter(like=".DE.").iloc[:, 0]
    move = rome["03/17/2020"] - rome["12/30/2019" if "12/31/2019" not in rome else "12/31/2019"]
    move -= berlin["2020-02-29"] - berlin["2019-12-31"]
    assert markets.levels["x"]["2020-03-17"] == approx(0.02 + move / 100)
    assert (markets.carried["2020-03-17"], markets.days.day_of_week.max()) == ("x", 4)
    assert "before the other series" in markets.doubts[0]


@pytest.mark.parametrize(
    ("file", "driver"),
    [("^GSPC", INDEX), ("VIXCLS", INDEX), ("Euro Stoxx 50 Futures Historical Data", INDEX)]
    + [(name, RATE) for name in ("DGS10", "DGS1", "BAA10Y")],
)
def test_no_real_crash_is_taken_for_a_fault(real_data, file, driver):
    unit = "percent" if driver is RATE else "level"
    markets = read(real_data / "market", driver, {"file": f"{file}.csv", "unit": unit})
    assert markets.levels["x"]["2019-12-31":].notna().all()


def gap(series):
    return series.drop(series["2020-02-04":"2020-02-14"].index)


def scaled(factor, start, end="2030"):
    return lambda series: series.mask(
        (series.index >= start) & (series.index <= end), series * factor
    )


@pytest.mark.parametrize("driver", [INDEX, RATE])
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (gap, "gap: no price after 2020-02-03 until 2020-02-17"),
        (lambda s: pd.concat([s, s["2020-03-02":"2020-03-02"]]), "duplicate date"),
        (scaled(0.01, "2020-04-01"), "change its unit on 2020-04-01"),
        (scaled(100, "2015-04-01"), "change its unit on 2015-04-01"),
        (scaled(10, "2020-04-01", "2020-04-01"), "implausible jump on 2020-04-01"),
        (scaled(3, "2020-06-30"), "implausible jump on 2020-06-30"),
        (lambda s: s["2020":], "no price on or before 2019-12-31"),
    ],
)
def test_a_fault_is_named(prices, here, driver, spoil, words):
    spoil(prices["b"]).to_csv("p.csv")
    with pytest.raises(InputError, match=f"indicators.x: .*p.csv.*{words}"):
        read(here, driver, {"file": "p.csv", "unit": "percent"})


def test_a_real_jump_can_be_vouched_for_and_a_wrong_unit_cannot(prices, here):
    scaled(3, "2020-06-30")(prices["b"]).to_csv("p.csv")
    part = {"file": "p.csv", "real_jumps": ["2020-06-30"]}
    assert read(here, RATE, part | {"unit": "percent"}).days[-1] == pd.Timestamp("2020-06-30")
    for unit in ("level", "bp"):
        with pytest.raises(InputError, match="Is its unit right"):
            read(here, RATE, part | {"unit": unit})
