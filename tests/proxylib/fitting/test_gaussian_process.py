import io
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import approx_fprime
from sklearn.gaussian_process.kernels import Matern

from proxylib.errors import InputError
from proxylib.files import read_results, read_scenarios
from proxylib.fitting import FitSettings, fit, proxy_from_json, proxy_to_json, without_processes
from proxylib.fitting._likelihood import Likelihood
from proxylib.fitting._process import Process
from proxylib.fitting._sample import Sample

PROCESS = FitSettings(method="gaussian-process")


def stresses(count, seed=0, drivers=20):
    values = np.random.default_rng(seed).standard_t(6, (count, drivers))
    return pd.DataFrame(values, columns=[f"x{n}" for n in range(drivers)]).rename_axis("id")


def kinked(s):
    return (100 + 5 * s["x3"] - 8 * np.maximum(s["x1"] - s["x7"], 0) + s["x0"] * s["x3"]).to_frame(
        "y"
    )


@pytest.fixture(scope="module")
def proxy():
    return fit(stresses(200), kinked(stresses(200)), PROCESS)


@pytest.mark.parametrize("smooth", [True, False])
def test_the_kernel_is_materns(smooth):
    generator, nu = np.random.default_rng(0), 1.5 + smooth
    points, centres, weights = (generator.normal(size=size) for size in ((700, 3), (40, 2), 40))
    points[0] = 500
    found = Process(np.array([2, 0]), scales := np.array([0.3, 9.0]), centres, weights, smooth)
    plain = Matern(np.sqrt(2 * nu) / scales, nu=nu)(points[:, [2, 0]], centres) @ weights
    assert found(points) == approx(plain, abs=1e-11)


@pytest.mark.parametrize("smooth", [True, False])
def test_its_slopes_and_held_out_errors_are_those_of_doing_it_again(smooth):
    points = stresses(60, drivers=8).to_numpy()
    sample = Sample(points, np.sin(points[:, 0]) + points[:, 1] ** 2, np.linspace(0.5, 1.5, 60))
    values = np.append(np.log([0.3, 0.1, 0.02, 0.01]), [0.4, -0.2, 0.1])

    def at(values):
        return Likelihood(sample, np.arange(3), values[:4], values[4:, None], smooth, True)

    model = at(values)
    by_metric, by_nugget = model.slopes(points[:, :3])
    by_rate = np.append(np.diag(by_metric), by_nugget) * np.exp(model.rates)
    assert np.append(by_rate, 2 * by_metric @ values[4:]) == approx(
        approx_fprime(values, lambda some: at(some).deviance, 1e-6), rel=1e-3
    )

    def errors(fold):
        rest, scales = replace(model, sample=sample.take(~fold)), np.exp(model.rates[:3] / 2)
        process = Process(
            model.places, scales, points[~fold, :3], rest.weights, smooth, 0.0, model.directions
        )
        trend = rest.solved[0][0] + points[fold, :3] @ rest.solved[0][1:]
        return sample.values[fold] - trend - process(points[fold])

    assert model.held_out(fold := np.arange(60) % 5 == 0) == approx(errors(fold))
    assert model.left_out()[7] == approx(errors(np.arange(60) == 7)[0])


def test_it_finds_an_outputs_drivers_and_follows_its_kink(proxy):
    assert sorted(proxy.functions["y"].processes[0].places) == [0, 1, 3, 7]
    fresh = stresses(5000, 1)
    polynomial = fit(stresses(200), kinked(stresses(200)), FitSettings(method="adaptive"))
    ours, theirs = (
        (p.predict(fresh) - kinked(fresh))["y"].abs().mean() for p in (proxy, polynomial)
    )
    assert ours < theirs / 3
    far = proxy.domain.base().assign(x3=-15.0)
    assert proxy.own_funds(far)[0] == approx(25, abs=7.5)


def test_known_standard_errors_weigh_the_runs():
    given, errors = stresses(300, drivers=8), np.tile([0.2, 10], 150)
    noisy = kinked(given).add(errors * np.random.default_rng(1).normal(size=300), axis=0)
    fresh, found = stresses(2000, 1, 8), []
    for results in (noisy, noisy.assign(y_standard_error=errors)):
        found.append(
            (fit(given, results, PROCESS).predict(fresh) - kinked(fresh))["y"].abs().mean()
        )
    assert found[1] < found[0] / 2 < 2


def test_it_is_scaled_restricted_and_stored(proxy):
    fresh, text = stresses(50, 2), proxy_to_json(proxy)
    values = proxy.own_funds(fresh)
    assert proxy_from_json(text).own_funds(fresh).tolist() == values.tolist()
    assert proxy.with_function("y", proxy.functions["y"].scaled(2)).own_funds(fresh) == approx(
        2 * values
    )
    for some in (["x7", "x5", "x3"], ["x5"]):
        assert proxy.only(some).own_funds(fresh) == approx(
            proxy.own_funds(fresh * fresh.columns.isin(some))
        )
    content = json.loads(text)
    assert content["format_version"] == 3
    content["outputs"][0]["processes"][0]["drivers"][0] = 20
    with pytest.raises(InputError, match="do not fit together"):
        proxy_from_json(json.dumps(content))


def test_auto_takes_it_for_few_accurate_runs_alone():
    given = stresses(200, drivers=8)
    noisy = kinked(given).add(np.random.default_rng(1).normal(0, 8, 200), axis=0)
    assert fit(given, kinked(given)).method == "gaussian-process"
    for polynomial in (
        fit(given, noisy),
        fit(given, kinked(given), without_processes(FitSettings(), 200)),
    ):
        assert json.loads(proxy_to_json(polynomial))["format_version"] == 1


def test_auto_on_a_real_models_accurate_points(real_data):
    def runs(name):
        scenarios = read_scenarios(real_data / f"dav-portfolio-1/{name}_input.csv")
        return scenarios, read_results(
            real_data / f"dav-portfolio-1/{name}_result.csv", scenarios.index
        )

    scenarios, results = runs("nested")
    assert np.abs(fit(*runs("validation")).own_funds(scenarios) - results["o1"]).mean() < 0.035


def test_commands_that_take_a_polynomial_take_one_that_follows_it(proxy, proxyflow, here):
    Path("p.json").write_text(proxy_to_json(proxy))
    (simulations := stresses(5000, 3)).to_csv("sims.csv")
    said = proxyflow("formula", "p.json", "--over", "sims.csv", "--out", "f.csv", "--json").json
    table = pd.read_csv("f.csv")
    values = (simulations.to_numpy()[:, None] ** table[simulations.columns].to_numpy()).prod(
        axis=2
    ) @ table["coefficient"]
    assert said["rmse"]["y"] == approx(
        np.sqrt(np.mean((values - proxy.own_funds(simulations)) ** 2))
    )
    assert said["scr"] == approx(proxy.own_funds(proxy.domain.base())[0] - np.sort(values)[24])
    assert said["scr"] == approx(said["proxy_scr"], rel=0.02)
    proxyflow("formula", "p.json", "--over", "sims.csv", "--out", "f.xlsx")
    assert said["warnings"][0] in pd.read_excel("f.xlsx")["Driver"].tolist()

    stresses(200).to_csv("s.csv")
    kinked(stresses(200)).to_csv("r.csv")
    assert (
        proxyflow("fit", "s.csv", "r.csv", "--form", "p.json", "--out", "q.json", "--json").json[
            "terms"
        ]
        > 5
    )
    bands = pd.read_csv(
        io.StringIO(proxyflow("predict", "p.json", "s.csv", "--intervals", "s.csv", "r.csv").out)
    )
    assert (bands["y_white_low"] < bands["y_white_high"]).all()
