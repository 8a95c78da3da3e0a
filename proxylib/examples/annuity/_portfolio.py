"""Model points, checked, and what they pay month by month."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from proxylib.arrays import BoolArray, FloatArray, IntArray
from proxylib.errors import InputError, suggest

OLDEST = 120
SEXES = ("male", "female")

_TYPES = {"single": 0, "joint": 1, "reversionary": 2}
_SEXES = {"m": 0, "male": 0, "f": 1, "female": 1}
_TIMINGS = {"advance": 0, "arrears": 1}
_DEFAULTS = {
    "type": "single",
    "policies": 1,
    "frequency": 12,
    "timing": "advance",
    "escalation": 0,
    "months_to_escalation": 12,
    "guarantee_years": 0,
    "years_in_force": 0,
}
_KNOWN = ("sex", "age", "amount", "second_sex", "second_age", "reversion", *_DEFAULTS)


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Model points with the same lives are added together as a *group*.

    A group's payments depend on three events: life 1 is alive, life 2 is, and both are. Its
    expected payment is the sum of each event's amount times that event's probability.
    """

    lives: IntArray  # each distinct life's sex and age
    groups: IntArray  # each group's two lives
    guaranteed: FloatArray  # by month
    benefits: FloatArray  # by group, event and month
    policies: FloatArray  # by group and event; they give the number in force


class _Columns:
    def __init__(self, points: pd.DataFrame) -> None:
        self._source = points.attrs.get("source", "The model points")
        self._points = points.rename(columns=lambda name: "_".join(name.casefold().split()))
        for name in set(self._points.columns) - set(_KNOWN):
            # A mistyped column would otherwise give way to its default, unseen.
            hint = suggest(name, [known for known in _DEFAULTS if known not in self._points])
            if hint.startswith("Did you mean"):
                raise InputError(f'{self._source}, column "{name}" is not known. {hint}')

    def choice(self, name: str, codes: Mapping[str, int], needed: Any = True) -> IntArray:
        found = self._given(name, needed).astype(str).str.casefold().map(codes)
        self.refuse(name, found.isna().to_numpy() & needed, f"one of {', '.join(codes)}")
        return np.asarray(found.fillna(0), np.int64)

    def number(self, name: str, low: float, high: float, needed: Any = True) -> FloatArray:
        found = pd.to_numeric(self._given(name, needed), errors="coerce").to_numpy(np.float64)
        inside = (found >= low) & (found <= high)
        self.refuse(name, ~inside & needed, f"a number from {low:g} to {high:g}")
        return np.where(inside & needed, found, low)

    def whole(self, name: str, low: int, high: int, needed: Any = True) -> IntArray:
        found = self.number(name, low, high, needed)
        self.refuse(name, found % 1 != 0, "a whole number")
        return found.astype(np.int64)

    def refuse(self, name: str, wrong: BoolArray, wanted: str) -> None:
        for position in np.flatnonzero(wrong):
            cell = self._points[name].iloc[position]
            shown = "an empty cell" if pd.isna(cell) or cell == "" else f'"{cell}"'
            place = f'{self._source}, row {self._points.index[int(position)]}, column "{name}"'
            raise InputError(f"{place}: {shown} should be {wanted}.")

    def _given(self, name: str, needed: Any) -> "pd.Series[Any]":
        if name in self._points:
            return self._points[name]
        if name not in _DEFAULTS and np.any(needed):
            raise InputError(
                f'{self._source} has no column "{name}". {suggest(name, self._points.columns)}'
            )
        return pd.Series(_DEFAULTS.get(name), self._points.index)


def portfolio_of(points: pd.DataFrame) -> Portfolio:
    given = _Columns(points)
    kind = given.choice("type", _TYPES)
    paired, in_payment = kind != _TYPES["single"], kind != _TYPES["reversionary"]
    first = np.column_stack([given.choice("sex", _SEXES), given.whole("age", 0, OLDEST)])
    second = np.column_stack(
        [given.choice("second_sex", _SEXES, paired), given.whole("second_age", 0, OLDEST, paired)]
    )
    pairs = np.stack([first, np.where(paired[:, None], second, first)], axis=1)
    lives, life_of = np.unique(pairs.reshape(-1, 2), axis=0, return_inverse=True)
    groups, group_of = np.unique(life_of.reshape(-1, 2), axis=0, return_inverse=True)

    policies = given.number("policies", 0, 1e9)
    frequency = given.whole("frequency", 1, 12)
    given.refuse("frequency", 12 % frequency != 0, "1, 2, 3, 4, 6 or 12 payments a year")
    instalment = policies * given.number("amount", 0, 1e12) / frequency
    interval = 12 // frequency
    delay = interval * given.choice("timing", _TIMINGS)
    growth = 1 + given.number("escalation", -0.2, 0.2)
    to_escalation = given.whole("months_to_escalation", 1, 12)
    years_left = given.number("guarantee_years", 0, 50) - given.number("years_in_force", 0, OLDEST)
    guarantee = np.rint(12 * years_left) * in_payment
    reversion = given.number("reversion", 0, 1, paired)

    months = 12 * max(OLDEST + 1 - int(lives[:, 1].min()), int(guarantee.max()) // 12 + 2)
    guaranteed, benefits = np.zeros(months), np.zeros((len(groups), 3, months))
    for start in range(0, len(points), 2000):
        some, month = np.s_[start : start + 2000, None], np.arange(months)
        due = (month >= delay[some]) & (month % interval[some] == 0)
        paid = due * instalment[some] * growth[some] ** ((month + 12 - to_escalation[some]) // 12)
        certain = month - delay[some] < guarantee[some]
        guaranteed += (paid * certain).sum(axis=0)
        shares = np.stack([in_payment[some], reversion[some], -reversion[some]], axis=1)
        np.add.at(benefits, group_of[some[0]], shares * (paid * ~certain)[:, None, :])

    # A joint annuity is in force while either lives; a reversionary one while life 2 does.
    in_force = np.column_stack([in_payment, paired, -1.0 * (paired & in_payment)])
    counts = np.zeros((len(groups), 3))
    np.add.at(counts, group_of, in_force * policies[:, None])
    return Portfolio(lives, groups, guaranteed, benefits, counts)
