"""The ratio under one regime and another, and the change taken one part of the rules at a time."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from proxylib.exhibits import Result
from proxylib.firm import GROUP
from proxylib.headline import Headline
from proxylib.rules import Regime

# In the order in which they are taken: each cause, and its parts of a regime.
RULE_CAUSES = {
    "curve": ("curve",),
    "shocks": ("interest", "shocks", "operational"),
    "correlations": ("correlation",),
    "symmetric_adjustment": ("symmetric_adjustment",),
    "risk_margin": ("risk_margin", "mcr", "title"),
}


def regimes_between(old: Regime, new: Regime) -> Iterator[tuple[str, Regime]]:
    """The rules after each cause."""
    for cause, parts in RULE_CAUSES.items():
        yield cause, (old := old.with_parts_of(new, *parts))


class RuleChange(Result):
    cause: str
    own_funds: float
    scr: float
    solvency_ratio: float | None


class Bridge(Result):
    old: Headline
    new: Headline
    # Whether or not it is taken off own funds.
    risk_margins: tuple[float, float] | None
    changes: list[RuleChange]
    entities: dict[str, tuple[Headline, Headline]]

    @classmethod
    def of(
        cls, states: Sequence[Mapping[str, Headline]], margins: tuple[float, float] | None
    ) -> "Bridge":
        """`states` has each node's figures under the old rules, and then after each cause."""
        changes = []
        for cause, (one, other) in zip(
            RULE_CAUSES, pairwise(s[GROUP] for s in states), strict=True
        ):
            before, after = one.solvency_ratio, other.solvency_ratio
            changes.append(
                RuleChange(
                    cause=cause,
                    own_funds=(other.own_funds or 0.0) - (one.own_funds or 0.0),
                    scr=(other.scr or 0.0) - (one.scr or 0.0),
                    solvency_ratio=None if before is None or after is None else after - before,
                )
            )
        first, last = states[0], states[-1]
        return cls(
            old=first[GROUP],
            new=last[GROUP],
            risk_margins=margins,
            changes=changes,
            entities={name: (first[name], last[name]) for name in first if name != GROUP},
        )
