"""The supervisor's templates, against a plain calculation on the run's own simulations."""

import io
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from pytest import approx

from proxylib.filing import TemplateSettings

STUDY = """
name = "=1+1"
proxy.file = "proxy.csv"
outputs = { life = 1, fund = 1 }
capital.simulations = 20_000
entities.uk = { outputs = ["life"], tax = { rate = 0.25, limit = 40 } }
entities.wp = { outputs = ["fund"], parent = "uk", ring_fenced = true }
dependence = { copula = "t", df = 4 }

[drivers]
equity = { category = "market.equity", distribution = { name = "norm", scale = 0.15 } }
vol = { category = "market.equity.volatility", distribution = { name = "norm", scale = 0.2 } }
rate = { category = "market.interest rates", distribution = { name = "norm", scale = 0.01 } }
lives = { category = "life.longevity", distribution = { name = "t", df = 5, scale = 0.03 } }
lapse = { category = "life.lapse", distribution = { name = "norm", scale = 0.2 } }
cyber = { category = "cyber", distribution = { name = "expon", scale = 5 } }
"""
PROXY = """term,life,fund
intercept,600,90
equity,300,100
vol,-30,-20
rate,2000,-1500
lives,-700,0
lapse,-50,10
lapse*rate,900,0
cyber,-1,0
"""
ROWS = '[templates]\nrows.cyber = "operational"\nadd_ons.uk = 7\n'


def loss(s, *drivers, fund=1):
    s = s * s.columns.isin(drivers or s.columns)
    life = 300 * s.equity - 30 * s.vol + 2000 * s.rate - 700 * s.lives - 50 * s.lapse - s.cyber
    own = -(100 * s.equity - 20 * s.vol - 1500 * s.rate + 10 * s.lapse)
    return -(life + 900 * s.lapse * s.rate) + fund * own.clip(lower=0), own


def var(losses, beyond=100):
    return losses.nlargest(beyond).iloc[-1]


def cells_of(path):
    """By sheet, row and column, as someone would read them."""
    found = {}
    for sheet in openpyxl.load_workbook(path):
        for _, row, *values in sheet.values if sheet.title.startswith("S.") else ():
            if row == "Row":
                columns = values
            elif row:
                found |= {(sheet.title, row, c): v for c, v in zip(columns, values, strict=True)}
    return found


@pytest.fixture
def simulations(flow, proxyflow, here):
    Path("proxy.csv").write_text(PROXY)
    Path("study.toml").write_text(STUDY)
    flow("aggregate", "study.toml")
    return pd.read_csv(io.StringIO(proxyflow("export", "latest", "simulations").out), index_col=0)


def test_every_kind_of_cell(simulations, proxyflow):
    s, command = simulations, ("templates", "latest", "--out", "t.xlsx")
    assert '"cyber" = "other"' in proxyflow(*command, code=2).err
    assert not Path("t.xlsx").exists()
    Path("study.toml").write_text(STUDY + ROWS)
    answer, cells = proxyflow(*command, "--json").json, cells_of("t.xlsx")

    def alone(*drivers):
        return var(loss(s, *drivers)[0])

    market, life, before = alone("equity", "vol", "rate"), alone("lives", "lapse"), alone()
    total, summed = market + life + alone("cyber"), alone("equity") + alone("vol") + alone("rate")
    detail = {"R0010": total, "R0020": before - total, "R0030": before, "R0040": before - 40}
    detail |= {"R0050": -40, "R0070": summed, "R0080": market, "R0090": alone("rate")}
    detail |= {"R0120": alone("equity"), "R0130": alone("vol"), "R0380": life}
    detail |= {"R0370": alone("lives") + alone("lapse"), "R0400": alone("lives")}
    detail |= {"R0420": alone("lapse"), "R0480": alone("cyber"), "R0490": alone("cyber")}
    filled = {key[1]: v for key, v in cells.items() if key[0] == "S.26.08" and v is not None}
    assert filled == approx(detail)
    rest, equity = var(loss(s, fund=0)[0]), loss(s, "equity", "vol")[0]
    wanted = {
        ("S.25.05", "R0410", "C0010"): life,
        ("S.25.05", "R0200", "C0100"): before - 40,
        ("S.25.05", "R0220", "C0100"): before - 40,
        ("S.25.05", "R0410", "C0100"): rest - min(rest / 4, 40),
        ("S.25.05", "R0420", "C0100"): var(loss(s)[1]),
        ("S.26.09", "R0010", "C0020"): summed,
        ("S.26.09", "R0030", "C0020"): market - summed,
        ("S.26.09", "R0100", "C0070"): equity.mean(),
        ("S.26.09", "R0100", "C0080"): equity.std(ddof=0),
        ("S.26.09", "R0100", "C0090"): var(equity, 19_980),
        ("S.26.09", "R0100", "C0280"): var(equity),
        ("S.26.09", "R0100", "C0300"): var(equity, 20),
        ("S.26.14", "R0060", "C0070"): alone("lives"),
        ("S.26.14", "R0060", "C0190"): var(loss(s, "lives")[0], 10_000),
        ("S.26.14", "R0160", "C0310"): var(loss(s, "lapse")[0], 20),
    }
    assert {key: cells[key] for key in wanted} == approx(wanted)
    listed = {
        (g["table"][:7], g["row"], column) for g in answer["empty"] for column in g["columns"]
    }
    assert listed == {key for key, value in cells.items() if value is None and key[2]}
    assert "not validated" in answer["warnings"][0]
    with zipfile.ZipFile("t.xlsx") as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist())

    own = proxyflow(*command, "--entity", "wp", "--json").json["cells"]["S.26.08"]
    assert own["R0090"]["C0010"] == approx(var(loss(s, "rate")[1]))
    assert (own["R0400"]["C0010"], own["R0040"]["C0010"]) == approx((0, var(loss(s)[1])))
    uk = proxyflow(*command, "--entity", "uk", "--json").json["cells"]["S.25.05"]
    assert uk["R0220"]["C0100"] == approx(before - 33)
    assert 'Did you mean "wp"' in proxyflow(*command, "--entity", "wpf", code=2).err


def test_an_overlay_is_another_risk_and_on_the_boards_page(simulations, flow, proxyflow):
    overlay = 'roll_forward.overlays = [{ reason = "floods", scr = 700 }]'
    Path("study.toml").write_text(overlay + STUDY + ROWS)
    flow("roll-forward", "study.toml")
    cells = proxyflow("templates", "latest", "--out", "t.xlsx", "--json").json["cells"]["S.26.08"]
    found, before = {row: cells[row].get("C0010") for row in cells}, var(loss(simulations)[0])
    assert [found[row] for row in ("R0500", "R0030", "R0050")] == approx([700, before + 700, -40])
    assert found["R0020"] == approx(before - found["R0080"] - found["R0380"] - found["R0490"])
    board = proxyflow("dashboard", "study.toml", "--json").json
    assert (board["risks"][0]["amount"], sum(r["share"] for r in board["risks"])) == approx(
        (700, 1)
    )
    assert board["sliders"]["error"] < 0.01


def test_another_measure_is_refused(simulations, flow, proxyflow):
    Path("study.toml").write_text('capital.estimator = "tvar"' + STUDY + ROWS)
    flow("aggregate", "study.toml")
    assert "99.5% TVaR" in proxyflow("templates", "latest", "--out", "t.xlsx", code=2).err


@pytest.mark.parametrize(
    ("category", "risk"),
    [
        ("Market risk.Interest Rate.EUR", "rates"),
        ("market.rates.vol", "rate_volatility"),
        ("credit.default", "migration"),
        ("default", "other_credit"),
        ("life.mortality.pandemic", "catastrophe"),
        ("life.expense.inflation", "expense"),
        ("life.inflation", None),
        ("non-life.catastrophe", None),
        ("market.other", None),
        ("market", None),
        ("market.equity.private", "other"),
    ],
)
def test_the_usual_names(category, risk):
    settings = TemplateSettings(rows={"market": {"equity": {"private": "other"}}})
    assert settings.risk_of("equity", category) == risk
