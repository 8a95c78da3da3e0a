"""`auto` among many drivers, of which each output has a few."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import qmc

from proxylib.fitting import FitSettings, fit, proxy_from_json, proxy_to_json, variants
from proxylib.fitting._relevance import relevant
from proxylib.fitting._sample import Sample

POINTS = 2 * qmc.Sobol(24, rng=1).random(1024) - 1
ELSEWHERE = np.random.default_rng(2).uniform(-1, 1, (2000, 24))
NAMES = [f"x{place}" for place in range(24)]


@pytest.mark.parametrize(
    ("function", "places"),
    [
        (lambda x: np.exp(x[3] + 0.5 * x[17]) + 0.001 * x[9], [3, 9, 17]),
        (lambda x: x[0] + x[5] * x[20], [0, 5, 20]),
        (lambda x: x[1] + 0.3 * x[8] ** 2, [1, 8]),
        (lambda x: x[2] + np.maximum(x[4] - 0.5, 0) * x[11], [2, 4, 11]),
    ],
)
def test_the_drivers_of_an_output_are_found(function, places):
    found = relevant(Sample.unweighted(POINTS, function(POINTS.T)), FitSettings())
    assert set(places) <= set(found) and len(found) <= len(places) + 2


@pytest.mark.parametrize(("slope", "noise"), [(0.2, 0), (0.009, 0.1), (0, 1)])
def test_none_is_dropped_where_many_count_or_noise_could_hide_them(slope, noise):
    values = POINTS[:, 0] + slope * POINTS.sum(axis=1)
    values += noise * np.random.default_rng(3).standard_normal(len(values))
    assert relevant(Sample.unweighted(POINTS, values), FitSettings()) is None


def heavy(s):
    return pd.DataFrame({"smooth": s.x3 * np.exp(s.x20), "kinked": np.maximum(s.x7 + s.x12, 0.3)})


def test_a_smooth_output_gets_a_polynomial_in_its_drivers_and_a_kinked_one_a_process():
    runs, others = (pd.DataFrame(points, columns=NAMES) for points in (POINTS, ELSEWHERE))
    proxy = proxy_from_json(proxy_to_json(fit(runs, heavy(runs))).encode())
    smooth, kinked = proxy.functions.values()
    used = {place for place in range(24) if smooth.depends_on(place)}
    # In these Sobol points x0 can pass for the product of the two.
    assert {3, 20} <= used <= {0, 3, 20}
    assert smooth.notes[0].startswith("Screening kept") and kinked.processes
    errors = (proxy.predict(others) - heavy(others)).std() / heavy(others).std()
    assert errors["smooth"] < 1e-3 and errors["kinked"] < 0.01
    for other in variants(proxy, runs.join(heavy(runs)), FitSettings()).values():
        assert not any(map(other.functions["smooth"].depends_on, set(range(24)) - used))


def test_a_function_is_the_same_among_more_drivers():
    runs = pd.DataFrame(POINTS[:60, :2], columns=["a", "b"])
    for method in ("neural", "gaussian-process", "adaptive"):
        results = pd.DataFrame({"y": np.abs(runs.a) + runs.a * runs.b})
        (function,) = fit(runs, results, FitSettings(method=method)).functions.values()
        wide = function.among(np.array([19, 4]), 24)
        assert wide(ELSEWHERE) == pytest.approx(function(ELSEWHERE[:, [19, 4]]), abs=1e-9)
        assert wide.depends_on(4) and not wide.depends_on(5)
