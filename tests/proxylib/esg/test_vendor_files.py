"""Files of scenarios, made here by a plain simulation that shares no code with the ESG."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from proxylib.errors import InputError
from proxylib.files import _blocks, write_csv, write_parquet
from proxylib.scenarios.esg import check_esg, vendor_tables

BASE = pd.DataFrame(index=[0])
EURO, EQUITY = "ESG.Economies.EUR.", "ESG.Assets.EquityAssets.E_EUR.TotalReturnIndex"
TYPED = "rates = { volatility = 0.008, mean_reversion = 0.05 }\nequity.volatility = 0.18\n"


def scenarios(seed=0, trials=1000, years=20, steps=1, **defects):
    """Hull-White on a flat 3%, in ten small steps for each that is written."""
    a, size, rate = 0.05, 0.008, np.log(1.03) + defects.get("missed", 0)
    random, dt, times = (
        np.random.default_rng(seed),
        0.1 / steps,
        np.arange(years * steps + 1) / steps,
    )
    volatility = 0.18 * (np.sqrt(steps) if defects.get("no_root") else 1)
    x, cash, motion = np.zeros((3, trials))
    kept = [(x, cash, motion)]
    for step in range(1, 10 * years * steps + 1):
        z = random.standard_normal((2, trials))
        if defects.get("antithetic"):
            z[:, 1::2] = -z[:, ::2]
        after = x * (1 - a * dt) + size * np.sqrt(dt) * z[0]
        convexity = (size / a * np.expm1(-a * (step - 0.5) * dt)) ** 2 / 2
        x, cash = after, cash + (rate + convexity + (x + after) / 2) * dt
        motion = motion + np.sqrt(dt) * z[1]
        kept += [(x, cash, motion)] * (step % 10 == 0)
    x, cash, motion = np.array(kept).transpose(1, 2, 0)
    growth = (defects.get("drift", 0) - volatility**2 / 2) * times
    series = {EURO + "Deflator": np.exp(-cash), EQUITY: np.exp(cash + growth + volatility * motion)}
    for term in (1, 5, 10, 20):
        b = -np.expm1(-a * term) / a
        lift = (size / a * np.expm1(-a * times)) ** 2 / 2 - size**2 / 4 / a * np.expm1(
            -2 * a * times
        ) * b
        series[EURO + f"NominalZCBP(Govt, {term}, 3)"] = np.exp(-rate * term - b * (x + lift))
    keys = {"Trial": np.arange(1, trials + 1).repeat(len(times))}
    keys["Timestep"] = np.tile(np.arange(len(times)), trials)
    return pd.DataFrame(keys | {name: own.ravel() for name, own in series.items()})


def wide(table):
    stacked = table.set_index(["Trial", "Timestep"]).rename_axis(columns="Parameter").stack()
    return stacked.unstack("Timestep").rename(columns=str).reset_index()


@pytest.fixture
def read(esg_of):
    def load(table, name="file.parquet", keys="", own="", drivers="", **options):
        if table is not None:
            getattr(table, f"to_{name.rpartition('.')[2]}")(name, index=False, **options)
        return esg_of(f'scenarios = {{ file = "{name}"{own} }}\n{keys}', drivers)

    return load


def failed(esg):
    return [row[0] for row in check_esg(esg, BASE, {}).table.rows if row[1] == "fail"]


def test_sound_files_pass_19_times_in_20(read):
    passes = [not failed(read(scenarios(s, antithetic=s % 2), keys=TYPED)) for s in range(20)]
    assert sum(passes) >= 19


@pytest.mark.parametrize(
    ("made", "check"),
    [
        ({"no_root": True, "steps": 4, "years": 5}, "equity puts"),
        ({"missed": 0.001}, "the curve"),
        ({"drift": 0.002, "antithetic": True}, "equity's drift"),
        ({"drift": -0.002, "trials": 6000, "years": 40}, "equity's drift"),
    ],
)
def test_a_planted_defect_is_caught(read, made, check):
    keys = TYPED + f"steps_a_year = {made.get('steps', 1)}"
    assert check in failed(read(scenarios(**made), keys=keys))


def test_faults_that_leave_no_mean_out(read):
    table = scenarios(steps=4, years=5)
    wild = table.assign(**{EQUITY: table[EQUITY] * np.where(table.index == 77 * 21 + 10, 100, 1)})
    found = check_esg(read(wild, keys="steps_a_year = 4"), BASE, {}).failures()
    assert "leaps in trial 78, at timestep 10" in found[-1]
    again = pd.concat([table[:10_500]] * 2).assign(Trial=table["Trial"].to_numpy())
    assert "repeated trials" in failed(read(again, keys="steps_a_year = 4"))
    table.loc[table["Timestep"] % 4 > 0, EURO + "NominalZCBP(Govt, 10, 3)"] *= 0.98
    assert failed(read(table, keys="steps_a_year = 4")) == ["a deflated 10-year bond"]


def test_a_heavy_tail_is_no_wild_value(esg_of, read):
    keys = (
        "years = 20\nsteps_a_year = 12\nequity.heston = { variance = 0.03, mean_reversion = 0.56, "
    )
    keys += "long_variance = 0.046, volatility_of_variance = 0.6, correlation = -0.7 }"
    write_parquet(vendor_tables(esg_of(keys), BASE, 1000, "long", "EUR"), Path("file.parquet"))
    assert not failed(read(None, keys=keys))


def test_what_cannot_be_seen_is_said(read):
    doubts = " ".join(check_esg(read(scenarios()), BASE, {}).doubts)
    assert "equity puts are not checked" in doubts
    assert "too few trials to show a drift" in doubts


@pytest.mark.parametrize("layout", [lambda table: table, wide], ids=["long", "wide"])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("file.parquet", {}),
        ("file.csv", {}),
        ("file.csv", {"sep": ";", "decimal": ",", "encoding": "utf-16", "lineterminator": "\r\n"}),
    ],
)
def test_every_form_in_small_blocks_and_any_order(read, monkeypatch, layout, name, options):
    for size in ("_HEAD", "_LETTERS", "_CELLS"):
        monkeypatch.setattr(_blocks, size, 20_000)
    table = scenarios(trials=200, years=6).assign(Other="text")
    shuffled = layout(table.drop(columns="Other") if layout is wide else table)
    paths = next(read(shuffled.sample(frac=1, random_state=0), name, **options).paths(BASE, 200))[1]
    assert_allclose(paths.equity.ravel(), table[EQUITY], 1e-12)
    assert_allclose(paths.bond(5).ravel(), table[EURO + "NominalZCBP(Govt, 5, 3)"], 1e-12)


def test_a_stress_rebases_the_file(read):
    drivers = 'drivers.rate.distribution = { name = "norm", scale = 0.005 }\n'
    drivers += (
        'drivers.equity = { stress = "relative", distribution = { name = "norm", scale = 0.1 } }'
    )
    keys = TYPED.replace("0.05 }", '0.05, shapes.rate = "level" }') + 'equity.driver = "equity"'
    esg = read(scenarios(antithetic=True), keys=keys, drivers=drivers)
    stress = pd.DataFrame({"rate": [-0.02], "equity": [-0.3]})
    assert not check_esg(esg, stress, {}).failures()
    paths = next(esg.paths(stress, 10))[1]
    assert_allclose([paths.spot(10)[0, 0], paths.equity[0, 0]], [0.01, 0.7])
    with pytest.raises(InputError, match="no bond as long as 25"):
        paths.bond(25)


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_ours_come_back_and_bonds_between_their_terms_are_right(esg_of, read, layout):
    keys = TYPED + "years = 10\ninflation.level = 0.02\n"
    ours = esg_of(keys + "inflation.volatility = 0.005")
    write_parquet(vendor_tables(ours, BASE, 2000, layout, "GBP"), Path("file.parquet"))
    back = read(None, keys=keys)
    assert not failed(back)
    one, other = (next(esg.paths(BASE, 2000))[1] for esg in (ours, back))
    assert_allclose(
        [one.prices, one.bond(5, "inflation")], [other.prices, other.bond(5, "inflation")]
    )
    assert_allclose(one.bond(12.5), other.bond(12.5), 2e-5)
    write_csv(pd.concat(ours.trial_tables(BASE, 200)), Path("own.csv"))
    assert_allclose(next(read(None, "own.csv").paths(BASE, 200))[1].bond(10), one.bond(10)[:200])


def test_spot_rates_and_cash_serve_in_place_of_prices(read):
    table = scenarios(trials=200, years=3)
    others = table[["Trial", "Timestep"]].assign(
        **{
            EURO + "NominalYieldCurves.NominalYieldCurve.CashTotalReturnIndex": 100
            / table.iloc[:, 2],
            EURO + "NominalSpotRate(Govt, 10, 3)": -np.log(table.iloc[:, 6]) / 10,
            "ESG.Economies.USD.Deflator": 1.0,
        }
    )
    with pytest.raises(InputError, match=r'EUR, USD\. Choose, like economy = "EUR"'):
        read(others)
    with pytest.raises(InputError, match="compounding"):
        read(others, own=', economy = "EUR"')
    esg = read(others, own=', economy = "EUR", compounding = "continuous"')
    paths = next(esg.paths(BASE, 200))[1]
    assert_allclose([paths.discount.ravel(), paths.bond(10).ravel()], table.iloc[:, [2, 6]].T)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda t: t[:-2], "no row for timestep 5 of trial 400"),
        (lambda t: pd.concat([t, t[7:8]]), "row 2802 repeats"),
        (
            lambda t: t.assign(**{EQUITY: t[EQUITY].mask(t.index == 2000)}),
            "row 2002, column .*empty",
        ),
        (lambda t: t.assign(**{EQUITY: t[EQUITY].mask(t.index == 9, -1)}), "row 11, .*above 0"),
        (lambda t: t[t["Timestep"] > 0], "must start at 0"),
        (lambda t: t[t["Timestep"] != 3], "from timestep 2 to 4"),
        (lambda t: t.drop(columns=EURO + "Deflator"), "no series like"),
        (lambda t: t[:70], "10 trials"),
    ],
)
def test_a_damaged_file_is_refused_by_its_place(read, monkeypatch, damage, words):
    for size in ("_HEAD", "_LETTERS"):
        monkeypatch.setattr(_blocks, size, 20_000)
    with pytest.raises(InputError, match=words):
        read(damage(scenarios(trials=400, years=6)), "file.csv")
