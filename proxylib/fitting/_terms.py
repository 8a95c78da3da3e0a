"""Sets of polynomial terms. A term is a row of exponents, one for each driver."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import comb

import numpy as np

from proxylib.arrays import BoolArray, IntArray
from proxylib.errors import InputError, suggest
from proxylib.files import folded
from proxylib.limits import MAX_ORDER

_INTERCEPT = r"\(?intercept\)?|const(?:ant)?|1(?:[.,]0+)?"


@dataclass(frozen=True)
class TermLimits:
    """The highest power of one driver, the highest total, and the most drivers in a term."""

    order: int
    degree: int
    interaction: int

    def allow(self, terms: IntArray) -> BoolArray:
        return np.asarray(
            (terms.max(axis=1) <= self.order)
            & (terms.sum(axis=1) <= self.degree)
            & (np.count_nonzero(terms, axis=1) <= self.interaction)
        )

    def count(self, drivers: int) -> int:
        """How many terms there are, intercept included, without listing them."""
        ways = [1] + [0] * self.degree  # ways[t]: tuples of `size` powers that add up to t
        total = 1
        for size in range(1, min(self.interaction, drivers) + 1):
            ways = [sum(ways[max(0, t - self.order) : t]) for t in range(self.degree + 1)]
            total += comb(drivers, size) * sum(ways)
        return total

    def terms(self, drivers: int) -> IntArray:
        """Every term: the intercept first, and simple terms before intricate ones."""
        groups = [np.zeros((1, drivers), dtype=np.int64)]
        for size in range(1, min(self.interaction, drivers, self.degree) + 1):
            powers = np.array(list(self._powers(size, self.degree)))
            sets = np.array(list(combinations(range(drivers), size)))
            group = np.zeros((len(sets), len(powers), drivers), dtype=np.int64)
            np.put_along_axis(group, sets[:, None, :], powers[None, :, :], axis=2)
            groups.append(group.reshape(-1, drivers))
        terms = np.concatenate(groups)
        return terms[np.argsort(terms.sum(axis=1), kind="stable")]

    def _powers(self, size: int, degree: int) -> Iterator[tuple[int, ...]]:
        if size == 0:
            yield ()
            return
        for power in range(min(self.order, degree - size + 1), 0, -1):
            for rest in self._powers(size - 1, degree - power):
                yield (power, *rest)


def term_name(term: IntArray | Sequence[int], drivers: Sequence[str]) -> str:
    """A term as people write it: `equity^2 × rate`."""
    factors = [
        name if power == 1 else f"{name}^{power}"
        for name, power in zip(drivers, term, strict=True)
        if power
    ]
    return " × ".join(factors) or "intercept"


def term_named(name: str, drivers: Sequence[str]) -> list[int]:
    """The exponents of a term written like `equity^2 * rate`."""
    powers, known = dict.fromkeys(drivers, 0), {folded(driver): driver for driver in drivers}
    if name in powers or folded(name) in known:
        return [int(driver == known[folded(name)]) for driver in drivers]
    text = re.sub("[⁰¹²³⁴-⁹]+", lambda raised: "^" + folded(raised[0]), name.replace("**", "^"))
    for factor in () if re.fullmatch(_INTERCEPT, folded(name)) else re.split(r"[*×·]", text):
        written, raised, power = (part.strip() for part in factor.partition("^"))
        if (driver := written if written in powers else known.get(folded(written))) is None:
            raise InputError(
                f'The term "{name}" has no driver "{written}". {suggest(written, drivers)}'
            )
        is_whole = power.isdecimal() and len(power) < 4
        powers[driver] += int(power) if is_whole else MAX_ORDER + 1 if raised else 1
    if max(powers.values()) > MAX_ORDER:
        raise InputError(f'The term "{name}" needs whole powers, up to {MAX_ORDER}.')
    return list(powers.values())
