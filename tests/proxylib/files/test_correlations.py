import numpy as np
import openpyxl
import pytest
from pytest import approx

from proxylib.errors import InputError
from proxylib.files import read_correlation
from proxylib.scenarios import Copula, repaired

NAMES = ["equity", "rate", "spread"]
MATRIX = np.array([[1, 0.25, -0.5], [0.25, 1, 0], [-0.5, 0, 1]])
WHOLE = ",equity,rate,spread\nequity,1,0.25,-0.5\nrate,0.25,1,0\nspread,-0.5,0,1\n"


@pytest.fixture
def read(tmp_path):
    def from_text(text, names=NAMES):
        (tmp_path / "c.csv").write_text(text)
        return read_correlation(tmp_path / "c.csv", names=names).to_numpy()

    return from_text


@pytest.mark.parametrize(
    "text",
    [
        WHOLE,
        "equity,rate,spread,risk\n1,,,equity\n0.25,1,,rate\n-0.5,0,1,spread\n",
        "Risk,Spread,Equity,Rate\nrate,0,0.25,1\nspread,1,-0.5,0\nequity,-0.5,1,0.25\n",
        ",equity,rate,spread\nequity,1\nrate,0.25,1\nspread,-0.5,0,1\n",
        ",equity,rate,spread\nequity,,25%,-50%\nrate,,,0%\nspread,,,\n",
        ",equity,rate,spread\nequity,100,25,-50\nrate,-,100,0\nspread,-,-,100\n",
        ";equity;rate;spread\nequity;1,000;0,250;(0,500)\nrate;;1,000;0,000\nspread;;;1,000\n",
        f"Correlations,,,\nAs at,2026,,\n\n{WHOLE}\nApproved in March,,,\n",
        "equity,1,,\nrate,0.25,1,\nspread,-0.5,0,1\n,equity,rate,spread\n",
        ",,Market,,Credit\n,,equity,rate,spread\nMarket,equity,1\n,rate,.25,1\nCredit,spread,-.5,0,1",
    ],
)
def test_as_people_save_it(read, text):
    assert read(text).tolist() == MATRIX.tolist()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",rate,s", ",rtae,s", 'cell C1: "rtae" .* Did you mean "rate"'),
        ("\nspread", "\nsprad", 'cell A4: "sprad" .* Did you mean "spread"'),
        ("\nspread,-0.5,0,1", "", "cells A2 to A3: the names lack spread"),
        ("0,1\n", "0,1\nlapse,0,0,0\n", 'cell A5: "lapse" is not among'),
        ("\nrate", "\nequity", 'cell A3: "equity" is in cell A2 too'),
        ("rate,0.25", "rate,0.35", r"cell C2 \(0.25\), equity with rate, disagrees .* B3 \(0.35\)"),
        ("0.25", "", "cell C2, equity with rate, has no number, and nor has cell B3"),
        ("0.25", "25", r"cell C2 \(25\).* not between -1 and 1"),
        ("0.25,1", "0.25,0.9", r"cell C3 \(0.9\).* should be 1"),
        ("1,0\n", "1,#REF!\n", 'cell D3: "#REF!" is not a number'),
        (",1", ",100", "looks like a decimal"),
    ],
)
def test_a_fault_is_named_by_its_cell(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(WHOLE.replace(old, new))


def test_a_signed_member_needs_a_signed_label(read):
    signed = ["-equity", "+rate", "spread"]
    with pytest.raises(InputError, match='"equity" is the member "-equity"'):
        read(WHOLE, signed)
    assert read(WHOLE.replace("equity", "-equity"), signed).tolist() == MATRIX.tolist()


def test_a_workbooks_cells_keep_their_letters(tmp_path):
    sheet = (book := openpyxl.Workbook()).active
    for row, cells in enumerate(
        [["", *NAMES], *([n, *r] for n, r in zip(NAMES, MATRIX, strict=True))], 5
    ):
        for column, cell in enumerate(cells, 3):
            sheet.cell(row, column, cell)
    book.save(tmp_path / "c.xlsx")
    assert read_correlation(tmp_path / "c.xlsx").to_numpy().tolist() == MATRIX.tolist()
    sheet["D8"] = 0.5
    book.save(tmp_path / "c.xlsx")
    with pytest.raises(InputError, match=r"cell F6 .* cell D8"):
        read_correlation(tmp_path / "c.xlsx")


def test_highams_own_example():
    repair = repaired(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]), "abc", "key")
    assert repair.nearest[0] == approx([1, 0.7607, 0.1573], abs=5e-5)
    assert repair.moves[-1] == ("a", "c", 0, approx(0.1573, abs=5e-5))
    assert Copula(correlation=repair.nearest) and repaired(MATRIX, NAMES, "key") is None


def test_a_correlation_of_one_is_drawn():
    levels = Copula(correlation=[[1, 1], [1, 1]]).draw(np.random.default_rng(0), 100, 2)
    assert levels[:, 0] == approx(levels[:, 1], abs=1e-4)


def test_one_decimal_among_percentages_is_refused(read):
    with pytest.raises(InputError, match=r"cell B4 \(-0.5\).* looks like a decimal"):
        read(",equity,rate,spread\nequity,100\nrate,25,100\nspread,-0.5,0,100\n")
