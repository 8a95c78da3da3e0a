"""Our own code's part in heavy results: the same under one identity, and on any processor."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from proxylib import projection, review
from proxylib.heavy import HeavyModelSettings, build_valuer
from proxylib.rules import NEW_RULES, as_published
from proxylib.study import copy_example, load_study


def as_first_released(savings):
    curve = "{ 1 = 0.020, 2 = 0.021, 5 = 0.023, 10 = 0.025, 15 = 0.026, 20 = 0.0265 }"
    text = re.sub(r"(?s)\[curve].*?\[esg]", f"[esg]\ncurve.rates = {curve}", savings)
    text = text.replace("= 0.08 }", '= 0.08, shapes = { rate = "level" } }')
    return text.replace("settings.discretionary = true", "").partition("[indicators]")[0]


def under_the_new_rules(savings):
    study = savings.on(NEW_RULES)
    shocks = pd.DataFrame({"rate": [0.001, 0, -0.02], "curve_shock": [0, 1, -1.0]})
    yield "savings, 2027", study.valuers_for("validation", 40)[0], shocks
    (study.path.parent / "far.py").write_text(
        "def value(s): return s[['spot_9', 'spot_90']].add_prefix('x')"
    )
    settings = HeavyModelSettings(python="far.py:value", curve=True)
    own = build_valuer(settings, study.path.parent, [], None, study="")
    yield "curve", own.on_curve(study.liquid.under(as_published("2027"))), shocks


def samples(folder):
    """A few scenarios for each piece of code that has an edition, and the valuer of them."""
    for name in ("annuity", "with-profits", "savings"):
        path = copy_example(name, folder / name)
        if name == "savings":
            yield from under_the_new_rules(load_study(path))
            path.write_text(as_first_released(path.read_text()))
        study = load_study(path)
        drivers = study.domain.drivers
        stresses = pd.DataFrame(
            np.outer([0, 1, -2], 0.001 * np.ones(len(drivers))), columns=drivers
        )
        yield name, study.valuers_for("validation", 40)[0], stresses
        if study.esg:
            yield f"{name}, simulated", study.valuers_for("probe", 40)[0], stresses

    product = load_study(copy_example("bond-guarantee", folder / "bond")).product
    settings = product.settings
    paths = projection.outer_paths(settings.economy, settings.years, 3, 1.0, 1, "test").round(6)
    yield "advancing", product.advancing(), paths
    states = projection.states_at(4, paths.assign(**{"account@4": 1.1, "fund@4": 1.0}), settings)
    valuing = product.valuing(50)
    yield "valuing", valuing, states.round(6)
    yield "valuing by state", getattr(valuing, "earlier", valuing), states.round(6)

    (folder / "method.py").write_text("def capital(triangle): return triangle[3, 2]")
    own = build_valuer(HeavyModelSettings(python="method.py:capital"), folder, [], None, study="")
    yield "trials", own.through(review.Estimating(), 9, ["capital"]), review.trial_table()[::400]


def test_an_identity_keeps_its_results(tmp_path, root):
    """If a change is meant to move them, change the edition, and pin the new identity too."""
    files = (root / "tests/released").glob("heavy-results*.json")
    pinned = {key: rows for file in files for key, rows in json.loads(file.read_text()).items()}
    for name, valuer, scenarios in samples(tmp_path):
        results = valuer.model(scenarios).results.to_numpy()
        np.testing.assert_allclose(results, pinned[valuer.model.identity], 1e-7, 1e-9, err_msg=name)


@pytest.mark.parametrize("name", ["valuing", "with-profits, simulated"])
def test_inner_paths_do_not_turn_on_a_scenarios_last_digit(tmp_path, name):
    valuer, scenarios = next(found[1:] for found in samples(tmp_path) if found[0] == name)
    nudged = scenarios * np.where(scenarios.columns == "year", 1, 1 + 1e-15)
    first, second = (valuer.model(table).results for table in (scenarios, nudged))
    pd.testing.assert_frame_equal(first, second, rtol=1e-6)
    assert not np.allclose(*(valuer.earlier.model(t).results for t in (scenarios, nudged)), 1e-4)
