"""What titles, footers, languages and padding say about the same numbers."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from proxyflow.cli import main
from proxylib.errors import InputError
from proxylib.files import ReadOptions, read_kind

PAID = pd.DataFrame(
    [[100, 80, 35, 15], [110, 95, 0, np.nan], [95, 73, np.nan, np.nan], [120, *[np.nan] * 3]],
    pd.Index(range(2020, 2024), name="AY"),
    range(1, 5),
)
SUMS = PAID.cumsum(axis=1)
LONG = "".join(f"{y},{y + n - 1},{v}\n" for (y, n), v in SUMS.stack().dropna().items())


@pytest.fixture
def read(tmp_path):
    def of(kind, text, **keys):
        (tmp_path / "file.csv").write_text(text, encoding="utf-8")
        own = {key: keys.pop(key) for key in list(keys) if key in ReadOptions.model_fields}
        return read_kind(kind, tmp_path / "file.csv", ReadOptions(**own), **keys)

    return of


@pytest.mark.parametrize(
    "text",
    [
        "Incremental paid\n" + PAID.fillna(0).to_csv(),
        SUMS.fillna(0).to_csv(),
        SUMS.T.rename_axis("Development year").to_csv(),
        SUMS.T.fillna(0).to_csv(),
        SUMS.ffill(axis=1).to_csv(),
        SUMS.set_axis(["At the end", *(f"{n} years later" for n in (1, 2, 3))], axis=1).to_csv(),
        SUMS.rename(lambda year: f"{year}/{year - 1999}").to_csv(),
        SUMS.T.set_axis(
            ["At the end", "One year later", "Two years later", "3 years later"]
        ).to_csv(),
        PAID.assign(Total=PAID.sum(axis=1)).to_csv() + "\nNote: amounts are incremental\n",
        "Schadejaar,Boekjaar,Betaald\n" + LONG,
    ],
)
def test_one_triangle(read, text):
    expected = [[*key, value] for key, value in SUMS.stack().dropna().items()]
    assert read("triangle", text).to_numpy().tolist() == expected


def test_zeros_after_quarterly_lags_of_yearly_origins(read):
    rows = [[100 + lag if lag < 12 - 4 * at else 0 for lag in range(12)] for at in range(3)]
    text = pd.DataFrame(rows, range(2021, 2024), range(3, 37, 3)).to_csv()
    assert read("triangle", text).groupby("origin")["lag"].max().tolist() == [12, 8, 4]


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("Zero curve, maturities in months\nTerm,Rate (%)\n12,2\n24,3\n", 0.03),
        ("Term,Rate\n12,0.2\n24,0.3\n\nTerm in months; rates in percent\n", 0.003),
        ("Maturities from 3 months; 95% cover\nTerm,Rate\n1,0.02\n2,0.03\n", 0.03),
        ("Continuously compounded\nTerm,Rate\n1,0.02\n2,0.03\n", np.expm1(0.03)),
        ("Semi-annual compounding\nTerm,Rate\n1,0.02\n2,0.03\n", 0.030225),
        ("Term,Rate (% semi-annual)\n1,2\n2,3\n", 0.030225),
        ("Term,Rate,Compounding\n1,0.02,Continuous\n2,0.03,Continuous\n", np.expm1(0.03)),
        ("Updated continuously\nTerm,Rate\n1,0.02\n2,0.03\n", 0.03),
        ("Laufzeit;Zins (stetig) in %\n1;2,0\n2;3,0\n", np.expm1(0.03)),
        ("Plazo;Tipo\ndías;pb\n365;200\n730;300\n", 0.03),
    ],
)
def test_one_curve(read, text, rate):
    assert read("curve", text).iloc[-1].tolist() == approx([2, rate])


@pytest.mark.parametrize(
    "text",
    [
        "Leeftijd,Geslacht,qx\n60,M,0.008\n60,V,0.005\n",
        "Edad,Sexo,qx\n60,V,0.008\n60,M,0.005\n",
        "Leeftijd,M,V\n60,0.008,0.005\n",
        "Edad,H,M\n60,0.008,0.005\n",
        "Age,Male,Female\n60,0.8,0.5\n61,0.9,0.6\n\nNote: rates are in percent\n",
        "90% of the standard table\nAge,Male,Female\n60,0.008,0.005\n",
        "Age,Male,Female,Unit\n60,8,5,per 1000\n61,9,6,per 1000\n",
        "Loadings in percent\nAge,Male,Female\n60,0.008,0.005\n",
        "Âge,Hommes (pour 10 000),Femmes (pour 10 000)\n60,80,50\n",
    ],
)
def test_one_mortality_table(read, text):
    found = read("mortality", text).query("age == 60").set_index("sex")["qx"]
    assert found.to_dict() == approx({"male": 0.008, "female": 0.005})


@pytest.mark.parametrize(
    "text",
    [
        "Jahr;Monat;Index\n2024;3;1,5\n2024;6;2,5\n",
        "Year,Month,Index\n2024,March,1.5\n2024,June,2.5\n",
        "Year,Quarter,Index\n2024,Q1,1.5\n2024,Q2,2.5\n",
        "Période;Valeur\n2024-T1;1,5\n2024-T2;2,5 (p)\n",
        "Month,Index\nMar-24,1.5\nJun-24,2.5\n",
        "Missing data are -99.99\nDate,Index\n2024-03,1.5\n2024-04,-99.99\n2024-06,2.5\n",
        "Perioden;Waarde\n2024MM03;1,5\n2024MM06;2,5\n",
        "Perioden;Waarde\n2024KW01;1,5\n2024KW02;2,5\n",
    ],
)
def test_one_series(read, text):
    found = read("series", text).astype(str).to_numpy().tolist()
    assert found == [["2024-03-31", "1.5"], ["2024-06-30", "2.5"]]


@pytest.mark.parametrize(
    ("kind", "text", "hint", "keys", "last"),
    [
        (
            "triangle",
            "Cumulative, from increments\n" + SUMS.to_csv(),
            "--cumulative",
            {"cumulative": True},
            120,
        ),
        ("triangle", "AY,Booked,Paid\n" + LONG, "lag=Booked", {"role": {"lag": "Booked"}}, 120),
        ("curve", "Looptijd,Swaprente (%)\n1,2\n2,2\n", "--par", {"par": True}, 0.02),
        ("curve", "Swap rates\nTerm,Rate\n1,2\n2,2\n", "--par", {"par": True}, 0.02),
        (
            "curve",
            "In percent\nTerm,Rate\n1,0.05\n2,0.1\n",
            '"percent"',
            {"unit": "percent"},
            0.001,
        ),
        (
            "curve",
            "Not continuously compounded\nTerm,Rate\n1,2\n2,3\n",
            '"annual"',
            {"compounding": "annual"},
            0.03,
        ),
        (
            "mortality",
            "Central death rates\nAge,Male\n90,0.2\n",
            "rate=central",
            {"units": {"rate": "central"}},
            1 - np.exp(-0.2),
        ),
        (
            "mortality",
            "Lapse rates\nAge,Male\n60,0.05\n",
            "rate=decimal",
            {"units": {"rate": "decimal"}},
            0.05,
        ),
        (
            "mortality",
            "Central rates per 1000\nAge,Male\n90,200\n",
            "rate=central",
            {"units": {"rate": "central"}},
            1 - np.exp(-0.2),
        ),
        ("curve", "Term,Rate\n1,200\n2,300\n", '"bp"', {"unit": "bp"}, 0.03),
        ("mortality", "Edad,Sexo,qx\n60,M,0.005\n", '"female"', {"sex": "female"}, 0.005),
    ],
)
def test_doubt_is_asked_about_and_the_suggestion_works(read, kind, text, hint, keys, last):
    with pytest.raises(InputError, match=hint):
        read(kind, text)
    assert read(kind, text, **keys).iloc[-1, -1] == approx(last)


@pytest.mark.parametrize(
    ("kind", "text", "words"),
    [
        ("mortality", "age,sex,qx\n60,M,0.008\n60,V,0.005\n", "Dutch"),
        ("mortality", "Mortality improvements\nAge,Male\n60,0.02\n61,0.019\n62,0.018\n", "title"),
        ("curve", "Taux forward 1 an\nMaturité;Taux (%)\n1;2,1\n2;2,2\n", "forward"),
        ("curve", "Laufzeit;Terminzins (%)\n1;2,1\n2;2,2\n", "forward"),
        ("curve", "Échéance;Taux à terme (%)\n1;2,1\n2;2,2\n", "forward"),
    ],
)
def test_what_is_something_else_is_refused(read, kind, text, words):
    with pytest.raises(InputError, match=words):
        read(kind, text)


def test_a_full_square_gets_a_warning(tmp_path, capsys):
    (SUMS.fillna(300) + np.arange(4)).to_csv(path := tmp_path / "square.csv")
    assert main(["reserve-risk", str(path)]) == 0
    assert "nothing is left to reserve for" in capsys.readouterr().err


def test_a_sex_that_is_not_recognised_gets_a_warning(tmp_path, capsys):
    (path := tmp_path / "table.csv").write_text(
        "Wiek;Mężczyźni;Kobiety\n60;0,008;0,004\n", "cp1250"
    )
    assert main(["read", "mortality", str(path)]) == 0
    assert "only one sex is found" in capsys.readouterr().err
