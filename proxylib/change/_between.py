"""The firm part of the way from one run to another."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxylib.capital import Case, Measure, screened_scrs, weights_of
from proxylib.change._analysis import ByNode, as_array
from proxylib.change._simulations import Simulations
from proxylib.change._snapshot import Snapshot
from proxylib.domain import Domain
from proxylib.firm import GROUP, Books, Firm
from proxylib.fitting import Proxy
from proxylib.monitoring import is_same_unit
from proxylib.threads import in_threads

# No driver's name can be the same as these columns'.
_LATER, _UNSTRESSED = "\0later", "\0"


class Switch(NamedTuple):
    """One input, to be taken from the second run. Some kinds are by driver or by output."""

    kind: str
    name: str = ""


State = frozenset[Switch]


class Between:
    def __init__(self, first: Snapshot, second: Snapshot) -> None:
        self.sides = first, second
        # A driver whose kind of stress has changed is one dropped and one new.
        self.shared = [
            name
            for name, driver in second.drivers.items()
            if name in first.drivers and first.drivers[name].stress == driver.stress
        ]
        self.firms = _with_outputs_of(first, second), _with_outputs_of(second, first)

    @cached_property
    def is_joined_alike(self) -> bool:
        one, other = (side.simulations.dependence(self.shared) for side in self.sides)
        return one == other

    def figures(self, states: Sequence[State]) -> dict[State, ByNode]:
        """States that stand side by side should differ little, since they share their work."""
        by_source: dict[tuple[bool, bool], list[State]] = {}
        for state in dict.fromkeys(states):
            key = Switch("dependence") in state, Switch("numbers") in state
            by_source.setdefault(key, []).append(state)
        found: dict[State, ByNode] = {}
        for (joined, numbers), some in by_source.items():
            source = self.sides[numbers if self.is_joined_alike else joined].simulations
            found |= self._on(source.with_numbers_of(self.sides[numbers].simulations), some)
        return found

    def _on(self, source: Simulations, states: Sequence[State]) -> dict[State, ByNode]:
        cases, nodes = zip(*map(self._case, states), strict=True)
        measures = [self.sides[Switch("measure") in state] for state in states]
        weights = [weights_of(one.estimator, one.level, source.count) for one in measures]
        proxies = [proxy for case in cases for proxy in (case.proxy, *case.others)]
        columns = list(dict.fromkeys(name for one in proxies for name in one.domain.drivers))
        scrs = screened_scrs(cases, self._blocks(source, columns), weights)
        return {
            state: self._solvency(state, case.books, dict(zip(own, found, strict=True)))
            for state, case, own, found in zip(states, cases, nodes, scrs, strict=True)
        }

    def _blocks(self, source: Simulations, columns: Sequence[str]) -> Iterator[pd.DataFrame]:
        """With a column for each distribution that a driver has in some state."""
        for scores in source.scores():

            def stresses(column: str, scores: pd.DataFrame = scores) -> np.ndarray:
                if column == _UNSTRESSED:
                    return np.zeros(len(scores))
                name, side = column.removesuffix(_LATER), self.sides[column.endswith(_LATER)]
                return side.simulations.stresses_at(name, scores[name].to_numpy())

            rows = np.array(in_threads(stresses, columns))
            yield pd.DataFrame(rows.T, scores.index, list(columns), copy=False)

    def _column(self, state: State, driver: str) -> str:
        if Switch("distribution", driver) in state or Switch("new", driver) in state:
            return driver + _LATER
        is_there = driver in self.sides[0].drivers and Switch("dropped", driver) not in state
        return driver if is_there else _UNSTRESSED

    def levels(self, state: State) -> dict[str, float]:
        first, second = self.sides
        return {
            name: self.sides[Switch("level", name) in state].levels[name]
            for name in self.shared
            if name in first.levels and name in second.levels and name not in self.rescaled
        }

    def _case(self, state: State) -> tuple[Case, list[str]]:
        """And the node of each of its measures."""
        first, second = self.sides
        levels, weights = self.levels(state), {}
        for name in {**first.weights, **second.weights}:
            if name in (own := self.sides[Switch("volume", name) in state].weights):
                weights[name] = own[name]
        proxies, base = [], dict[str, float]()
        for is_later, side in enumerate(self.sides):
            if outputs := [n for n in weights if (Switch("function", n) in state) == is_later]:
                proxy, values = side.at(levels)
                columns = tuple(self._column(state, name) for name in proxy.domain.drivers)
                domain = Domain(columns, proxy.domain.low, proxy.domain.high)
                proxies.append(Proxy(domain, {n: proxy.functions[n] for n in outputs}, {}))
                base |= {name: values[name] for name in outputs}
        firm = self.firms[Switch("firm") in state]
        nodes = [node for node in firm.nodes() if firm.weights_under(node, weights)]
        measures = [Measure.at(firm, node) for node in nodes]
        return Case(proxies[0], Books.of(firm, weights, base), measures, proxies[1:]), nodes

    def _solvency(self, state: State, books: Books, by_proxy: Mapping[str, float]) -> ByNode:
        overlays = self.sides[Switch("overlays") in state].roll.settings.overlays
        opening = dict(books.opening)
        opening[GROUP] = opening.get(GROUP, 0.0) + sum(one.own_funds for one in overlays)
        scrs = dict.fromkeys(books.firm.nodes(), 0.0) | dict(by_proxy)
        scrs[GROUP] += sum(one.scr for one in overlays)
        is_later = Switch("correction") in state
        factors = self.sides[not is_later].corrections | self.sides[is_later].corrections
        scrs = {node: factors[node] * scr for node, scr in scrs.items()}
        margins = dict.fromkeys(scrs, 0.0)
        for node, margin in (
            self.sides[Switch("margin") in state].margins(self.levels(state)).items()
        ):
            margins[node if node in scrs else GROUP] += margin
        funds = books.firm.funds(opening, scrs, margins)
        return {node: as_array(float(funds[node].total), scr) for node, scr in scrs.items()}

    @cached_property
    def rescaled(self) -> list[str]:
        """The drivers whose levels in the two runs cannot be in the same unit."""
        first, second = self.sides
        domain = first.roll.calibration.proxy.domain
        return [
            name
            for name in self.shared
            if name in first.levels
            and name in second.levels
            and not is_same_unit(
                name, first.drivers[name], first.levels[name], second.levels[name], domain
            )
        ]


def _with_outputs_of(own: Snapshot, other: Snapshot) -> Firm:
    """An output that only the other has is in the nearest entity that both have."""
    outputs = {name: set(entity.outputs) for name, entity in own.firm.entities.items()}
    for node, theirs in other.firm.own_weights(other.weights).items():
        while node and node not in outputs:
            node = other.firm.entities[node].parent or GROUP
        if node:
            outputs[node] |= theirs.keys() - own.weights.keys()
    entities = {
        name: entity.model_copy(update={"outputs": sorted(outputs[name])})
        for name, entity in own.firm.entities.items()
    }
    return Firm(entities=entities)
