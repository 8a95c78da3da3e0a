from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from proxylib.capital import capital_of, simulated_losses
from proxylib.domain import Domain
from proxylib.fitting import FitSettings, fit
from proxylib.validation import Evidence, ValidationSettings, axis_scenarios, pick_probes

DOMAIN = Domain(("a", "b", "c"), (-1.0,) * 3, (1.0,) * 3)


def truth(s):
    return 500 + 100 * s["a"] - 60 * s["b"] + 30 * s["c"] - 15 * s["a"] ** 2 + 25 * s["a"] * s["b"]


@pytest.fixture
def evidence():
    """All that the tests can use, for a proxy of `truth`.

    `defect(stresses, generator)` is added to the heavy runs that the proxy was not fitted on, and
    `noise` is their known Monte Carlo error.
    """

    def make(
        defect=None, *, seed=0, noise=0.0, count=400, fitted=(300, 1.0), method=None, **settings
    ):
        generator = np.random.default_rng(seed)

        def anywhere(size):
            return DOMAIN.unscale(generator.uniform(-1, 1, (size, 3)))

        def valued(stresses):
            values = truth(stresses) + noise * generator.standard_normal(len(stresses))
            values += defect(stresses, generator) if defect else 0
            return stresses.assign(funds=values, funds_standard_error=noise)

        stresses, method = anywhere(fitted[0]), FitSettings(**method or {"method": "ols"})
        results = pd.DataFrame(
            {"funds": truth(stresses) + generator.normal(0, fitted[1], fitted[0])}
        )
        proxy = fit(stresses, results, method, domain=DOMAIN)
        simulations = DOMAIN.unscale(generator.normal(0, 0.3, (20_000, 3)))
        losses = simulated_losses(proxy, [simulations], 500)
        probes = pick_probes(proxy, [simulations], losses["loss"], 0.995, 20)
        found = Evidence(
            proxy,
            valued(anywhere(count)),
            ValidationSettings(**settings),
            base=DOMAIN.base().assign(funds=500.0),
            scr=capital_of(losses, 500, 0.995).scr,
            fitting=stresses.join(results),
            method=method,
            simulations=simulations,
        )
        roles = probes.by_role(valued(probes.scenarios())) | {
            "axis": valued(axis_scenarios(DOMAIN))
        }
        return replace(found, probes=roles)

    return make
