"""The shared ways of finding a table, its columns and their meaning, on layouts made up here."""

import gzip
import importlib.util
import zipfile
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from proxylib.digests import digest
from proxylib.errors import InputError
from proxylib.files import ReadOptions, read_kind, read_scenarios, understood
from proxylib.firm import CarrierSettings
from proxylib.review import reserve_risk
from proxylib.study import load_study


@pytest.fixture
def read(here):
    def of(kind, text, name="file.csv", **keys):
        if text is not None:
            Path(name).write_bytes(text.encode() if isinstance(text, str) else text)
        own = {key: keys.pop(key) for key in list(keys) if key in ReadOptions.model_fields}
        return read_kind(kind, name, ReadOptions(**own), **keys)

    return of


def pairs(series):
    return {str(day.date()): value for day, value in series.to_numpy()}


@pytest.mark.parametrize(
    "text",
    [
        "Rates\n\nDate,Level\n,(index)\n2024-03-31,1.5\n2024-06-30,2.5\nSource: a bank\n",
        ",Level\nUnit,Index\nObservations,2\nSeries ID,A1\n2024-03-31,1.5\n2024-06-30,2.5\n",
        "Title,Level\nReleased,18-02-2026\nNotes,\n2023,9\n2024 Q1,1.5\n2024 Q2,2.5\n",
        "Datum;Stängningskurs;Volym\n31 mars 2024;1,5;7\n30 juni 2024;2,5;8\n",
        "Fecha;Apertura;Último\n31 de marzo de 2024;1;1,5\n30 de junio de 2024;2;2,5\n",
        "Okres\tWartość\n2024M03\t1,5\n2024M04\t…\n2024M06\t2,5\n\nUwagi do danych\n",
        "A title, with commas\n\n  Date      Level\n  2024-03-31  1.5\n  2024-06-30  2.5\n",
        "2024-03-31,1.5\n2024-06-30,2.5\n",
    ],
)
def test_one_series_in_many_layouts(read, text):
    assert pairs(read("series", text)) == {"2024-03-31": 1.5, "2024-06-30": 2.5}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,x\n2024-13-01,1\n2024-01-02,2\n2024-01-03,3\n", "row 2.*not a date"),
        ("date,x\n2024-01-01,1\n2024-01-02,2\nyesterday,3\n", "row 4.*not a date"),
        ("date,x\n,1\n2024-01-02,2\n2024-01-03,3\n", "row 2.*not a date"),
        ("date,x\n2024-01-01,1,234.5\n2024-01-02,2\n", "no name in the header"),
        ("date,a,date,b\n2024-01-01,1,2024-01-02,2\n", 'two columns are named "date"'),
    ],
)
def test_a_damaged_row_is_not_taken_for_a_remark(read, text, words):
    with pytest.raises(InputError, match=words):
        read("series", text)


def test_a_row_of_units_that_changes_the_numbers_is_not_dropped(here):
    Path("file.csv").write_text("id,equity\n,%\n1,12\n2,-30\n")
    with pytest.raises(InputError, match='"equity" is in "%"'):
        read_scenarios("file.csv")


@pytest.mark.parametrize("ids", [["x"], ["x", "y", "z"], ["term", "whole life"]])
def test_a_row_that_is_named_like_a_column_is_data(here, ids):
    Path("file.csv").write_text("id,a,b\n" + "".join(f"{one},1,2\n" for one in ids))
    assert read_scenarios("file.csv").index.tolist() == ids


STACKED = "Base\nterm,rate\n1,0.01\n2,0.02\n3,0.03\n\nShocked\nterm,rate\n1,0.04\n2,0.05\n3,0.06\n"
ABREAST = "term,rate,,term,rate\n1,0.01,,1,0.04\n2,0.02,,2,0.05\n3,0.03,,3,0.06\n"


@pytest.mark.parametrize("text", [STACKED, ABREAST])
def test_several_tables_are_listed_and_chosen(read, text):
    with pytest.raises(InputError, match=r"2 tables: \(1\) .*\(2\) .*--table-number 1"):
        read("curve", text)
    assert list(read("curve", text, table_number=2)["rate"]) == [0.04, 0.05, 0.06]


def test_a_sheet_of_notes_and_a_readme_are_passed_over(read):
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame({"About": ["These rates are made up."]}).to_excel(book, sheet_name="Vorwort")
        pd.DataFrame({"Laufzeit": [1, 2], "Zins": [0.01, 0.02]}).to_excel(book, index=False)
    with zipfile.ZipFile("all.zip", "w") as archive:
        archive.write("book.xlsx", "rates/book.xlsx")
        archive.writestr("README.txt", "a,b\n1,2\n")
    assert list(read("curve", None, "all.zip")["rate"]) == [0.01, 0.02]
    with zipfile.ZipFile("all.zip", "a") as archive:
        archive.writestr("other.csv", "term,rate\n1,0.03\n")
    with pytest.raises(InputError, match="--member"):
        read("curve", None, "all.zip")
    assert list(read("curve", None, "all.zip", member="other.csv")["rate"]) == [0.03]
    assert len(read("curve", gzip.compress(b"term,rate\n1,0.03\n"), "file.gz")) == 1


def test_a_part_of_a_word_picks_nothing(read):
    text = "date,Cyprus 1.5,Russia 5 Yr\n2024-01-02,1,2\n"
    assert read("series", text, column="5")["value"][0] == 2
    with pytest.raises(InputError, match='no column "rus"'):
        read("series", text, column="rus")


def test_roles_rows_and_units_in_a_study_as_in_flags(study, proxyflow):
    Path("curve.csv").write_text("kind,n,r\nbase,730,210\nbase,3650,250\nup,730,310\nEnd of file\n")
    flags = "--where", "kind=base", "--role", "term=n", "--units", "term=days", "--units", "rate=bp"
    found = proxyflow("read", "curve", "curve.csv", *flags, "--json").json
    assert found["rows"] == [[2, 0.021], [10, 0.025]]
    assert any("from days to years" in line for line in found["understood"])
    keys = 'where.kind = "base"\nrole.term = "n"\nunits = { term = "days", rate = "bp" }'
    loaded = load_study(
        study(add=f'[curve]\nfile = "curve.csv"\nultimate_forward_rate = 0.03\n{keys}')
    )
    assert list(loaded.liquid.rates) == [0.021, 0.025]
    assert any("left out as a footer" in doubt for doubt in loaded.doubts())


def test_options_that_are_not_given_are_in_no_digest():
    released = dict.fromkeys(
        ["sheet", "encoding", "separator", "decimal", "date_order", "header_row"]
    )
    assert digest(ReadOptions()) == digest(released)


@pytest.mark.parametrize(
    ("head", "values", "unit"),
    [
        ("qx (‰)", (9, 10, 11), None),
        ("1000qx", (9, 10, 11), None),
        ("Quotient de mortalité pour 100 000", (900, 1000, 1100), None),
        ("qx", (9, 10, 11), "per-mille"),
        ("rate", (0.991, 0.99, 0.989), "survival"),
        ("Überlebende", (1000, 991, 981.09, 970.298), None),
    ],
)
def test_mortality_is_converted_where_certain_and_asked_where_not(read, head, values, unit):
    text = f"Âge;{head}\n" + "".join(f"{64 + at} ans;{one:.4f}\n" for at, one in enumerate(values))
    if unit:
        with pytest.raises(InputError, match=f'--units "rate={unit}"'):
            read("mortality", text)
    with understood() as notes:
        found = read("mortality", text, sex="male", units={"rate": unit} if unit else {})
    assert list(found["qx"]) == approx([0.009, 0.01, 0.011], abs=1e-7)
    assert any(notes.values())


def test_a_statistics_offices_table_of_both_sexes(read):
    rows = "".join(f"{age} Jahre;0,0{age};e;9{age};e;0,00{age};e\n" for age in (64, 65))
    head = "Tafel\n;männlich;;;;weiblich;\n;Sterbewahrscheinlichkeit [q(x)];;Überlebende [l(x)];;"
    head += (
        "Sterbewahrscheinlichkeit [q(x)];\n;Ziffer;Ziffer;Anzahl;Anzahl;Ziffer;Ziffer\n2020/22\n"
    )
    found = read("mortality", head + rows + "__________\n© Amt, 2025\n")
    assert found.groupby("sex")["qx"].max().to_dict() == {"male": 0.065, "female": 0.0065}


def test_in_spanish_m_is_for_women(read):
    found = read("mortality", "edad,sexo,qx\n65,H,0.012\n65,M,0.007\n")
    assert dict(zip(found["sex"], found["qx"], strict=True)) == {"male": 0.012, "female": 0.007}


def test_one_triangle_by_quarters_dates_and_lags(read):
    paid = [[100, 180, 215, 230, 234], [110, 205, 240, 259], [95, 168, 204], [120, 221], [130]]
    quarters = ["2023Q1", "2023Q2", "2023Q3", "2023Q4", "2024Q1"]
    rows = [row + [None] * (5 - len(row)) for row in paid]
    wide = pd.DataFrame(
        rows, pd.Index(quarters, name="Anfalljahr"), [f"{3 * n}m" for n in range(1, 6)]
    )
    long = "AccidentQuarter,ValuationDate,Paid\n" + "".join(
        f"{quarters[at]},{pd.Period(quarters[at + lag]).end_time:%Y%m%d},{value}\n"
        for at, row in enumerate(paid)
        for lag, value in enumerate(row)
    )
    one, other = read("triangle", wide.to_csv()), read("triangle", long)
    pd.testing.assert_frame_equal(one, other, check_dtype=False)
    assert reserve_risk(one).reserve == approx(269.015, abs=1e-3)


def test_a_workbook_that_only_the_second_reader_opens(read, real_data, monkeypatch):
    from python_calamine import CalamineError

    from proxylib.files import _workbook

    data = (real_data / "mortality/nationallifetables3yearenglandandwales.xls").read_bytes()
    first = read("mortality", data, "file.xls", sheet="2015-2017")

    class Refusing:
        def from_filelike(_):
            raise CalamineError("the order of its directory")

    monkeypatch.setattr(_workbook, "CalamineWorkbook", Refusing)
    pd.testing.assert_frame_equal(read("mortality", None, "file.xls", sheet="2015-2017"), first)
    with pytest.raises(InputError, match="damaged"):
        read("mortality", data[:3000], "file.xls")


@pytest.mark.slow
def test_every_table_of_the_society_of_actuaries():
    """Each is read with the file's own values, or refused for a reason that its XML bears out."""
    tally = Counter()
    for path in Path(importlib.util.find_spec("pymort").origin).parent.rglob("*.xml"):
        root = ElementTree.parse(path).getroot()
        content, name = root.findtext(".//ContentType"), root.findtext(".//TableName")
        plain = [t for t in root.iterfind("Table") if t.find("Values/Axis/Y") is not None]
        try:
            rates = read_kind("mortality", path).groupby("age")["qx"].first()
        except InputError as error:
            is_mortality = any(w in content for w in ("Mortality", "CSO", "Life", "ADB"))
            reasons = {
                f'holds "{content}"': not is_mortality,
                "abridged": "Abridged" in name,
                "is named": "actor" in name or "Remarriage" in name,
                "--table-number 1": len(root.findall("Table")) > 1,
                "--where": not plain,
                "below the survivors of the next age": content == "Life Table",
            }
            assert any(words in str(error) and holds for words, holds in reasons.items()), error
            tally["refused"] += 1
            continue
        own = pd.Series({int(y.get("t")): float(y.text or "nan") for y in plain[-1].iter("Y")})
        own = 1 - own.shift(-1) / own if own.max() > 1 else own
        np.testing.assert_allclose(rates, own[rates.index], err_msg=str(path))
        tally["read"] += 1
    assert tally["read"] > 1700


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("Verfall;1Y;5Y\n1Y;0,007;0,008\n2Y;0,009;0,01\n", {}),
        ("Tenor / expiry,1 year,2 years\n1,0.007,0.009\n5,0.008,0.01\n", {}),
        (
            "a,b,c\n12,1,70\n12,5,80\n24,1,90\n24,5,100\n",
            {
                "role": {"expiry": "a", "tenor": "b", "volatility": "c"},
                "units": {"expiry": "months", "volatility": "bp"},
            },
        ),
    ],
)
def test_quotes_have_roles_and_units_too(read, text, keys):
    expected = [[1, 1, 0.007], [1, 5, 0.008], [2, 1, 0.009], [2, 5, 0.01]]
    assert read("swaptions", text, **keys).to_numpy().tolist() == expected


def test_no_kind_of_named_file_hides_an_option():
    def kinds(parent):
        return [one for child in parent.__subclasses__() for one in (child, *kinds(child))]

    assert CarrierSettings in kinds(ReadOptions)
    for kind in kinds(ReadOptions):
        assert not any(callable(field.default) for field in kind.model_fields.values())


def test_one_of_two_matrices_is_chosen_like_any_table(read):
    text = "Base\n,a,b\na,1,0.2\nb,0.2,1\n\nStressed\n,a,b\na,1,0.7\nb,0.7,1\n"
    with pytest.raises(InputError, match=r"2 tables.*Stressed.*--table-number 1"):
        read("correlation", text)
    found = [read("correlation", text, table_number=n).loc["a", "b"] for n in (1, 2)]
    assert found == [0.2, 0.7]
