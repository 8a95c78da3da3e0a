from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from sklearn.decomposition import PCA

from proxylib.errors import InputError
from proxylib.files import read_curve
from proxylib.rules import Liquid, as_published
from proxylib.scenarios import Driver
from proxylib.scenarios.esg import EsgSettings, build_esg, check_esg, with_shapes

EIOPA = "curves/EIOPA_RFR_20201231_Term_Structures.xlsx"
DRIVERS = {
    "rate": Driver(),
    "equity": Driver(stress="relative"),
    "vol": Driver(),
    "spread": Driver(),
}
BASE = pd.DataFrame(0.0, [0], list(DRIVERS))
STRESSED = BASE + np.array([-0.01, -0.3, 0.1, 0.02])
MODELS = {
    "years": 20,
    "curve": {"rates": {1: -0.005, 5: 0.0, 20: 0.01}},
    "rates": {"volatility": 0.009, "mean_reversion": 0.05, "shapes": {"rate": "level"}},
    "equity": {"volatility": 0.18, "driver": "equity", "volatility_driver": "vol", "premium": 0.04},
    "corporate": {"level": 0.012, "volatility": 0.006, "mean_reversion": 0.2, "driver": "spread"},
    "sovereign": {"level": 0.004, "volatility": 0.003},
    "inflation": {"level": 0.02, "volatility": 0.008, "mean_reversion": 0.3},
    "correlation": {
        "rates": {"equity": 0.3, "corporate": -0.5, "inflation": 0.6},
        "equity": {"corporate": -0.4},
    },
}


def generator(folder=Path(), **changes):
    settings = EsgSettings(**MODELS | changes)
    liquid = with_shapes(Liquid.read(settings.curve, folder), settings.rates, folder)
    return build_esg(settings, DRIVERS, liquid.under(as_published("2015")), 1)


def gathered(esg, stresses, count, take):
    return np.concatenate([take(paths) for _, paths in esg.paths(stresses, count)])


def test_the_eiopa_curve_with_its_negative_rates_reprices(real_data):
    curve = {
        "file": EIOPA,
        "country": "Euro",
        "last_liquid_point": 20,
        "ultimate_forward_rate": 0.0375,
        "alpha": 0.136588,
    }
    esg = generator(real_data, curve=curve, years=40)
    published = read_curve(real_data / EIOPA, country="Euro")
    table = check_esg(esg, BASE, {}).table
    assert len(table.rows) == 19
    assert max(row[-1] for row in table.rows) < 3

    pairs = gathered(esg, BASE, 20_000, lambda p: p.discount[:, 1:]).reshape(-1, 2, 40).mean(axis=1)
    prices = ((1 + published["rate"]) ** -published["term"])[:40]
    assert (np.abs(pairs.mean(axis=0) - prices) < 3 * pairs.std(axis=0) / 100).all()
    assert prices[9] > 1


@pytest.mark.parametrize("steps", [1, 12])
def test_paths_start_from_the_stress_and_pass_their_checks(steps):
    esg = generator(steps_a_year=steps, years=10)
    assert not check_esg(esg, STRESSED, {}, 10_000).failures()
    paths = next(esg.paths(STRESSED, 2))[1]
    assert_allclose(paths.spot(5)[:, 0], -0.01)
    assert_allclose(np.log(paths.bond(7) / paths.bond(7, "corporate"))[:, 0], 7 * 0.032)
    assert_allclose(
        [paths.equity[0, 0], paths.volatility("equity")[0], paths.base.bond(5)[0]], [0.7, 0.28, 1]
    )
    assert_allclose(paths.bond_at(3, 4), paths.bond(4)[:, 3])


def test_exact_steps_agree_with_many_small_ones():
    """A plain Euler scheme for the short rate's factor, its integral and equity's motion."""
    random, x, whole, motion, dt = np.random.default_rng(0), *np.zeros((3, 20_000)), 0.01
    for _ in range(500):
        one, other = np.sqrt(dt) * random.standard_normal((2, 20_000))
        whole = whole + x * dt
        x = x * (1 - 0.05 * dt) + one
        motion = motion + 0.3 * one + np.sqrt(0.91) * other
    expected = np.cov(
        [0.009 * whole, 0.009 * whole + 0.18 * motion, 0.009 * x * (1 - np.exp(-0.5)) / 0.05]
    )
    found = gathered(
        generator(years=5),
        BASE,
        40_000,
        lambda p: np.log([1 / p.discount, p.equity, 1 / p.bond(10)])[..., -1].T,
    )
    assert_allclose(np.cov(found.T), expected, rtol=0.06)


def test_real_world_paths_earn_their_premiums():
    rates = MODELS["rates"] | {"drift": 0.01}
    real, priced = (
        next(generator(measure=m, rates=rates).paths(BASE, 2))[1]
        for m in ("real-world", "risk-neutral")
    )
    assert_allclose(
        (real.equity * real.discount) / (priced.equity * priced.discount),
        np.exp(0.04 * real.times) * [[1], [1]],
    )
    assert_allclose(
        np.log(priced.bond(1e-4) / real.bond(1e-4))[:, -1] / 1e-4,
        0.01 * (1 - np.exp(-1)),
        rtol=1e-4,
    )


def test_a_scenarios_paths_do_not_depend_on_its_batch_and_more_extend_fewer():
    esg, both = generator(), pd.concat([BASE, STRESSED])
    alone = gathered(esg, STRESSED, 14_000, lambda p: p.equity)
    assert np.array_equal(gathered(esg, both, 4, lambda p: p.equity)[4:], alone[:4])
    assert len(np.unique(alone[:, -1])) == 14_000


def test_a_leak_or_a_wrong_drift_fails(monkeypatch):
    from proxylib.scenarios.esg import Paths

    assert "leak" in check_esg(generator(), BASE, {"the leakage": (1.0, 0.1)}, 200).failures()[0]
    monkeypatch.setattr(Paths, "_variance", lambda *_: np.zeros((1, 1)))
    assert "the curve" in check_esg(generator(), BASE, {}, 2000).failures()[0]


def test_rate_shapes_from_a_history(real_data):
    file = "market/daily-treasury-rates.csv"
    terms = [1 / 12, 1 / 6, 1 / 4, 1 / 3, 0.5, 1, 2, 3, 5, 7, 10, 20, 30]
    changes = pd.read_csv(real_data / file, index_col=0).diff().dropna()
    for number, expected in enumerate(PCA(3).fit(changes).components_, start=1):
        esg = generator(
            real_data, rates={"shapes": {"rate": f"pc{number}"}, "history": {"file": file}}
        )
        assert esg.shapes["rate"] == approx(
            np.interp([1, 5, 20], terms, expected * np.sign(expected[-1]) * np.sqrt(13))
        )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"equity": {"driver": "equty"}}, "equity.driver.*Did you mean"),
        ({"rates": {"shapes": {"equity": "level"}}}, "must be absolute"),
        ({"rates": {"shapes": {"rate": "pc1"}}}, "history"),
        ({"inner": 3}, "antithetic"),
        (
            {
                "correlation": {
                    "rates": {"equity": 0.9, "corporate": 0.9},
                    "equity": {"corporate": -0.9},
                }
            },
            "cannot all hold",
        ),
        ({"curve": {"rates": {10: 2.5}}}, "rates"),
    ],
)
def test_bad_settings(changes, words):
    with pytest.raises((InputError, ValueError), match=words):
        generator(**changes)
