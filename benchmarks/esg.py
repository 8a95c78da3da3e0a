"""Paths beside pyesg and QuantLib, memory, and what is got from a number of inner paths."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyesg
import QuantLib as ql
from measure import alone, run, seconds, target
from scipy.stats import norm

from proxyflow.tasks.store import Store, find_run
from proxylib.files import write_csv
from proxylib.fitting import FitSettings, fit, noise_of, own_funds
from proxylib.replication import Nested, as_proxy, controlled, portfolios_of
from proxylib.rules import Liquid, as_published
from proxylib.scenarios.esg import EsgSettings, build_esg, check_esg, vendor_tables
from proxylib.study import copy_example, load_study

PATHS, YEARS = 50_000, 30


def monthly(equity):
    """The seconds that every path of this equity takes."""
    settings = EsgSettings(
        years=YEARS, steps_a_year=12, curve={"rates": {YEARS: 0.03}}, equity=equity
    )
    esg = build_esg(
        settings, {}, Liquid.read(settings.curve, Path()).under(as_published("2015")), 1
    )
    return seconds(lambda: [p.equity for _, p in esg.paths(pd.DataFrame(index=[0]), PATHS)], 3)[0]


def speed():
    """Geometric Brownian motion by months, which both have."""
    ours = monthly({"volatility": 0.2})
    peer = pyesg.GeometricBrownianMotion(mu=0.03, sigma=0.2)
    theirs, _ = seconds(lambda: peer.scenarios(1.0, 1 / 12, PATHS, 12 * YEARS, random_state=1), 3)
    print(f"{PATHS:,} paths of {12 * YEARS} steps: {ours:.2f} s against {theirs:.2f} s")
    target("times as fast as pyesg", theirs / ours, at_least=2)


def heston():
    """The same scheme, in antithetic pairs, on one core. QuantLib's paths are not even read."""
    own = {"variance": 0.03, "mean_reversion": 0.56, "long_variance": 0.046}
    own |= {"volatility_of_variance": 0.44, "correlation": -0.62}
    ours = monthly({"heston": own})
    curves = [ql.FlatForward(0, ql.NullCalendar(), rate, ql.Actual365Fixed()) for rate in (0.03, 0)]
    process = ql.HestonProcess(
        *map(ql.YieldTermStructureHandle, curves),
        ql.makeQuoteHandle(1.0),
        *own.values(),
        ql.HestonProcess.QuadraticExponentialMartingale,
    )
    uniform = ql.UniformRandomSequenceGenerator(24 * YEARS, ql.UniformRandomGenerator(1))
    normal = ql.GaussianRandomSequenceGenerator(uniform)
    peer = ql.GaussianMultiPathGenerator(process, ql.TimeGrid(YEARS, 12 * YEARS), normal, False)

    def drawn():
        for _ in range(PATHS // 2):
            peer.next()
            peer.antithetic()

    theirs, _ = seconds(drawn, 3)
    print(f"{PATHS:,} paths of {12 * YEARS} steps: {ours:.2f} s against {theirs:.2f} s")
    target("times as fast as QuantLib", theirs / ours, at_least=5)


def written(name, seed, changes, folder):
    path = copy_example(name, Path(folder))
    text = path.read_text().replace("seed = 1", f"seed = {seed}")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    path.write_text(text)
    return path


def example(name, seed, *changes):
    with tempfile.TemporaryDirectory() as folder:
        return load_study(written(name, seed, changes, folder))


def valued(study, scenarios, paths):
    (valuer,) = study.valuers_for("fitting", paths)
    return valuer.outputs(valuer.model(scenarios).results)


def errors(name, seed, truth):
    """The RMSE of the example as it stands; and from a quarter of its scenarios, three ways."""
    study = example(name, seed)
    weights, domain, count = study.settings.weights, study.domain, study.settings.esg.inner
    scenarios, nested = study.design.fitting(), Nested(study.generator, count, {}, {})
    results, few = valued(study, scenarios, count), scenarios[: len(scenarios) // 4]
    some, method = results[: len(few)], study.method.model_copy(update={"below_zero": True})
    fits = {
        "as it stands": (scenarios, results),
        "a quarter": (few, some),
        "with controls": (few, controlled(nested, few, some, domain)),
    }
    proxies = {n: fit(*own, method, domain=domain, weights=weights) for n, own in fits.items()}
    held = portfolios_of(nested, few, some, domain, FitSettings()).chosen
    proxies["replicated"] = as_proxy(nested, held, domain, weights)
    true, noise = own_funds(truth, weights), noise_of(truth, weights)
    return {n: np.mean((p.own_funds(truth) - true) ** 2 - noise**2) for n, p in proxies.items()}


def fewer_paths():
    """Against 200 scenarios of 100,000 plain paths, whose own noise is taken out. Five seeds."""
    for name in ("with-profits", "savings"):
        scenarios = (study := example(name, 100)).design.validation(200, 0)
        truth = scenarios.join(valued(study, scenarios, 100_000))
        rmse = pd.DataFrame([errors(name, seed, truth) for seed in range(1, 6)]).mean() ** 0.5
        print(f"{name}: {rmse.round(3).to_dict()}")
        share = rmse["with controls"] / rmse["as it stands"]
        target(f"{name}: RMSE from a quarter of the paths, over today's", share, at_most=1)


def closed_form(s):
    """The with-profits example's own funds, with no management action."""
    share, strike = 1000 * (1 + 0.6 * s["equity"]), 1150 * (1.025 + s["rate"]) ** -10
    spread = 0.6 * 0.2 * (1 + s["volatility"]) * np.sqrt(10)
    d = np.log(share / strike) / spread + spread / 2
    put = strike * norm.cdf(spread - d) - share * norm.cdf(-d)
    return 400 + 80 * s["equity"] - np.exp(-0.15 * (1 + s["mortality"])) * put


def scr_error(seed, *changes):
    """As a share of the true SCR; with any interval's half-width, and whether that held it."""
    few = "sampling", "simulations = 100_000\nsampling"
    with tempfile.TemporaryDirectory() as folder:
        path = written(
            "with-profits", seed, [("action = true", "action = false"), few, *changes], folder
        )
        command = sys.executable, "-m", "proxyflow.cli", "run", path, "--json", "--store"
        found = json.loads(
            subprocess.run([*command, f"{folder}/store"], capture_output=True).stdout
        )
        store = Store(f"{folder}/store")
        stresses = pd.concat(find_run(store, "latest").stored(store, "simulations").load())
    true = np.quantile(closed_form(0 * stresses[:1]).iloc[0] - closed_form(stresses), 0.995)
    low, high = found.get("scr_interval", (np.nan, np.nan))
    return found["headline"]["scr"] / true - 1, (high - low) / 2 / true, low <= true <= high


def total_of_paths():
    """A million paths in all, spent by the budget and as the example shares them. Ten seeds."""
    budget = [('scenarios = 50_000\nlink = { guarantee = "log" }', "paths = 1_000_000")]
    budget += [("scenarios = 250", "")]
    plain = [("50_000", "14_700"), ("10_000", "2_750")]
    errors = {}
    for name, changes in (("as the example", plain), ("by the budget", budget)):
        own, widths, held = np.array([scr_error(seed, *changes) for seed in range(1, 11)]).T
        errors[name] = np.sqrt(np.mean(own**2))
        print(f"{name}: SCR out by {errors[name]:.2%} (mean {own.mean():+.2%})", flush=True)
    print(f"median half-width {np.median(widths):.2%}")
    target("intervals that hold the truth", held.sum(), at_least=8)
    target(
        "error by the budget, over the other", errors[name] / errors["as the example"], at_most=0.7
    )


def read_and_checked(path):
    took, esg = seconds(lambda: load_study(path).generator)
    return took, *seconds(lambda: check_esg(esg, pd.DataFrame(index=[0]), {}).failures())


def large_file():
    """10,000 monthly trials of 40 years, in the long layout, beside reading it whole."""
    keys = "[esg]\nyears = 40\nsteps_a_year = 12\ncurve.rates = { 20 = 0.03 }\n"
    keys += "rates.volatility = 0.007\nequity.volatility = 0.18\n"
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PROXYFLOW_HOME"] = folder
        (study := Path(folder, "study.toml")).write_text(keys)
        blocks = vendor_tables(
            load_study(study).generator, pd.DataFrame(index=[0]), 10_000, "long", "EUR"
        )
        with (file := Path(folder, "file.csv")).open("w") as out:
            for number, block in enumerate(blocks):
                write_csv(block, out, index=False, header=not number)
        study.write_text(keys + 'scenarios.file = "file.csv"')
        (ours, checking, failures), peak = alone(read_and_checked, study)
        theirs, _ = seconds(lambda: pd.read_csv(file))
        size = file.stat().st_size / 1e9
    print(f"{size:.1f} GB: read in {ours:.0f} s, tested in {checking:.0f} s, {peak:.1f} GB at most")
    target("checks that fail", len(failures), at_most=0)
    print(f"pandas reads it whole, with no check of any cell, in {theirs:.0f} s")


def savings_base(paths):
    with tempfile.TemporaryDirectory() as folder:
        study = load_study(copy_example("savings", Path(folder)))
    study.valuers_for("base", paths)[0].model(study.domain.base())


def memory():
    few, many = (alone(savings_base, paths)[1] for paths in (100_000, 1_000_000))
    print(f"{few:.3f} GB, then {many:.3f} GB")
    target("memory at ten times the inner paths", many / few, at_most=1.1)


if __name__ == "__main__":
    run(speed, heston, memory, fewer_paths, total_of_paths, large_file)
