"""Sobol simulations in a study."""

import io
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

SOBOL = {"[capital]": '[capital]\nsampling = "sobol"'}
# The loss in the study's model is 300 times a fall in equity, and 5,000 times a rise in spread.
SPREAD = np.sqrt(45**2 + 20**2 + 45 * 20)


@pytest.mark.slow
def test_an_aim_narrows_the_error_in_every_flow(flow, study, proxyflow):
    flow("run", study(SOBOL))
    table = proxyflow("aim", "study.toml").out
    assert tomllib.loads(table)["capital"]["aim"] == pytest.approx(
        {"equity": -100, "spread": 100 * 20 / 45}, abs=8
    )
    run = flow("run", study(SOBOL, add=table)).json
    plain = SPREAD * np.sqrt(0.995 * 0.005 / 20_000) / norm.pdf(norm.ppf(0.995))
    assert abs(run["scr"] - SPREAD * norm.ppf(0.995)) < run["scr_standard_error"] < 0.7 * plain
    s = pd.read_csv(io.StringIO(proxyflow("export", "latest", "simulations").out))
    assert run["scr"] == pytest.approx(np.sort(5000 * s["spread"] - 300 * s["equity"])[-100])
    rolled = flow("roll-forward", "study.toml", "--level", "equity=5400").json
    asked = proxyflow("what-if", "study.toml", "--level", "equity=5400", "--json").json
    assert rolled["scr_standard_error"] == pytest.approx(asked["scr_standard_error"])
    assert rolled["scr_standard_error"] < 0.7 * plain


@pytest.mark.parametrize(
    ("changes", "add", "message"),
    [
        ({}, "[capital.aim]\nequity = -1\n", 'an aim needs sampling = "sobol"'),
        (SOBOL, "[capital.aim]\nequity = 0\n", "a weight that is not 0"),
        (SOBOL, "[capital.aim]\nequty = -1\n", 'capital.aim: "equty" is no driver'),
    ],
)
def test_an_aim_that_cannot_be_used_is_refused(study, proxyflow, changes, add, message):
    assert message in proxyflow("what-if", study(changes, add=add), code=2).err
