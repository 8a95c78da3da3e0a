"""From one run's figures to another's, one cause at a time."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, combinations, pairwise
from math import comb

import numpy as np

from proxylib.change._analysis import Account, Analysis, ByNode, Cause, as_array, reported
from proxylib.change._between import Between, State
from proxylib.change._differences import Difference, differences, doubts, notes, of_one_side
from proxylib.change._formula import FormulaSnapshot, formula_path
from proxylib.change._snapshot import Snapshot
from proxylib.exhibits import amount
from proxylib.firm import GROUP

AnySnapshot = Snapshot | FormulaSnapshot
# A cause, a name, and each node's figures after that step or its change in them.
Stride = tuple[Cause, str, ByNode]

# Release 0.1's simulations are drawn again to eight figures.
_REPRODUCED = 1e-6
_RECALCULATED = "calculating the run again"
INTERACTIONS = "its share of the interactions"
_ABSENT = as_array(0, 0)


def analyse(first: AnySnapshot, second: AnySnapshot, *, shapley: bool = False) -> Analysis:
    opening, closing = reported(first.headlines), reported(second.headlines)
    said, warnings, shared = list[str](), list[str](), list[Stride]()
    if isinstance(first, Snapshot) and isinstance(second, Snapshot):
        between = Between(first, second)
        found = list(differences(between))
        start, path, shared = _walked(between, found, shapley)
        said, warnings = list(notes(between, found)), list(doubts(between))
    elif isinstance(first, FormulaSnapshot) and isinstance(second, FormulaSnapshot):
        start, path = first.at({}, first.date), list(formula_path(first, second))
        warnings += ["The Standard Formula's steps are in their order, not shared."] * shapley
        shapley = False
    else:
        start, path = opening, [("method", "Standard Formula against internal model", closing)]
        warnings.append(
            "One run is by the Standard Formula and the other by the internal model, so no other "
            "cause can be told apart from that."
        )
    end = path[-1][2] if path else start
    for run, ours, theirs in ((first, start, opening), (second, end, closing)):
        if not _is_near(ours, theirs):
            warnings.append(
                f"Calculated again, run {run.run_id} has own funds of {amount(ours[GROUP][0])} and "
                f"an SCR of {amount(ours[GROUP][1])}, which is not quite what it reported for the "
                "group or an entity. The gap is shown under method."
            )
    if not _is_near(start, opening):
        path.insert(0, ("method", _RECALCULATED, start))
    if not _is_near(end, closing):
        path.append(("method", _RECALCULATED, closing))
    places = [opening, *(figures for *_, figures in path[:-1]), closing]
    steps = [(*one[:2], _less(b, a)) for one, (a, b) in zip(path, pairwise(places), strict=False)]
    accounts = {
        node: Account.of(
            opening.get(node, _ABSENT),
            closing.get(node, _ABSENT),
            [(cause, name, by.get(node, _ABSENT)) for cause, name, by in (*steps, *shared)],
        )
        for node in {**closing, **opening}
    }
    return Analysis(
        **dict(accounts.pop(GROUP)),
        runs=(first.run_id, second.run_id),
        dates=(first.date, second.date),
        is_shapley=shapley,
        entities=accounts,
        notes=said,
        warnings=warnings,
    )


def _walked(
    between: Between, found: Sequence[Difference], shapley: bool
) -> tuple[ByNode, list[Stride], list[Stride]]:
    """The figures at the start and after each step, and what Shapley's values add to each cause.

    A driver that only one run has is there only on that run's random numbers. So dropped ones go
    first and new ones come last, whatever the order of the rest.
    """
    dropped, new = (of_one_side(between, kind) for kind in ("dropped", "new"))
    every = [*dropped, *found, *new]
    states = list(accumulate((one.switches for one in every), State.union, initial=State()))
    causes = list(dict.fromkeys(one.cause for one in found))
    coalitions = {
        frozenset(some): states[len(dropped)].union(*(d.switches for d in found if d.cause in some))
        for size in range(len(causes) + 1 if shapley else 0)
        for some in combinations(causes, size)
    }
    figures = between.figures([*states, *sorted(coalitions.values(), key=sorted)])
    path = [(d.cause, d.name, figures[s]) for d, s in zip(every, states[1:], strict=True)]
    values = {some: figures[state] for some, state in coalitions.items()}
    return figures[states[0]], path, list(_interactions(causes, values)) if shapley else []


def _interactions(
    causes: Sequence[Cause], values: Mapping[frozenset[Cause], ByNode]
) -> Iterator[Stride]:
    """Each cause's mean effect over every order (Shapley, 1953), less that in the stated one."""
    for place, cause in enumerate(causes):
        earlier, total = frozenset(causes[:place]), dict[str, np.ndarray]()
        for others in [others for others in values if cause not in others]:
            weight = 1 / (len(causes) * comb(len(causes) - 1, len(others))) - (others == earlier)
            for node, change in _less(values[others | {cause}], values[others]).items():
                total[node] = total.get(node, 0.0) + weight * change
        yield cause, INTERACTIONS, total


def _less(one: ByNode, other: ByNode) -> ByNode:
    return {node: one.get(node, _ABSENT) - other.get(node, _ABSENT) for node in {**one, **other}}


def _is_near(one: ByNode, other: ByNode) -> bool:
    sizes = {node: np.abs(figures[:2]).max() for node, figures in {**one, **other}.items()}
    gaps = _less(one, other).items()
    return all(np.abs(gap[:2]).max() <= _REPRODUCED * sizes[node] for node, gap in gaps)
