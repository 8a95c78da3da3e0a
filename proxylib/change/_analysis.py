"""An analysis of change, and the plain words for it."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from math import isfinite
from typing import Literal, Self

import numpy as np
from pydantic import Field

from proxylib.arrays import FloatArray
from proxylib.exhibits import Result, amount
from proxylib.headline import Headline

Cause = Literal[
    "markets", "business", "distributions", "dependence", "structure", "method", "proxy_error"
]
# In the order in which they are changed, each as a heading and as the subject of a sentence.
CAUSES: dict[Cause, tuple[str, str]] = {
    "markets": ("Markets", "Market moves"),
    "business": ("Business", "Changes in the business or its valuation"),
    "distributions": ("Distributions", "Changes to the risks' distributions"),
    "dependence": ("Dependence", "Changes to how the risks move together"),
    "structure": ("Structure", "Changes to entities, tax or capital"),
    "method": ("Method", "Changes to the rules or the method"),
    "proxy_error": ("Proxy error", "Changes in the proxy's error"),
}
# A difference below this share of the figure is rounding.
_ROUNDING = 1e-10
_SENTENCES = 3

# By node: own funds, the SCR and the ratio, which is NaN where there is none.
ByNode = Mapping[str, FloatArray]


def as_array(own_funds: float | None, scr: float | None) -> FloatArray:
    funds, scr = own_funds or 0.0, scr or 0.0
    return np.array([funds, scr, funds / scr if scr > 0 else np.nan])


def reported(headlines: Mapping[str, Headline]) -> ByNode:
    return {node: as_array(one.own_funds, one.scr) for node, one in headlines.items()}


class Figures(Result):
    own_funds: float
    scr: float
    solvency_ratio: float | None

    @staticmethod
    def keys_of(figures: FloatArray) -> dict[str, float | None]:
        funds, scr, ratio = map(float, figures)
        return {
            "own_funds": funds,
            "scr": scr,
            "solvency_ratio": ratio if isfinite(ratio) else None,
        }


class Step(Figures):
    """The change that one driver, output or setting makes."""

    name: str


class Effect(Figures):
    cause: Cause
    parts: list[Step]

    def described(self, like: float | None) -> str:
        said = [
            f"{'raised' if change > 0 else 'lowered'} {what} by {amount(abs(change), like)}"
            for what, change in (("own funds", self.own_funds), ("the SCR", self.scr))
            if amount(abs(change), like) != amount(0, like)
        ] or ["made next to no difference"]
        text = f"{CAUSES[self.cause][1]} {' and '.join(said)}"
        if points := round(100 * (self.solvency_ratio or 0), 1):
            how = "added {:g} {} to" if points > 0 else "took {:g} {} off"
            text += (
                f", which {how.format(abs(points), 'point' + 's' * (abs(points) != 1))} the ratio"
            )
        if len(self.parts) > 1:
            text += f", most of all through {max(self.parts, key=size_of).name}"
        return text + "."


def size_of(change: Figures) -> tuple[float, float]:
    return round(abs(change.solvency_ratio or 0), 9), abs(change.own_funds) + abs(change.scr)


class Account(Result):
    """Of the group or an entity. One that a run lacks has own funds and an SCR of 0 there."""

    opening: Figures
    closing: Figures
    changes: list[Effect]

    @classmethod
    def of(
        cls, opening: FloatArray, closing: FloatArray, steps: Iterable[tuple[str, str, FloatArray]]
    ) -> Self:
        """Each step is a cause, a name, and the change that it makes."""
        small = _ROUNDING * np.fmax(np.abs(opening), np.abs(closing))
        has_ratio = bool(np.isfinite([opening[2], closing[2]]).all())
        parts: dict[str, dict[str, FloatArray]] = {cause: {} for cause in CAUSES}
        for cause, name, change in steps:
            has_ratio &= bool(np.isfinite(change[2]))
            change = np.where(np.abs(change) <= small, 0.0, change)
            if change[:2].any():
                parts[cause][name] = parts[cause].get(name, 0.0) + change
        # Where the SCR is not positive on the way, no step has a change in the ratio.
        known = np.array([1, 1, 1 if has_ratio else np.nan])
        changes = [
            Effect(
                cause=cause,
                parts=[Step(name=n, **Figures.keys_of(known * one)) for n, one in own.items()],
                **Figures.keys_of(known * sum(own.values(), np.zeros(3))),
            )
            for cause, own in zip(CAUSES, parts.values(), strict=True)
        ]
        ends = [Figures.model_validate(Figures.keys_of(one)) for one in (opening, closing)]
        return cls(opening=ends[0], closing=ends[1], changes=changes)

    @property
    def like(self) -> float | None:
        """An amount with as many places as a change needs."""
        return max(abs(self.opening.scr), abs(self.closing.scr)) / 10 or None

    def relabelled(self, labels: Mapping[str, str]) -> Self:
        """With other words for the names of steps."""

        def renamed(step: Step) -> Step:
            return step.model_copy(update={"name": labels.get(step.name, step.name)})

        changes = [
            c.model_copy(update={"parts": list(map(renamed, c.parts))}) for c in self.changes
        ]
        return self.model_copy(update={"changes": changes})

    def summary(self) -> str:
        old, new = self.opening.solvency_ratio, self.closing.solvency_ratio
        if old is None or new is None:
            return f"The SCR went from {amount(self.opening.scr)} to {amount(self.closing.scr)}."
        if f"{old:.1%}" == f"{new:.1%}":
            return f"The solvency ratio stayed at {new:,.1%}."
        return (
            f"The solvency ratio {'rose' if new > old else 'fell'} from {old:,.1%} to {new:,.1%}."
        )

    def sentences(self) -> list[str]:
        """On the largest causes."""
        moving = [one for one in self.changes if one.own_funds or one.scr]
        largest = sorted(moving, key=size_of, reverse=True)
        said = [one.described(self.like) for one in largest[:_SENTENCES]]
        if len(said) < _SENTENCES:
            said.append("Nothing else made a difference." if said else "Nothing changed.")
        return said


class Analysis(Account):
    runs: tuple[str, str]
    dates: tuple[datetime.date, datetime.date]
    is_shapley: bool
    entities: dict[str, Account] = Field(default_factory=dict)
    # On how to read it, and on what may be wrong.
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
