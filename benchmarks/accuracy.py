"""How near the methods come: on a real internal model, and in the IFoA's Table 1."""

import tempfile
from pathlib import Path

import numpy as np
from measure import DATA, run, seconds, target
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from proxylib.examples import annuity
from proxylib.files import read_results, read_scenarios
from proxylib.fitting import FitSettings, compare, fit, form_terms
from proxylib.scenarios import Design, DesignSettings
from proxylib.study import copy_example, load_study


def runs(name):
    scenarios = read_scenarios(DATA / f"dav-portfolio-1/{name}_input.csv")
    return scenarios, read_results(DATA / f"dav-portfolio-1/{name}_result.csv", scenarios.index)


def few_runs():
    """From the 256 accurate points alone, beside scikit-learn's process with the same kernel."""
    (stresses, values), (scenarios, results) = runs("validation"), runs("nested")
    mean, spread = stresses.mean(), stresses.std()
    kernel = ConstantKernel() * Matern(np.ones(stresses.shape[1]), nu=2.5) + WhiteKernel(0.01)
    peer = GaussianProcessRegressor(kernel, normalize_y=True)
    theirs, _ = seconds(lambda: peer.fit((stresses - mean) / spread, values["o1"]))
    error = np.abs(results["o1"] - peer.predict((scenarios - mean) / spread)).mean()
    print(f"scikit-learn: MAE {error:.4f}, in {theirs:.2f} s")
    for keys in ({"polynomial_only": True}, {"method": "gaussian-process"}, {}):
        taken, proxy = seconds(lambda k=keys: fit(stresses, values, FitSettings(**k)), 2)
        error = np.abs(results["o1"] - proxy.own_funds(scenarios)).mean()
        print(f"{keys or 'auto'}: MAE {error:.4f}, by {proxy.method}, in {taken:.2f} s")
    target("auto's nested MAE", error, at_most=0.035)


def internal_model():
    fitting = runs("train")
    for name, settings, limits in (
        ("adaptive", FitSettings(method="adaptive"), {"validation": 0.024, "nested": np.inf}),
        ("polynomials", FitSettings(polynomial_only=True), {"validation": 0.018, "nested": np.inf}),
        ("auto", FitSettings(), {"validation": 0.0125, "nested": 0.016}),
    ):
        taken, proxy = seconds(lambda s=settings: fit(*fitting, s))
        print(f"{name}: {proxy.terms} terms by {proxy.method}, in {taken:.0f} s")
        for held, limit in limits.items():
            scenarios, results = runs(held)
            error = np.abs(results["o1"] - proxy.own_funds(scenarios)).mean()
            target(f"{held} MAE", error, at_most=limit)


def table_1():
    with tempfile.TemporaryDirectory() as folder:
        study = load_study(copy_example("annuity", Path(folder)))
    domain, limits = study.domain, {"max_order": 3, "max_degree": 8, "max_interaction": 4}

    def designed(terms=None, **keys):
        return Design(DesignSettings(**keys), domain, study.settings.drivers, 1, terms)

    def valued(scenarios):
        return scenarios, annuity.value(scenarios)[["liabilities"]] * 1000

    minor = dict.fromkeys(annuity.DRIVERS[4:], 2)
    precise = FitSettings(method="ols", max_order=4, max_interaction=3, minor_drivers=minor)
    nodes = designed(form_terms(precise, domain.drivers), design="interpolation")
    spread = designed(design="random", scenarios=20_000)
    methods = {
        "Stepwise": FitSettings(method="stepwise", max_terms=150, **limits),
        "Stepwise with resampling": FitSettings(
            method="stepwise", resample=True, max_terms=300, **limits
        ),
        "Genetic algorithm": FitSettings(method="genetic", max_terms=2600, population=40, **limits),
        "LASSO": FitSettings(method="lasso", **limits),
        "auto": FitSettings(),
    }
    held = valued(spread.validation(10_000))
    for design, some in ((nodes, {"Precise interpolation": precise}), (spread, methods)):
        for row in compare(valued(design.fitting()), held, some, {"liabilities": 1}, domain):
            print(
                f"| {row.method} | {row.rmse:,.1f} | {row.largest_error:,.0f} | {row.low:,.0f} to "
                f"{row.high:,.0f} | {row.terms:,} | {row.seconds:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    run(few_runs, internal_model, table_1)
