"""A with-profits guarantee, after the IFoA's LSMC example. docs/examples.md gives its rules."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from proxylib.explain import settings_of
from proxylib.scenarios.esg import Paths
from proxylib.settings import Number, Settings

__all__ = ["check", "value"]


class Assumptions(Settings):
    asset_share: Number = Field(1000, gt=0)
    guarantee: Number = Field(1150, gt=0)
    force_of_mortality: Number = Field(0.015, ge=0, le=1)
    equity_backing: Number = Field(0.6, ge=0, le=1)
    # The action: while asset shares cover less than this of the discounted guarantee, hold less.
    management_action: bool = True
    action_below: Number = Field(0.9, gt=0)
    reduced_backing: Number = Field(0.3, ge=0, le=1)
    estate: Number = Field(400, ge=0)
    estate_equity: Number = Field(0.2, ge=0, le=1)


def value(scenarios: pd.DataFrame, paths: Paths, **assumptions: Any) -> pd.DataFrame:
    """The `estate`, and each path's cost of `guarantee` at the ESG's last time."""
    given, times = check([], **assumptions), paths.times
    index, cash = np.log(paths.equity), -np.log(paths.discount)
    variances = np.diff(paths.equity_variance)
    opening = given.asset_share * (1 + given.equity_backing * (paths.equity[:, 0] - 1))
    share = opening
    for step in range(len(times) - 1):
        backing = np.full(len(paths), given.equity_backing)
        if given.management_action:
            cover = share / (given.guarantee * paths.bond_at(step, times[-1] - times[step]))
            backing[cover < given.action_below] = given.reduced_backing
        # The exact return of a mix that is kept in balance through the step.
        growth = backing * (index[:, step + 1] - index[:, step]) + (1 - backing) * (
            cash[:, step + 1] - cash[:, step]
        )
        share = share * np.exp(growth + backing * (1 - backing) * variances[:, step] / 2)
    force = given.force_of_mortality * (1 + scenarios.get("mortality", 0.0))
    shortfall = np.exp(-force * times[-1]) * np.maximum(given.guarantee - share, 0)
    return pd.DataFrame(
        {
            "estate": given.estate * (1 + given.estate_equity * (paths.equity[:, 0] - 1)),
            "guarantee": paths.discount[:, -1] * shortfall,
            "leakage": paths.discount[:, -1] * share - opening,
        }
    )


def check(drivers: Sequence[str], **assumptions: Any) -> Assumptions:
    return settings_of(Assumptions, assumptions)
