"""Our own code's part in heavy results: the same under one identity, and on any processor."""

import json

import numpy as np
import pandas as pd
import pytest

from proxylib import projection, review
from proxylib.heavy import HeavyModelSettings, build_valuer
from proxylib.study import copy_example, load_study


def samples(folder):
    """A few scenarios for each piece of code that has an edition, and the valuer of them."""
    for name in ("annuity", "with-profits", "savings"):
        study = load_study(copy_example(name, folder / name))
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
    pinned = json.loads((root / "tests/released/heavy-results.json").read_text())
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
