"""The dependence that the simulations really have, which in a tree no matrix states."""

from collections.abc import Collection, Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from proxylib.errors import listed
from proxylib.exhibits import Result
from proxylib.fitting import Proxy
from proxylib.scenarios import Dependence

# A member whose effect is under this share of the largest in its group has no direction to speak
# of.
_SLIGHT = 0.05


class Pair(Result):
    members: tuple[str, str]
    # What their copula's matrix says, if one holds them both.
    stated: float | None
    # None where either never moves.
    simulated: float | None


class Correlations(Result):
    """Both are linear correlations: of drivers' stresses, and of members' stand-alone losses."""

    drivers: list[Pair]
    losses: list[Pair]


def correlations(proxy: Proxy, sample: pd.DataFrame, dependence: Dependence | None) -> Correlations:
    """`sample` has simulations, in the study's order of drivers."""
    drivers, tree = list(sample.columns), dependence or Dependence()
    stated = dict(_stated(tree, drivers)) if dependence else {}
    alone = {
        name: -proxy.own_funds(sample * sample.columns.isin(tree.under(name, drivers)))
        for name in {name for pair in stated if set(pair) & set(tree.groups) for name in pair}
    }
    of_stresses, of_losses = sample.corr(), pd.DataFrame(alone).corr()

    def pair(one: str, other: str, matrix: pd.DataFrame, given: float | None) -> Pair:
        found = float(matrix[one][other])
        return Pair(
            members=(one, other), stated=given, simulated=None if np.isnan(found) else found
        )

    def between_stresses(one: str, other: str) -> float | None:
        given = stated.get((one, other), stated.get((other, one)))
        return None if given is None or given[0] is None else given[0] * given[1]

    return Correlations(
        drivers=[
            pair(a, b, of_stresses, between_stresses(a, b)) for a, b in combinations(drivers, 2)
        ],
        losses=[
            pair(a, b, of_losses, given)
            for (a, b), (given, _) in stated.items()
            if {a, b} & set(tree.groups)
        ],
    )


def _stated(
    tree: Dependence, drivers: list[str]
) -> Iterator[tuple[tuple[str, str], tuple[float | None, int]]]:
    """For each pair of members of one copula: its entry, and the product of their signs."""
    for node in (tree, *tree.groups.values()):
        members = [tree.signed(member, drivers) for member in node.members or drivers]
        matrix = np.array(node.correlation or np.eye(len(members)))
        for (i, (sign, one)), (j, (by, other)) in combinations(enumerate(members), 2):
            yield (one, other), (None if node.theta else float(matrix[i, j]), sign * by)


def cancelling(proxy: Proxy, ends: pd.DataFrame, dependence: Dependence) -> list[str]:
    """A warning for each group whose members pull against each other in the sum that joins it on.

    `ends` has each driver's low and then its high stress.
    """
    low, high = (
        proxy.own_funds(pd.DataFrame(np.diag(end), columns=ends.columns)) for end in ends.to_numpy()
    )
    rises = dict(zip(ends.columns, (low - high).tolist(), strict=True))
    return [
        doubt
        for name, group in dependence.groups.items()
        if (doubt := _doubt(name, group.members or [], dependence, rises))
    ]


def _doubt(
    group: str, members: Collection[str], tree: Dependence, rises: Mapping[str, float]
) -> str | None:
    """`rises` has how much more is lost at each driver's high stress than at its low one."""
    effects = {m: sum(s * rises[d] for d, s in tree.under(m, rises).items()) for m in members}
    least = _SLIGHT * max(map(abs, effects.values()))
    up, down = ([m for m, effect in effects.items() if way * effect > least] for way in (1, -1))
    if not (up and down) or all(tree.signed(member, rises)[1] != member for member in members):
        return None
    signed = [(tree.signed(member, rises), member in down) for member in members]
    meant = ", ".join(f'"{"-" * ((sign < 0) != flip)}{name}"' for (sign, name), flip in signed)
    return (
        f"In the group {group}, losses rise with {listed(up)} but fall with {listed(down)}, so "
        "they cancel in the sum by which the group joins its parent, and the SCR may be far too "
        f"low. To join it by its losses, write members = [{meant}] and give its correlations "
        'between those signed members. To keep it as it is, write "+" before each unsigned member.'
    )
