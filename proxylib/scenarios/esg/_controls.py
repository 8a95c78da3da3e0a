"""Control variates: trades on each path whose mean gain is known to be 0.

Their weights are cross-fitted, each fold's on the other folds, so they add no bias.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.scenarios.esg._generator import Esg
from proxylib.scenarios.esg._instruments import Instrument, issuers_of, options_on, payoffs, prices
from proxylib.scenarios.esg._paths import Paths

FOLDS = 5
_PENALTIES = np.array([1e-4, 1e-3, 1e-2, 0.1, 1, 10, 1e9])
_STRIKES = (-2.0, -1.4, -0.9, -0.45, 0.0, 0.5, 1.0)
_BOND_TERM = 10


@dataclass(frozen=True, eq=False)
class Controls:
    esg: Esg

    @cached_property
    def _held(self) -> list[Instrument]:
        """Options are left out where their price is not known exactly, and would bring a bias."""
        model, base = self.esg.model, self.esg.start(pd.DataFrame(index=[0]))
        years = sorted({max(1, round(model.years * share)) for share in (0.15, 0.4, 0.7, 1)})
        held = [Instrument("bond", year) for year in years]
        if self.esg.trials:
            return held
        tied = any(model.rho(factor, "equity") for factor in model.rate_sizes)
        is_rough = model.equity.heston and "rates" in model.random and tied
        for year in years:
            every = options_on(model, base, year, _STRIKES, [])
            held += every if not is_rough else ()
            swaptions = options_on(model, base, year, (-1, 0, 1), [_BOND_TERM])
            held += (one for one in swaptions if one.kind != "put")
        return held

    def gains(self, paths: Paths) -> FloatArray:
        """By antithetic pair and control."""
        held = (
            payoffs(self._held, paths) - prices(self._held, paths.model, paths.start)[paths.outer]
        )
        every = np.hstack([held, self._traded(paths)])
        return np.asarray(every.reshape(len(paths) // 2, 2, -1).mean(axis=1))

    def _traded(self, paths: Paths) -> FloatArray:
        """Each asset, held for a year at a time in amounts that follow the state of the markets."""
        model, trials = paths.model, self.esg.trials
        yearly = np.s_[:, :: model.steps_a_year]
        discount, years = paths.discount[yearly], np.arange(model.years)
        returns, states = [], [np.ones((len(paths), model.years))]
        if trials.has("equity") if trials else "equity" in model.random:
            deflated = discount * paths.equity[yearly]
            returns.append(deflated[:, 1:] / deflated[:, :-1] - 1)
            states += [np.tanh(np.log(deflated[:, :-1]) * size) for size in (0.5, 2)]
            states.append(states[-1] ** 2)
        for issuer in issuers_of(model) if not trials else ():
            if issuer.replace("risk-free", "rates") not in model.random:
                continue
            bought, sold = (paths.yearly_bond(_BOND_TERM - gone, issuer) for gone in (0, 1))
            worth = discount * paths.held(issuer)[yearly]
            returns.append((worth * sold)[:, 1:] / (worth * bought)[:, :-1] - 1)
            states.append(np.tanh(np.log(bought[:, :-1] / paths.base.bond(_BOND_TERM, issuer)) * 2))
            states.append(np.tanh(np.cumsum(returns[-1], axis=1) - returns[-1]))
        if not returns:
            return np.empty((len(paths), 0))
        way = years / max(1, model.years - 1)
        phases = np.array([(1 - way) ** 3, way * (1 - way) ** 2, way])
        amounts = np.stack(states, axis=1) * discount[:, None, :-1]
        paid = np.stack([one * phase for one in returns for phase in phases], axis=2)
        return np.asarray(amounts @ paid).reshape(len(paths), -1)


def weights_by_fold(grams: FloatArray, controls: int) -> FloatArray:
    """By fold, control and result. `grams` has each fold's products of controls, then results.

    Each result has the ridge penalty under which the folds are best predicted.
    """
    whole, own = grams.sum(axis=0), np.s_[:controls]
    sizes = np.sqrt(np.maximum(np.diag(whole)[own], 0))
    # A control that is 0 but for rounding must not be scaled up.
    units = np.where(sizes > 1e-9 * max(sizes.max(initial=0), 1), 1 / np.maximum(sizes, 1e-300), 0)
    found, errors = [], 0.0
    for gram in grams:
        rest = whole - gram
        values, vectors = np.linalg.eigh(rest[own, own] * np.outer(units, units))
        vectors *= units[:, None]
        along = vectors.T @ rest[own, controls:]
        weights = vectors @ (along / (np.maximum(values, 0) + _PENALTIES[:, None])[..., None])
        errors += np.sum(weights * (gram[own, own] @ weights - 2 * gram[own, controls:]), axis=1)
        found.append(weights)
    best = np.argmin(errors, axis=0)
    return np.take_along_axis(np.array(found), best[None, None, None], axis=1)[:, 0]
