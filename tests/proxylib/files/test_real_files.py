"""Publishers' files, against values read from them by other means."""

import csv
from math import exp

import pandas as pd
import pytest
from pytest import approx

from proxylib.errors import InputError
from proxylib.files import (
    ReadOptions,
    read_curve,
    read_mortality,
    read_results,
    read_scenarios,
    read_series,
    read_table,
    read_triangle,
)

EIOPA = "curves/EIOPA_RFR_20201231_Term_Structures.xlsx"
BANK = "curves/GLC {} month end data_2016 to present.xlsx"
ONS = "mortality/nationallifetables3yearenglandandwales.xls"
ECB = "market/ECB Data Portal_20260706200507.csv"


@pytest.mark.parametrize(
    ("name", "column", "place", "first", "last"),
    [
        ("^GSPC.csv", None, 4, "2005-04-12", "2025-04-04"),
        ("BAA10Y.csv", None, 1, "1986-01-02", "2026-07-30"),
        ("DGS10.csv", None, 1, "1962-01-02", "2026-07-30"),
        ("DGS1.csv", None, 1, "2005-01-03", "2026-02-20"),
        ("VIXCLS.csv", None, 1, "1990-01-02", "2026-07-30"),
        ("daily-treasury-rates.csv", "10 Yr", 11, "2023-01-03", "2023-12-08"),
        ("Euro Stoxx 50 Futures Historical Data.csv", None, 1, "2010-07-18", "2024-06-19"),
        ("Italy 10-Year Bond Yield Historical Data.csv", None, 1, "2014-09-17", "2024-05-28"),
    ],
)
def test_a_series_has_every_value_in_its_file(real_data, name, column, place, first, last):
    path = real_data / "market" / name
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in list(csv.reader(file))[1:] if row[place]]
    dates = pd.to_datetime(
        [row[0] for row in rows], format="%m/%d/%Y" if " " in name or column else None
    )
    expected = sorted(zip(dates, [float(row[place].replace(",", "")) for row in rows], strict=True))

    series = read_series(path, column=column)

    assert list(zip(series["date"], series["value"], strict=True)) == expected
    assert list(series["date"].iloc[[0, -1]]) == [pd.Timestamp(first), pd.Timestamp(last)]


@pytest.mark.parametrize(("country", "first"), [("DE", "1990-01-31"), ("IT", "1991-03-31")])
def test_ragged_rows_of_the_ecb(real_data, country, first):
    dates = read_series(real_data / ECB, country=country)["date"]
    assert list(dates) == list(pd.date_range(first, "2026-05-31", freq="ME"))


def test_a_file_of_many_series_asks_which(real_data):
    with pytest.raises(InputError, match="column"):
        read_series(real_data / ECB)


def test_eiopa_curve(real_data):
    rates = read_curve(real_data / EIOPA, country="Euro").set_index("term")["rate"]
    assert list(rates.index) == list(range(1, 151))
    assert list(rates[[1, 10, 150]]) == approx([-0.00623, -0.00367, 0.03099], abs=1e-12)


@pytest.mark.parametrize(
    ("kind", "term", "percent"),
    [
        ("Nominal", 1, -0.150365),
        ("Nominal", 10, 0.230777),
        ("Nominal", 25, 0.796401),
        ("Real", 10, -2.981788),
    ],
)
def test_bank_of_england_rates_become_annual_decimals(real_data, kind, term, percent):
    curve = read_curve(real_data / BANK.format(kind), date="2020-12-31")
    assert curve.set_index("term")["rate"][term] == approx(exp(percent / 100) - 1, abs=1e-8)


def test_par_yields_are_not_taken_for_spot_rates(real_data):
    with pytest.raises(InputError, match="par"):
        read_curve(real_data / "market/daily-treasury-rates.csv", date="2023-12-08")


def test_ons_table(real_data):
    table = read_mortality(real_data / ONS, ReadOptions(sheet="2015-2017"))
    rates = table.set_index(["sex", "age"])["qx"]
    assert (rates["male", 65], rates["female", 65]) == approx((0.012019, 0.007674))
    assert list(rates["male"].index) == list(rates["female"].index) == list(range(101))


@pytest.mark.parametrize(
    ("name", "sex", "q65", "oldest"),
    [
        ("t1605", "female", 0.01029, 111),
        ("t1606", "male", 0.01696, 109),
        ("t2360", "male", 0.014243, 120),
    ],
)
def test_xtbml(real_data, name, sex, q65, oldest):
    table = read_mortality(real_data / f"mortality/{name}.xml", sex=sex)
    assert table.set_index("age")["qx"][65] == q65
    assert table["age"].max() == oldest


@pytest.mark.parametrize("name", ["C123456.PRO", "C123456.rpt"])
def test_prophet_model_points(real_data, name):
    points = read_table(real_data / "prophet" / name)
    assert list(points["SUM_ASSURED"]) == [540_000, 250_000.5, 480_000]
    assert list(points["SEX"]) == ["F", "M", "F"]
    if name.endswith("PRO"):
        assert points["PAID_TO_DATE"].iloc[0] == pd.Timestamp("2022-03-11")


def test_prophet_data_end_at_the_first_unmarked_row(real_data):
    assert list(read_table(real_data / "prophet/footer.rpt")["AGE"]) == [30, 25]
    table = read_mortality(real_data / "prophet/my_table.fac")
    assert table.groupby("sex")["qx"].agg(list).to_dict() == {
        "male": [0.1] * 10,
        "female": [0.11] * 10,
    }


def test_the_triangle_gives_the_published_reserve(real_data):
    long = read_triangle(real_data / "triangles/mw2008.csv")
    paid = long.pivot(index="origin", columns="lag", values="value")
    latest = paid.ffill(axis=1)[9].sum()
    for lag in range(2, 10):
        factor = paid[lag].sum() / paid[lag - 1][paid[lag].notna()].sum()
        paid[lag] = paid[lag].fillna(paid[lag - 1] * factor)
    assert paid[9].sum() - latest == approx(2_237_826.107, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "rows"), [("train", 32_768), ("validation", 256), ("nested", 129), ("base", 1)]
)
def test_internal_model_runs(real_data, name, rows):
    folder = real_data / "dav-portfolio-1"
    scenarios = read_scenarios(folder / f"{name}_input.csv")
    results = read_results(folder / f"{name}_result.csv", scenarios.index)
    assert scenarios.shape == (rows, 13)
    assert list(results["o1"]) == approx(list(pd.read_csv(folder / f"{name}_result.csv")["o1"]))
