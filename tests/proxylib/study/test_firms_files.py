import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

from proxylib.errors import InputError
from proxylib.fitting import FitSettings, fit, proxy_to_json
from proxylib.scenarios import Driver
from proxylib.study import load_study

RISKS = "name,stress,distribution,scale\nequity,relative,norm,0.15\nrate,,norm,0.01\n"
TERMS = "term,funds\nintercept,100\nequity,40\nrate,-500\n"
STUDY = 'driver_table = { file = "risks.csv" }\nproxy = { file = "proxy.csv" }\n'
POINTS = pd.DataFrame({"equity": [0, -0.4, 0.9, 3], "rate": [0, 0.02, -0.01, 0.5]})


@pytest.fixture
def load(here):
    def written(risks=RISKS, terms=TERMS, more="", study=STUDY):
        for name, text in (("risks.csv", risks), ("proxy.csv", terms), ("s.toml", study + more)):
            Path(name).write_text(text, encoding="utf-8")
        return load_study("s.toml")

    return written


def test_the_table_gives_every_kind_of_distribution(load):
    Path("moves.csv").write_text("Fall\n-0.2\n0.1\n0.3\n")
    drivers = load(
        "Our risks\n\n"
        "Risk,Category,Stress,Base,Distribution,Scale,df,n,N,M,0.5%,p50,99.5%,levels,values,file,column,low,high,Notes\n"
        "Market risks\n"
        "equity,market . equity,Relative,6000,Student t,15%,5,,,,,,,,,,,-0.9,0.9,From history\n"
        "rate,,,2.5%,percentiles,,,,,,-0.01,0,0.02,,,,,,,\n"
        "lapse,,,,percentiles,,,,,,,,,10%; 90%,-0.1; 0.2,,,,,\n"
        'listed,,,,empirical,,,,,,,,,,"[-1, 0.5, 2]",,,,,\n'
        "filed,,,,empirical,,,,,,,,,,,moves.csv,Fall,,,\n"
        "counted,,,,hypergeom,,,3,4,20,,,,,,,,,,\n",
        more="drivers.rate.confirmed = true\ndrivers.other.distribution = { name = 'norm' }",
    ).settings.drivers
    percentiles = {"name": "percentiles", "levels": [0.005, 0.5, 0.995], "values": [-0.01, 0, 0.02]}
    assert drivers == {
        "equity": Driver(
            category="market.equity",
            stress="relative",
            base=6000,
            domain=(-0.9, 0.9),
            distribution={"name": "t", "scale": 0.15, "df": 5},
        ),
        "rate": Driver(base=0.025, distribution=percentiles, confirmed=True),
        "lapse": Driver(distribution=percentiles | {"levels": [0.1, 0.9], "values": [-0.1, 0.2]}),
        "listed": Driver(distribution={"name": "empirical", "values": [-1, 0.5, 2]}),
        "filed": Driver(distribution={"name": "empirical", "values": [-0.2, 0.1, 0.3]}),
        "counted": Driver(distribution={"name": "hypergeom", "n": 3, "N": 4, "M": 20}),
        "other": Driver(distribution={"name": "norm"}),
    }


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.01", "#N/A", 'row 3, column "scale": "#N/A" is not a number'),
        ("rate,,norm", "rate,,nrom", r'row 3 \(rate\): .* Did you mean "norm"'),
        ("scale", "scal", r'row 2 \(equity\): .* no parameter "scal"'),
        ("stress", "kind", 'the column "kind" would not be read'),
        ("rate,,norm", "rate,,", r"row 3 \(rate\): it has parameters, but no distribution"),
        ("rate,", "Equity,", 'row 3, column "name": "Equity" is in the table twice'),
        ("rate,", ",", "is where the driver's name should be"),
        ("0.15", "15", "Write decimals"),
    ],
)
def test_a_fault_in_the_risks_is_placed(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(RISKS.replace(old, new))


def test_an_imported_proxy_predicts_what_its_table_says(load):
    study = load(
        terms="Proxy of 2025\n\nTerm,Assets,BEL,Source\n(Intercept),100,70,fit\nEquity,40,,fit\n"
        "rate × equity²,-3e3,5,fit\nrate**3,,1e6,fit\nequity*equity,-,-2.5,fit\n",
        more="outputs = { assets = 1, bel = -1 }",
    )
    x, r = POINTS["equity"], POINTS["rate"]
    found = study.imported.proxy.predict(POINTS)
    assert found["assets"].tolist() == approx((100 + 40 * x - 3e3 * r * x**2).tolist(), rel=1e-12)
    assert found["bel"].tolist() == approx((70 + 5 * r * x**2 + 1e6 * r**3 - 2.5 * x**2).tolist())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rate,", "rates,", 'row 4, column "term": .* no driver "rates". Did you mean "rate"'),
        ("rate,", "equity^1,", "row 4.* the same term"),
        ("rate,", "rate^0.5,", "whole powers"),
        ("rate,", "rate^,", "whole powers"),
        ("rate,", ",", "is where the term should be"),
        ("-500", "NaN", '"NaN" is not a number'),
        ("-500", "#VALUE!", 'row 4, column "funds"'),
        ("funds\nintercept,100", "a,b\nintercept,100,1", r"Say in \[outputs\]"),
    ],
)
def test_a_fault_in_the_terms_is_placed(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(terms=TERMS.replace(old, new))


def test_what_a_proxy_leaves_out_is_doubted(load):
    study = load(terms="term,a,b\n1,5,6\nequity,1,2\n", more="outputs = { a = 1 }\n[dependence]")
    assert list(study.doubts()) == [
        "proxy.csv has b, which [outputs] leaves out of own funds.",
        "No term of proxy.csv has rate, so no capital is held for that.",
    ]


@pytest.mark.parametrize("file", ["ours.json", "ours.csv", "ours.xlsx"])
def test_ours_is_exported_and_imported_again(load, proxyflow, file):
    stresses = pd.DataFrame(
        np.random.default_rng(0).uniform(-0.5, 1, (200, 2)), columns=["rate", "equity"]
    )
    results = pd.DataFrame({"a": np.sin(stresses.sum(axis=1)), "b": np.exp(stresses.prod(axis=1))})
    ours = fit(
        stresses,
        results,
        FitSettings(method="adaptive", link={"b": "log"}),
        weights={"a": 1, "b": -2},
    )
    Path("ours.json").write_text(proxy_to_json(ours))
    if file != "ours.json":
        proxyflow("formula", "ours.json", "--out", file)
    study = load(study=STUDY.replace("proxy.csv", file), more="outputs = { a = 1, b = -2 }")
    assert study.imported.proxy.own_funds(stresses) == approx(ours.own_funds(stresses), abs=1e-9)


def test_a_proxy_of_some_drivers_is_the_whole_with_the_rest_unstressed():
    stresses = pd.DataFrame(np.random.default_rng(0).uniform(-0.5, 1, (200, 3)), columns=[*"abc"])
    results = np.abs(stresses["a"] * stresses["b"] - stresses["c"]).to_frame("funds")
    for method in ("adaptive", "neural"):
        whole = fit(stresses, results, FitSettings(method=method))
        some = whole.only(["c", "a"]).own_funds(stresses[["c", "a"]])
        assert some == approx(whole.own_funds(stresses.assign(b=0.0)), abs=1e-9)


def test_a_large_matrix_is_repaired_as_its_refusal_says(load, proxyflow):
    names = ["equity", "rate", *(f"r{number}" for number in range(12))]
    risks = RISKS + "".join(f"{name},,norm,1\n" for name in names[2:])
    matrix = pd.DataFrame(np.eye(14), names, names)
    matrix.iloc[:3, :3] = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]
    matrix.to_csv("c.csv")
    more = "[dependence]\ncorrelation = { file = 'c.csv' }\n"
    with pytest.raises(
        InputError, match=r"repair = true.* equity with rate \(0.9 to 0.500\)"
    ) as refusal:
        load(risks, more=more)
    Path("near.csv").write_text(
        proxyflow(*shlex.split(str(refusal.value).partition("proxyflow ")[2])).out
    )
    shown, study = (
        load(risks, more=more.replace("c.csv", "near.csv")),
        load(risks, more=more + "repair = true"),
    )
    assert np.array(study.settings.dependence.correlation) == approx(
        np.array(shown.settings.dependence.correlation)
    )
    assert len(study.repairs[0].moves) == 3 and not shown.repairs


DISCRETE = """
heavy_model.python = "m.py:value"
[dependence]
[drivers]
x.distribution = { name = "norm" }
loss.distribution = { name = "pareto", b = 3, loc = -1 }
fails = { distribution = { name = "bernoulli", p = 0.01 }%s }
claims = { distribution = { name = "poisson", mu = 2 }%s }
[fit]
"""


@pytest.mark.parametrize("design", ["sobol", "random", "expert", "interpolation"])
@pytest.mark.parametrize("method", ["ols", "adaptive"])
def test_discrete_drivers_keep_to_their_values(load, design, method):
    Path("m.py").write_text("def value(s): ...")
    keys = f"design = '{design}'\n" + f"method = '{method}'" * (design != "interpolation")
    study = load(study=DISCRETE % ((", discrete = true",) * 2), more=keys)
    assert not list(study.doubts())
    fitting, others = study.design.fitting(), study.design.validation(50)
    for table in (fitting, others):
        assert set(table["fails"]) == {0, 1} and not (table["claims"] % 1).any()
        assert table["loss"].min() >= 0

    def funds(s):
        return (s["x"] * s["fails"] - s["loss"] - 2 * s["claims"] ** 2).to_frame("funds")

    proxy = fit(fitting, funds(fitting), study.method, domain=study.domain)
    assert proxy.own_funds(others) == approx(funds(others)["funds"].to_numpy(), abs=1e-6)


def test_a_study_of_the_first_release_keeps_its_scenarios_and_is_warned(load):
    Path("m.py").write_text("def value(s): ...")
    study = load(study=DISCRETE % ("", ", discrete = false"))
    assert study.design.fitting()["fails"].nunique() == 2048
    assert [doubt[:17] for doubt in study.doubts()] == ["fails is discrete"]


def test_merged_cells_and_formulas_with_no_value(load):
    sheet = (book := openpyxl.Workbook()).active
    for row in (
        ["name", "category", "stress", "distribution", "scale"],
        ["equity", "market", "relative", "norm", 0.15],
        ["rate", None, None, "norm", 0.01],
    ):
        sheet.append(row)
    sheet.merge_cells("B2:B3")
    book.save("risks.xlsx")
    study = STUDY.replace("risks.csv", "risks.xlsx")
    rate = load(study=study).settings.drivers["rate"]
    assert (rate.category, rate.stress) == ("market", "absolute")
    for cell in ("E3", "C3"):
        sheet[cell] = "=E2"
        book.save("risks.xlsx")
        with pytest.raises(InputError, match=r"row 3, .*#FORMULA NOT CALCULATED"):
            load(study=study)


def test_what_an_empty_cell_may_hide_is_doubted(load):
    risks = "name,category,distribution,scale\nequity,market,norm,0.1\nrate,,norm,\n"
    assert list(load(risks, TERMS.replace("intercept,100\n", ""), "[dependence]").doubts()) == [
        "rate has no scale in risks.csv, so it is 1. If that is meant, write it.",
        "proxy.csv has no intercept, so own funds are 0 before any capital items.",
        "Other drivers have a category, but not rate.",
    ]
    with pytest.raises(InputError, match='"Market" is "market" elsewhere'):
        load(risks.replace("rate,", "rate,Market.rates"))
