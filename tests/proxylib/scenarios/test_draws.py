"""The quick draws, beside their plain twin `simulate`."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import ndtr

from proxylib.scenarios import Dependence, Distribution, Draws, Driver, simulate
from proxylib.scenarios._draws import Marginal

SHAPES = {
    "fat": {"name": "t", "df": 2.5, "scale": 0.1},
    "skewed": {"name": "lognorm", "s": 0.8, "loc": -1, "scale": 1},
    "piled_up": {"name": "gamma", "a": 0.15},
    "bounded": {"name": "uniform", "loc": -0.1, "scale": 0.4},
    "kinked": {"name": "percentiles", "values": [-0.4, 0, 0.1], "levels": [0.005, 0.43, 0.995]},
    "far": {"name": "norm", "loc": 1e6, "scale": 1},
    "claims": {"name": "poisson", "mu": 3, "loc": -0.1},
    "sample": {"name": "empirical", "values": (np.arange(-300, 700) / 1000).tolist()},
}
DRIVERS = {name: Driver(distribution=shape) for name, shape in SHAPES.items()}
MATRIX = (0.4 + 0.6 * np.eye(len(SHAPES))).tolist()
TREE = {
    "copula": "t",
    "df": 4,
    "members": ["-first", "second", "claims", "-sample"],
    "correlation": (0.3 + 0.7 * np.eye(4)).tolist(),
    "groups": {
        "first": {"copula": "clayton", "theta": 2, "members": ["fat", "-skewed", "piled_up"]},
        "second": {"members": ["bounded", "kinked", "far"]},
    },
}
COPULAS = [
    {},
    {"correlation": MATRIX},
    {"copula": "t", "df": 1, "correlation": MATRIX},
    {"copula": "t", "df": 7.5},
    {"copula": "survival-gumbel", "theta": 1.7},
]


def both(dependence, count=30_000):
    asked = DRIVERS, Dependence(**dependence), count, 3
    return Draws.of(*asked), list(simulate(*asked))


@pytest.mark.parametrize("dependence", COPULAS)
def test_they_are_the_plain_simulations(dependence):
    draws, plain = both(dependence)
    (quick,) = draws.blocks()
    pd.testing.assert_frame_equal(quick, plain[0], rtol=1e-6, atol=1e-7)
    assert quick[["claims", "sample"]].equals(plain[0][["claims", "sample"]])
    assert draws.are(plain)


def test_in_a_tree_only_near_ties_change_places():
    draws, plain = both(TREE, 260_000)
    for quick, theirs in zip(draws.blocks(), plain, strict=True):
        assert quick.index.equals(theirs.index)
        assert np.isclose(quick, theirs, rtol=1e-6, atol=1e-7).all(axis=1).mean() > 0.995
    assert draws.are(plain) and not draws.are(plain[:1])
    assert next(draws.blocks(1)).equals(quick)


@pytest.mark.parametrize("name", list(SHAPES)[:6])
def test_the_stated_error_holds_far_into_the_tail(name):
    scores, shape = np.linspace(-8, 8, 200_001), Distribution(**SHAPES[name])
    low, high = (shape.quantile(ndtr(scores + gap)) for gap in (-5e-8, 5e-8))
    Marginal(shape).apply(scores)
    rounding = 2.0**-28 * (np.abs(scores) if name != "far" else 2)
    assert (scores >= low - rounding).all() and (scores <= high + rounding).all()
    if name == "bounded":
        assert scores.min() >= -0.1 and scores.max() <= -0.1 + 0.4


def test_a_scipy_that_differs_in_its_last_digits_gives_the_same_stresses():
    scores = stats.norm.rvs(size=(2, 20_000), random_state=1)
    scores[1] = scores[0] * (1 + 4e-16)
    Marginal(Distribution(name="t", df=4, scale=0.1)).apply(scores[0])
    Marginal(Distribution(name="t", df=4, scale=0.1 * (1 + 1e-15))).apply(scores[1])
    assert (scores[0] == scores[1]).all()


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 4},
        {"count": 30_001},
        {"dependence": Dependence(correlation=(0.4001 + 0.5999 * np.eye(8)).round(6).tolist())},
        {"sample": {"name": "empirical", "values": [*SHAPES["sample"]["values"][:-1], 0.71]}},
    ],
)
def test_other_simulations_are_not_taken_for_them(change):
    _, plain = both(COPULAS[1])
    drivers = DRIVERS | {n: Driver(distribution=change[n]) for n in change.keys() & DRIVERS.keys()}
    asked = {"dependence": Dependence(**COPULAS[1]), "count": 30_000, "seed": 3} | change
    asked.pop("sample", None)
    assert not Draws.of(drivers, **asked).are(plain)


@pytest.mark.parametrize("file", ["draws.json", "draws-sobol.json"])
def test_released_draws_are_drawn_again(root, file):
    pinned = json.loads((root / "tests/released" / file).read_text())
    for case in pinned:
        draws = Draws.model_validate(case["draws"])
        assert draws.is_repeatable and not draws.model_copy(update={"seed": 9}).is_repeatable
        *_, block = draws.blocks()
        assert block.iloc[-1].tolist() == case["last"]
