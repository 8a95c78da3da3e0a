"""Files in the layouts that publishers use. A refusal's suggestion is followed, and must work."""

import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from proxylib.study import load_study

SUGGESTED = re.compile(r"""(--[a-z-]+(?: "(?:[^"\\]|\\.)*"| \d+)?) \(in a study, """)


@pytest.fixture
def answer(proxyflow, here):
    """The JSON of a command, after following so many of its suggestions; and those."""
    shutil.copytree(Path(__file__).parent / "cases", here, dirs_exist_ok=True)

    def run(command, refusals=0):
        followed = []
        for _ in range(refusals):
            refusal = proxyflow(*shlex.split(command), *followed, code=2).err
            followed += shlex.split(SUGGESTED.search(refusal)[1])
        return proxyflow(*shlex.split(command), *followed, "--json").json, " ".join(followed)

    return run


def table(found):
    return pd.DataFrame(found["rows"], columns=found["columns"])


BOTH = {("male", 65): 0.0121, ("female", 65): 0.0068}
MORTALITY = [
    ("qx-qy.csv", "", BOTH),
    ("two-tables.csv", "--table-number 1", BOTH),
    ("alter.csv", "", BOTH),
    ("side-by-side.csv", "", BOTH),
    ("mujeres.xml", "", {("female", 65): 0.007}),
    ("hmd.txt", "--where Year=2022", {("male", 108): 0.48, ("male", 110): 1}),
    ("per-mille.csv", "", {("male", 65): 0.0072, ("female", 65): 0.0072}),
    ('three-tables.xml --column "Healthy Annuitant"', "", {("male", 65): 0.011}),
    ("three-tables.xml", "--table-number 1", {("male", 65): 0.008}),
    ("blend.xml --sex female", "", {("female", 65): 0.009}),
    ("mort-rate.csv", "", {("male", 65): 0.012, ("female", 65): 0.007}),
    ("lx.csv --sex male", "", {("male", 64): 0.01, ("male", 65): 0.0125}),
    ("lx-generations.csv --column 1960 --sex male", "", {("male", 64): 0.004}),
    ("lx-generations.csv --sex male", "--column 1960", {("male", 64): 0.004}),
]


@pytest.mark.parametrize(("file", "suggested", "rates"), MORTALITY)
def test_mortality(answer, file, suggested, rates):
    found, followed = answer(f"read mortality {file}", suggested.count("--"))
    read = table(found).set_index(["sex", "age"])["qx"]
    assert (followed, set(read.index.unique("sex"))) == (suggested, {sex for sex, _ in rates})
    assert dict(read[list(rates)]) == approx(rates)


@pytest.mark.parametrize(
    ("file", "rates"),
    [
        ("eiopa-old.xlsx --country PL", {1: 0.019}),
        ("eiopa-old.xlsx --country UK", {1: 0.011}),
        ("eiopa-old.xlsx --country China", {1: 0.034}),
        ("eiopa-new.xlsx --country GBP", {1: 0.041}),
        ('eiopa-new.xlsx --country "Czech Republic"', {1: 0.036}),
        ("eiopa.zip --country Euro", {1: 0.021}),
        ("tenor-days.csv", {0.0822: 0.031, 1: 0.032, 2: 0.033, 10: 0.035}),
        ("terms-unnamed.csv --column EUR", {1: 0.031, 3: 0.028}),
        ("terms-country.csv --country Euro", {1: 0.031, 3: 0.028}),
    ],
)
def test_curves(answer, file, rates):
    read = table(answer(f"read curve {file}")[0]).round({"term": 4}).set_index("term")["rate"]
    assert dict(read[list(rates)]) == approx(rates)


@pytest.mark.parametrize(
    ("file", "rows", "day", "value"),
    [
        ("bundesbank.csv", 17, "2024-01-02", 1.2002),
        ("msci-footer.xlsx", 12, "2024-12-28", 1277.25),
        ("boe-daily.xlsx --column 10", 14, "2025-01-02", 4.52),
        ("h15.csv --column Y10", None, "2024-01-02", 3.02),
        ("stooq-pl.csv", 2, "2024-01-03", 102.5),
    ],
)
def test_series(answer, file, rows, day, value):
    read = table(answer(f"read series {file}")[0]).set_index("date")["value"]
    assert (read[day], rows or len(read)) == (approx(value), len(read))


@pytest.mark.parametrize(
    ("file", "suggested", "reserve", "error"),
    [
        ("incremental-rising", "--no-cumulative", 1161.270, 18.436),
        ("zero", "", 357.823, 115.461),
        ("missing-corner", "", 266.339, 18.352),
        ("missing-year", "", 247.573, 10.843),
        ("quarters", "", 269.015, 13.023),
        ("half-yearly-development", "", 269.015, 13.023),
        ("two-lines", "--where lob=motor", 269.015, 13.023),
    ],
)
def test_triangles(answer, file, suggested, reserve, error):
    found, followed = answer(f"reserve-risk tri-{file}.csv", bool(suggested))
    assert (found["reserve"], found["mack_se"]) == approx((reserve, error), abs=6e-4)
    assert followed == suggested


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("curve eiopa-new.xlsx --country RU", 'no column "RU"'),
        ("curve eiopa-new.xlsx --country Euro --sheet Spot_NO_VA_shock_UP", "no stored values"),
        ("mortality lapse.xml", "Premium Persistency"),
        ("mortality scale.xml", "factors"),
    ],
)
def test_what_is_not_there_is_refused(answer, proxyflow, command, words):
    assert words in proxyflow("read", *command.split(), code=2).err


def test_amounts_of_an_exact_triangle_are_plain(answer, proxyflow):
    printed = proxyflow("reserve-risk", "tri-exact.csv").out
    assert "39,300" in printed
    assert "e+" not in printed


def test_a_study_names_its_correlations_file(answer):
    assert load_study("corr-study.toml").settings.dependence.correlation[0][1] == 0.25


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "cp1252"])
def test_a_study_as_notepad_saves_it(study, encoding):
    path = study({'"example"': '"Rückversicherung – €"'})
    path.write_bytes(path.read_text().encode(encoding))
    assert load_study(path).settings.name == "Rückversicherung – €"
