"""A table as people save it reads as the clean one does, or is refused with the reason."""

import csv
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from proxylib.errors import InputError
from proxylib.files import (
    ReadOptions,
    read_curve,
    read_forecasts,
    read_mortality,
    read_results,
    read_scenarios,
    read_series,
    read_table,
    read_triangle,
    write_csv,
)

# Separator, decimal mark and thousands mark.
LOCALES = [
    (",", ".", ""),
    (",", ".", ","),
    (";", ",", ""),
    (";", ",", "."),
    (";", ",", "\N{NO-BREAK SPACE}"),
    (";", ".", "'"),
    ("\t", ".", ","),
    ("\t", ",", ""),
    ("|", ".", ""),
]


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@given(
    cents=st.lists(st.integers(-(10**11), 10**11), min_size=2, max_size=12),
    locale=st.sampled_from(LOCALES),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    habits=st.sets(st.sampled_from(["brackets", "title", "gaps", "capitals", "padding"])),
    order=st.randoms(use_true_random=False),
)
def test_results_in_any_locale(
    tmp_path_factory, cents, locale, encoding, newline, quoting, habits, order
):
    separator, decimal, thousands = locale

    def shown(value):
        text = f"{abs(value) / 100:,.2f}".translate({ord(","): thousands, ord("."): decimal})
        return text if value >= 0 else f"({text})" if "brackets" in habits else f"-{text}"

    rows = [[number, shown(value)] for number, value in enumerate(cents, 1)]
    order.shuffle(rows)
    if "gaps" in habits:
        rows.insert(1, [])
    rows.insert(0, [" SCENARIO", "Réserve  "] if "capitals" in habits else ["scenario", "réserve"])
    if "title" in habits:
        rows = [["Year-end results"], [], *rows]
    if "padding" in habits:
        rows = [row + [""] * (4 - len(row)) for row in rows]
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=newline, quoting=quoting).writerows(rows)
    path = tmp_path_factory.getbasetemp() / "results.csv"
    path.write_bytes(text.getvalue().encode(encoding))

    results = read_results(path, pd.RangeIndex(1, len(cents) + 1), ["réserve"])

    assert list(results["réserve"]) == [value / 100 for value in cents]


@given(st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=20))
def test_what_is_written_reads_back_to_the_last_bit(tmp_path_factory, values):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    write_csv(pd.DataFrame({"scenario": range(1, len(values) + 1), "a": values}), path)
    assert list(read_scenarios(path, ["a"])["a"]) == values


@given(st.binary(max_size=200) | st.text('ab1,;."\n\t(%-', max_size=60).map(str.encode))
def test_any_bytes_are_read_or_refused(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "anything.csv"
    path.write_bytes(data)
    try:
        assert len(read_table(path).columns)
    except InputError as error:
        assert "anything.csv" in str(error)


@pytest.mark.parametrize("kind", ["xlsx", "parquet"])
def test_workbooks_and_parquet(tmp_path, kind):
    table = pd.DataFrame({"Scenario": [3, 1, 2], "equity": [0.25, -0.5, 1e-5]})
    path = tmp_path / f"table.{kind}"
    if kind == "xlsx":
        table.to_excel(path, index=False, startrow=3, startcol=1)
    else:
        table.to_parquet(path)
    assert read_scenarios(path)["equity"].to_dict() == {3: 0.25, 1: -0.5, 2: 1e-5}


def test_percent_signs(saved):
    stresses = read_scenarios(saved("id;equity\n1;12,5%\n2;(3,0%)\n"))
    assert list(stresses["equity"]) == [0.125, -0.03]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("scenario,bel\n1,5\n2,#N/A\n", ["row 3", '"bel"', "#N/A"]),
        ("scenario,bel\n1,5\n2,\n", ["row 3", '"bel"']),
        ("scenario,bel\n1,5\n2,6\n1,7\n", ["row 4", '"scenario"']),
        ("scenario,bel\n1,5\n2,6\n9,7\n", ["row 4", "9"]),
        ("scenario,bel\n1,5\n", ["2"]),
        ("scenario,bell\n1,5\n2,6\n", ['"bel"', "bell"]),
        ("bel\n5\n6\n", ["id"]),
        ("scenario;bel\n1;1,234\n2;5,678\n", ["--decimal"]),
        ("", ["empty"]),
    ],
)
def test_bad_results_are_named(saved, text, words):
    with pytest.raises(InputError) as refusal:
        read_results(saved(text), pd.Index([1, 2]), ["bel"])
    assert all(word in str(refusal.value) for word in ["table.csv", *words]), refusal.value


def test_a_constant_driver_is_named(saved):
    with pytest.raises(InputError, match=r'table\.csv.*"b"'):
        read_scenarios(saved("scenario,a,b\n1,1,0\n2,2,0\n3,3,0\n"), varying=True)


def test_an_option_settles_an_ambiguous_date(saved):
    path = saved("date,level\n01/02/2020,1\n03/04/2020,2\n")
    with pytest.raises(InputError, match="--date-order"):
        read_series(path)
    assert list(read_series(path, ReadOptions(date_order="dmy"))["date"].dt.month) == [2, 4]


def test_a_curve_in_doubtful_units_is_refused_until_they_are_given(saved):
    path = saved("term,rate\n1,0.2\n2,0.4\n")
    with pytest.raises(InputError, match="unit"):
        read_curve(path)
    rates = read_curve(path, unit="percent", compounding="continuous")["rate"]
    np.testing.assert_allclose(rates, np.expm1([0.002, 0.004]))


def test_a_mortality_table_may_end_early_but_not_skip_a_rate(saved):
    assert len(read_mortality(saved("age,male,female\n99,0.3,0.2\n100,,0.3\n"))) == 3
    with pytest.raises(InputError, match='row 2, column "male"'):
        read_mortality(saved("age,male,female\n99,,0.2\n100,0.4,0.3\n"))


def test_a_wide_triangle_is_the_long_one(saved):
    wide = read_triangle(saved("origin,1,2,3\n2001,10,15,17\n2002,11,18,\n2003,12,,\n"))
    cells = "2001,1,10\n2001,2,15\n2001,3,17\n2002,1,11\n2002,2,18\n2003,1,12\n"
    long = read_triangle(saved("origin,lag,paid\n" + cells))
    assert wide.to_numpy().tolist() == long.to_numpy().tolist()
    assert list(wide["value"]) == [10, 15, 17, 11, 18, 12]


def test_limits(saved, tmp_path):
    with pytest.raises(InputError, match="5,000"):
        read_table(saved(",".join(f"c{n}" for n in range(5001)) + "\n" + "1," * 5000 + "1\n"))
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(3 * 10**9)
    with pytest.raises(InputError, match="limit"):
        read_table(tmp_path / "large.csv")
    with zipfile.ZipFile(tmp_path / "large.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/workbook.xml", "")
        book.filelist[0].file_size = 2 * 10**9
    with pytest.raises(InputError, match="limit"):
        read_table(tmp_path / "large.xlsx")


def test_forecasts_may_have_their_quantiles_before_their_dates(tmp_path):
    (path := tmp_path / "forecasts.csv").write_text(
        "95%,5%,outcome,date\n" + "".join(f"2,-2,0.{n},2020-01-1{n}\n" for n in range(6))
    )
    assert read_forecasts(path).iloc[-1].to_dict() == {"outcome": 0.5, 0.95: 2, 0.05: -2}
