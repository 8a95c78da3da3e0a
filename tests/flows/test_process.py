"""A Gaussian process as a calibration's proxy."""

import io

import numpy as np
import pandas as pd
import pytest

from proxyflow.tasks.store import Store, find_run

KINK = "liabilities = liabilities + 1500 * np.maximum(10 * spread - equity - 0.2, 0)"
AUTO = {'"stepwise"': '"auto"', "scenarios = 500": "scenarios = 128"}
LENIENT = "[validation]\ntolerance = 0.2\n"


@pytest.mark.slow
def test_it_is_validated_rolled_and_repeated(flow, study, proxyflow):
    run = flow("run", study(AUTO, more=KINK, add=LENIENT)).json
    s = pd.read_csv(io.StringIO(proxyflow("export", "latest", "simulations").out))

    def scr(move):
        equity = np.append(move, (1 + move) * (1 + s["equity"]) - 1)
        spread = np.append(0, s["spread"])
        funds = 300 * equity - 5000 * spread - 1500 * np.maximum(10 * spread - equity - 0.2, 0)
        return pytest.approx(funds[0] - np.sort(funds[1:])[99], rel=0.02)

    assert "gaussian-process" in run["proxy"]["method"] and run["scr"] == scr(0)
    assert flow("roll-forward", "study.toml", "--level", "equity=6600").json["scr"] == scr(0.1)
    proxyflow("verify", run["run_id"], "--recompute")


@pytest.mark.slow
def test_runs_that_the_first_release_fitted_keep_their_polynomial(flow, study):
    plain = AUTO | {"max_order = 4": "max_order = 4\npolynomial_only = true"}
    before = flow("run", study(plain, more=KINK, add=LENIENT)).json
    record = find_run(store := Store(), "latest")
    record.attempts[0].versions["proxyflow"] = "0.1.0"
    record.save(store)
    after = flow("run", study(AUTO, more=KINK, add=LENIENT)).json
    assert (after["heavy_runs"], after["scr"]) == (0, before["scr"])


@pytest.mark.slow
def test_a_screened_roll_forward_is_that_of_valuing_every_simulation(flow, study, proxyflow):
    changes = AUTO | {"simulations = 20_000": "simulations = 100_000"}
    run = flow("run", study(changes, more=KINK, add=LENIENT)).json
    record = find_run(store := Store(), "latest")
    proxy, s = (
        record.stored(store, "fit").load(),
        pd.concat(record.stored(store, "simulations").load()),
    )
    moved = pd.concat([proxy.domain.base(), s])
    funds = proxy.own_funds(moved.assign(equity=0.9 * (1 + moved["equity"]) - 1))
    offset = run["own_funds"] - proxy.own_funds(proxy.domain.base())[0]
    scr = pytest.approx(funds[0] + offset - np.sort(funds[1:])[499], rel=1e-9)
    assert flow("roll-forward", "study.toml", "--level", "equity=5400").json["scr"] == scr
    losses = pd.read_csv(io.StringIO(proxyflow("export", "latest", "losses").out))
    assert 0.8 < losses["estimated"].mean() < 0.995
    assert proxyflow("what-if", "study.toml", "--level", "equity=5400", "--json").json["scr"] == scr
