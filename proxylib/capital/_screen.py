"""Only the tail decides capital, so a slow proxy is valued only where a loss could be in it.

Each slow output is followed by a polynomial, by which the simulations are put in order of danger.
They are valued in that order until a long stretch has brought nothing new to the tail. An even
sample checks that order: if one of it is in the tail, all that comes before it is valued. Each
driver's extremes, where a polynomial runs wild, are always valued.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxylib.arrays import BoolArray, FloatArray, IntArray
from proxylib.capital._quantiles import worst_losses, worst_rows
from proxylib.firm import GROUP, Books, Firm
from proxylib.fitting import Proxy, ProxyFunction, sketched
from proxylib.threads import in_threads

_SAMPLE, _EXTREMES = 2500, 10
# The even sample has at least one in so many, and blocks are screened together up to this size.
_SPARSEST, _BYTES = 100, 350_000_000
# A block is valued in full unless it is this many times the sample, and the tail.
_WORTH_IT = 8
# A loss is ranked as if its polynomial understated it by this many standard deviations.
_CAUTION = 4
# The search goes this many times as far as the last simulation that it found in the tail.
_BEYOND = 2.5

ByNode = Mapping[str, FloatArray]


class Measure(NamedTuple):
    """A loss whose tail is wanted. It follows from the own losses of this node and those below."""

    node: str
    of: Callable[[ByNode], FloatArray]

    @classmethod
    def at(cls, firm: Firm, node: str = GROUP, *, taxed: bool = True) -> "Measure":
        return cls(node, lambda own: firm.losses(own, node, taxed=taxed)[node])


class Case(NamedTuple):
    proxy: Proxy
    books: Books
    measures: Sequence[Measure]
    # For further outputs, which were fitted on other domains.
    others: Sequence[Proxy] = ()

    @property
    def proxies(self) -> dict[str, Proxy]:
        """By output."""
        return {name: one for one in (self.proxy, *self.others) for name in one.functions}


class Screened(NamedTuple):
    own: dict[str, FloatArray]
    # Where some output is only its polynomial's.
    estimated: BoolArray


@dataclass
class _Output:
    """In one block."""

    guess: FloatArray
    values: FloatArray
    is_known: BoolArray


@dataclass
class _Rows:
    block: pd.DataFrame

    @cached_property
    def even(self) -> IntArray:
        return np.arange(0, len(self.block), min(_SPARSEST, len(self.block) // _SAMPLE))

    @cached_property
    def extreme(self) -> IntArray:
        def ends(name: str) -> IntArray:
            stresses, found = self.block[name].to_numpy(), []
            # Ranking only what passes the sample's extremes is far quicker than ranking all.
            low, high = np.sort(stresses[self.even])[[_EXTREMES, -_EXTREMES]]
            for side, far in ((-1, stresses <= low), (1, stresses >= high)):
                rows = np.flatnonzero(far)
                found.append(rows[worst_rows(side * stresses[rows], _EXTREMES)])
            return np.concatenate(found)

        return np.unique(np.concatenate(in_threads(ends, list(self.block.columns))))


class Screen:
    """The `depth` worst losses of all the blocks together are the proxy's own.

    An output is valued once for neighbouring cases in which it is the same.
    """

    def __init__(self, cases: Sequence[Case], depth: int) -> None:
        self._cases, self._depth = cases, depth
        self._keys = [{n: _key(one, n) for n, one in case.proxies.items()} for case in cases]
        self._sketches: dict[object, ProxyFunction] = {}
        self._worst: dict[tuple[int, int], FloatArray] = {}

    def gathered(self, blocks: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        """In fewer and longer blocks, since each is searched to the depth of the tail so far."""
        is_slow = any(p.functions[n].is_slow for c in self._cases for n, p in c.proxies.items())
        some: list[pd.DataFrame] = []
        for block in blocks:
            some.append(block)
            if not (is_slow and self._depth) or 8 * block.size * (len(some) + 1) > _BYTES:
                yield _joined(some)
        if some:
            yield _joined(some)

    def losses(self, block: pd.DataFrame) -> Iterator[Screened]:
        """For each case in turn."""
        rows, held = _Rows(block), dict[object, _Output]()
        for number, (case, keys) in enumerate(zip(self._cases, self._keys, strict=True)):
            for proxy in (case.proxy, *case.others):
                if lacking := {n: keys[n] for n in proxy.functions if keys[n] not in held}:
                    held |= self._guessed(proxy, lacking, rows)
            held = {key: held[key] for key in keys.values()}
            outputs = {name: held[key] for name, key in keys.items()}
            self._screen(number, rows, outputs)
            own = case.books.own_losses({name: one.values for name, one in outputs.items()})
            yield Screened(own, ~np.all([one.is_known for one in outputs.values()], axis=0))

    def _guessed(
        self, proxy: Proxy, keys: Mapping[str, object], rows: _Rows
    ) -> dict[object, _Output]:
        block = rows.block
        functions = {name: proxy.functions[name] for name in keys}
        is_long = len(block) >= _WORTH_IT * max(_SAMPLE, self._depth)
        slow = [name for name, one in functions.items() if is_long and one.is_slow]
        if new := [name for name in slow if keys[name] not in self._sketches]:
            some = np.union1d(rows.even[:: len(rows.even) // _SAMPLE], rows.extreme)
            points = proxy.domain.scale(block.iloc[some])
            self._sketches |= {keys[name]: sketched(functions[name], points) for name in new}
        functions |= {name: self._sketches[keys[name]] for name in slow}
        guesses, found = replace(proxy, functions=functions).predict(block), {}
        for name, key in keys.items():
            guess, is_known = guesses[name].to_numpy(), np.full(len(block), name not in slow)
            found[key] = _Output(guess, guess.copy() if name in slow else guess, is_known)
        return found

    def _screen(self, number: int, rows: _Rows, outputs: Mapping[str, _Output]) -> None:
        if all(one.is_known.all() for one in outputs.values()):
            return
        books, measures = (case := self._cases[number]).books, case.measures
        _value(case, rows.block, outputs, np.union1d(rows.even, rows.extreme))
        cautious = _cautious(books, outputs, rows.even)
        for place, measure in enumerate(measures):
            weights = books.firm.weights_under(measure.node, books.weights)
            own = case._replace(books=replace(books, weights=weights), measures=[measure])
            earlier = self._worst.get((number, place), np.zeros(0))
            self._worst[number, place] = self._tail(
                own, rows, {name: outputs[name] for name in weights}, measure.of(cautious), earlier
            )

    def _tail(
        self,
        case: Case,
        rows: _Rows,
        outputs: Mapping[str, _Output],
        danger: FloatArray,
        earlier: FloatArray,
    ) -> FloatArray:
        """Of this block's losses and the `earlier` ones, for a case with one measure."""
        danger = danger.copy()
        danger[rows.extreme] = np.inf
        reach = np.sum(danger > worst_losses(np.append(earlier, danger), self._depth)[-1])
        wanted = np.zeros(len(danger), bool)
        wanted[rows.even] = True
        while True:
            count = ceil(_BEYOND * reach) + len(rows.extreme)
            wanted |= danger >= np.partition(danger, at := max(0, len(danger) - count))[at]
            _value(case, rows.block, outputs, some := np.flatnonzero(wanted))
            own = case.books.own_losses({name: one.values[some] for name, one in outputs.items()})
            tail = worst_losses(np.append(earlier, losses := case.measures[0].of(own)), self._depth)
            cut = tail[-1] if len(tail) == self._depth else -np.inf
            last = danger[some[losses > cut]].min(initial=np.inf)
            if (further := np.sum(danger >= last)) <= reach or wanted.all():
                return tail
            reach = further


class Variations(Screen):
    """One case's tail on variations of one block. Only the outputs that they touch are valued."""

    def __init__(self, case: Case, depth: int, base: pd.DataFrame) -> None:
        super().__init__([case], depth)
        self._base, self._outputs = base, self._guessed(case.proxy, self._keys[0], _Rows(base))

    def of(self, block: pd.DataFrame) -> FloatArray:
        """The losses of the case's first measure, of which the worst are the proxy's own."""
        (proxy, books, measures, _), (keys,), rows = self._cases[0], self._keys, _Rows(block)
        drivers = enumerate(proxy.domain.drivers)
        moved = [at for at, name in drivers if not np.array_equal(block[name], self._base[name])]
        touched = {n: k for n, k in keys.items() if any(map(proxy.functions[n].depends_on, moved))}
        held = self._outputs | self._guessed(proxy, touched, rows)
        outputs = {name: held[key] for name, key in keys.items()}
        self._worst.clear()
        self._screen(0, rows, outputs)
        return measures[0].of(books.own_losses({n: one.values for n, one in outputs.items()}))


def _joined(blocks: list[pd.DataFrame]) -> pd.DataFrame:
    """The list is emptied, so that they are not held twice."""
    whole = pd.concat(blocks) if len(blocks) > 1 else blocks[0]
    blocks.clear()
    return whole


def _key(proxy: Proxy, name: str) -> object:
    """A move of the markets changes the domain, and so only the outputs that depend on it."""
    function, domain = proxy.functions[name], proxy.domain
    ends = zip(domain.drivers, domain.low, domain.high, strict=True)
    return name, id(function), *(own for at, own in enumerate(ends) if function.depends_on(at))


def _value(case: Case, block: pd.DataFrame, outputs: Mapping[str, _Output], rows: IntArray) -> None:
    """Outputs that lack the same of these rows are valued together."""
    alike, proxies = defaultdict[object, list[str]](list), case.proxies
    for name, output in outputs.items():
        alike[proxies[name], output.is_known[rows].tobytes()].append(name)
    for names in alike.values():
        if len(some := rows[~outputs[names[0]].is_known[rows]]):
            functions = {name: proxies[name].functions[name] for name in names}
            found = replace(proxies[names[0]], functions=functions).predict(block.iloc[some])
            for name in names:
                outputs[name].values[some], outputs[name].is_known[some] = found[name], True


def _cautious(books: Books, outputs: Mapping[str, _Output], sample: IntArray) -> ByNode:
    """Each node's own loss, raised by an error that grows with the moves in its outputs."""
    own = books.own_losses({name: one.guess for name, one in outputs.items()})
    true = books.own_losses({name: one.values[sample] for name, one in outputs.items()})
    for node, weights in books.firm.own_weights(books.weights).items():
        guesses = [(weight, outputs[name].guess) for name, weight in weights.items()]
        sizes = sum(abs(w) * np.abs(guess - np.median(guess[sample])) for w, guess in guesses)
        sizes = np.asarray(sizes) + (np.median(np.asarray(sizes)[sample]) or 1.0)
        errors = (true[node] - own[node][sample]) / sizes[sample]
        own[node] = own[node] + _CAUTION * errors.std() * sizes
    return own
