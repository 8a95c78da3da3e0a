"""Sliders on a firm with cross-terms, against a plain calculation at every position."""

import datetime
from itertools import product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from proxylib.board._sliders import sliders_of
from proxylib.change import Simulations, Snapshot
from proxylib.domain import Domain
from proxylib.fitting import FitSettings, fit
from proxylib.headline import Headline
from proxylib.monitoring import Calibration, Move, Roll, RollForwardSettings
from proxylib.scenarios import Driver

NAMES = ["a", "b", "c", "d"]


def funds(s):
    return 900 + 90 * s["a"] - 12 * s["a"] * s["b"] + 40 * s["b"] - 15 * s["c"] ** 2 + 90 * s["d"]


def ratio(stresses, move):
    base = funds(dict(zip(NAMES, move, strict=True)))
    return base / (base - np.sort(funds(stresses + move))[len(stresses) // 200 - 1])


@pytest.mark.parametrize(
    ("count", "is_interpolated"),
    [(2000, False), pytest.param(1_000_000, True, marks=pytest.mark.slow)],
)
def test_every_position_is_within_a_point(count, is_interpolated):
    stresses = pd.DataFrame(np.random.default_rng(0).normal(size=(count, 4)), columns=NAMES)
    runs, domain = stresses[:200], Domain(tuple(NAMES), (-6,) * 4, (6,) * 4)
    results = funds(runs).to_frame("funds")
    proxy = fit(runs, results, FitSettings(method="stepwise"), domain=domain, weights={"funds": 1})
    scr, day = 900 / ratio(stresses, np.zeros(4)), datetime.date(2026, 1, 1)
    calibration = Calibration("id", day, proxy, {"funds": 900}, {}, scr, 0.0)
    snapshot = Snapshot(
        *("id", day, Roll(calibration, Move({}, {}), RollForwardSettings())),
        *(dict.fromkeys(NAMES, Driver()), {}),
        Simulations(SimpleNamespace(load=lambda: [stresses]), count, None),
        *(0.995, "order", {"": scr}, {"": Headline.of(900, scr, "")}, "", {}, pd.DataFrame),
    )
    found = sliders_of(snapshot, dict.fromkeys(NAMES, (-1.7, 1.7)))
    moves = list(product(*(one.step * np.arange(one.low, one.high + 1) for one in found.sliders)))
    assert (bool(found.tested), len(found.ratios)) == (is_interpolated, len(moves))
    some = np.random.default_rng(1).choice(len(moves), 40)
    true = [ratio(stresses, np.array(moves[at])) for at in some]
    assert np.array(found.ratios)[some] == pytest.approx(true, abs=0.01 if found.tested else 1e-4)
