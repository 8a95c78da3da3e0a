"""Assets and liabilities under stress."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ConfigDict, Field

from proxylib.arrays import FloatArray
from proxylib.errors import InputError, suggest
from proxylib.examples.annuity import _basis, _sample
from proxylib.examples.annuity._portfolio import OLDEST, portfolio_of
from proxylib.examples.annuity._projection import project
from proxylib.explain import settings_of
from proxylib.settings import Count, Number, Settings

DRIVERS = (
    "longevity_level",
    "longevity_trend",
    "rate_level",
    "rate_slope",
    "rate_curvature",
    "matching_adjustment",
    "expense_level",
    "expense_inflation",
)
_MILLION = 1e6
_SCENARIOS_AT_ONCE = 256


class Assumptions(Settings):
    """The study's `inputs`, then its `settings`."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    model_points: pd.DataFrame = Field(default_factory=_sample.model_points)
    curve: pd.DataFrame = Field(default_factory=lambda: _basis.parametric_curve(-0.002, 0.011))
    real_curve: pd.DataFrame = Field(default_factory=lambda: _basis.parametric_curve(-0.032, -0.02))
    mortality: pd.DataFrame = Field(default_factory=_basis.makeham_table)
    female_mortality: pd.DataFrame | None = None

    matching_adjustment: Number = Field(0.008, ge=-0.05, le=0.05)
    long_term_improvement: Number = Field(0.0175, ge=-0.05, le=0.05)
    table_lag_years: Count = Field(5, ge=0, le=100)
    expense_per_policy: Number = Field(400, ge=0)
    expense_margin: Number = Field(0.005, ge=-0.05, le=0.05)
    funding: Number = Field(1.2, ge=0, le=10)
    matched_share: Number = Field(0.9, ge=0, le=2)
    matched_years: Count = Field(30, ge=0)
    # The business so many years on, if all has gone as expected and the curve is as it was.
    years_on: Count = Field(0, ge=0, le=50)


class _Annuities:
    def __init__(self, given: Assumptions) -> None:
        self._given = given
        self._portfolio = portfolio = portfolio_of(given.model_points)
        self._years = years = np.arange(len(portfolio.guaranteed)) / 12
        self._spot = _basis.spot_rates(given.curve, "curve", years)
        real = _basis.spot_rates(given.real_curve, "real_curve", years)
        self._inflation = (1 + self._spot) / (1 + real) - 1 + given.expense_margin

        table, term = given.mortality, len(years) // 12
        if given.female_mortality is not None:
            females = given.female_mortality
            table = pd.concat([table[table["sex"] == "male"], females[females["sex"] == "female"]])
        self._mortality = _basis.projected_mortality(
            table, portfolio.lives, term, given.table_lag_years, given.long_term_improvement
        )
        ages = portfolio.lives[:, 1:] + np.arange(term)
        self._taper = _basis.taper(ages)

        # Bonds are bought once, to match a share of the base cash flows. The rest is cash.
        base = dict.fromkeys(DRIVERS, np.zeros((1, 1)))
        outgo, discount = self._outgo(base, 0)[0], self._discount(self._rates(base))[0]
        self._bonds = given.matched_share * outgo * (years <= given.matched_years)
        self._cash = float(np.sum((given.funding * outgo - self._bonds) * discount))
        self._received, self._earned = self._bonds - outgo, 1 + self._rates(base)[0, 12]

    def balance_sheet(self, scenarios: pd.DataFrame, years_on: int | None = None) -> pd.DataFrame:
        """Cash has earned the one-year rate meanwhile, and stresses apply from then on."""
        on = self._given.years_on if years_on is None else years_on
        stresses = scenarios.reindex(columns=list(DRIVERS), fill_value=0.0)
        stress = {name: stresses[[name]].to_numpy(np.float64) for name in DRIVERS}
        rates, past, left = self._rates(stress), 12 * on, len(self._years) - 12 * on
        cash = self._cash * self._earned**on
        cash += np.sum(self._received[:past] * self._earned ** (on - self._years[:past]))
        assets = cash + (self._bonds[past:] * self._discount(rates)[:, :left]).sum(axis=1)
        discount = self._discount(rates + stress["matching_adjustment"])[:, :left]
        liabilities = (self._outgo(stress, on)[:, past:] * discount).sum(axis=1)
        return pd.DataFrame({"assets": assets, "liabilities": liabilities}, scenarios.index)

    def _outgo(self, stress: dict[str, FloatArray], on: int) -> FloatArray:
        """Benefits and expenses by scenario and month, in millions, if stressed from year `on`."""
        portfolio, since = self._portfolio, np.maximum(np.arange(self._taper.shape[1]) + 1 - on, 0)
        level, trend = stress["longevity_level"][:, None], stress["longevity_trend"][:, None]
        mortality = (
            self._mortality * (1 + level * (since > 0)) * np.exp(-trend * (self._taper * since))
        )
        benefits, in_force = project(
            np.clip(mortality, 0, 1),
            OLDEST + 1 - portfolio.lives[:, 1],
            portfolio.groups,
            portfolio.benefits,
            portfolio.policies,
        )
        before = np.minimum(self._years, on)
        stressed = (self._years - before) * np.log1p(self._inflation + stress["expense_inflation"])
        prices = np.exp(before * np.log1p(self._inflation) + stressed)
        expense = self._given.expense_per_policy / 12 * (1 + stress["expense_level"])
        outgo = portfolio.guaranteed + benefits + expense * prices * in_force
        return np.asarray(outgo / _MILLION)

    def _rates(self, stress: dict[str, FloatArray]) -> FloatArray:
        """The stressed curve plus the base matching adjustment, which the bonds earn."""
        level, slope, curvature = _basis.rate_shapes(self._years)
        shift = stress["rate_level"] * level + stress["rate_slope"] * slope
        shift += stress["rate_curvature"] * curvature
        return np.asarray(self._spot + shift + self._given.matching_adjustment)

    def _discount(self, rates: FloatArray) -> FloatArray:
        return np.asarray(np.exp(-self._years * np.log1p(rates)))


def value(scenarios: pd.DataFrame, **assumptions: Any) -> pd.DataFrame:
    """`assets` and `liabilities` in millions. A driver that the scenarios lack is not stressed."""
    annuities = check(list(scenarios.columns), **assumptions)
    starts = range(0, len(scenarios), _SCENARIOS_AT_ONCE)
    return pd.concat(
        annuities.balance_sheet(scenarios.iloc[start : start + _SCENARIOS_AT_ONCE])
        for start in starts
    )


def check(drivers: Sequence[str], **assumptions: Any) -> _Annuities:
    for name in [name for name in drivers if name not in DRIVERS]:
        raise InputError(f'the annuity has no driver "{name}". {suggest(name, DRIVERS)}')
    return _Annuities(settings_of(Assumptions, assumptions))
