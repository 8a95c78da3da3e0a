"""Exact least-squares selection of terms, without refitting a model for each candidate.

For each candidate x we keep its inner product with the residual, and the squared length of the part
of x that the chosen terms do not explain. Adding x would cut the residual sum of squares by
(inner product)² / (squared length). Both are updated from the candidates' inner products with the
newest direction. Those cost a pass over all the data, so one pass fetches them for several likely
candidates at once.

On large, well-conditioned problems the passes run in float32. They only rank candidates: the
directions, the residual and the coefficients are always float64.
"""

from dataclasses import dataclass

import numpy as np

from proxylib.arrays import BoolArray, FloatArray, IntArray
from proxylib.fitting._basis import Basis
from proxylib.fitting._path import Path
from proxylib.fitting._sample import Sample
from proxylib.fitting._terms import TermLimits

# Candidates fetched in a pass. With the residual that makes 32 vectors, which fill registers.
_FETCH = 31
# Scenarios times candidates from which float32 is worth its loss of digits.
_SINGLE_WORK = 10_000_000
# float32 is given up once less than this share of some candidate is left unexplained.
_SINGLE_FLOOR = 1e-3
# A candidate with less than this share unexplained is a combination of the chosen terms.
_COLLINEAR = 1e-10
# Updated inner products lose digits as the residual shrinks; past this they are taken afresh.
_STALE = 1e-4
# A residual this small, relative to the results, is rounding.
ROUNDING = 1e-13


@dataclass(frozen=True)
class _Fetched:
    """A candidate as it stood when fetched."""

    explained: FloatArray  # its coordinates along the directions of that time
    remainder: FloatArray  # the rest of it
    products: FloatArray  # the remainder's inner product with every candidate of that time


class Selection:
    """A least-squares fit to which terms are added, and from which they are removed.

    It starts with the first candidate, which is the intercept.
    """

    def __init__(
        self, sample: Sample, candidates: IntArray, limits: TermLimits, capacity: int
    ) -> None:
        self._basis = Basis(sample, limits.order)
        self._single = len(sample) * len(candidates) >= _SINGLE_WORK
        self.candidates = candidates
        self.chosen: list[int] = []
        self._factors = self._basis.factors(candidates, limits.interaction)
        self._directions = np.empty((capacity + 1, len(sample)))
        self._products = np.empty((capacity + 1, len(candidates)))  # directions · candidates
        self._coordinates = np.zeros((capacity + 1, capacity + 1))  # directions · chosen terms
        self._fetched: dict[int, _Fetched] = {}
        self._residual = self._basis.target.copy()
        self._floor = ROUNDING**2 * float(self._residual @ self._residual)

        intercept = self._basis.columns(self._factors[:1])[0]
        self._append(0, intercept, np.empty(0))
        self._measure()

    @property
    def rss(self) -> float:
        return float(self._residual @ self._residual)

    @property
    def is_exact(self) -> bool:
        return self.rss <= self._floor

    def best_addition(self) -> tuple[int, float] | None:
        """The candidate that would fit best, and the residual sum of squares with it."""
        while not self.is_exact:
            if self._single and np.any(self._open() & (self._left < _SINGLE_FLOOR * self._norms)):
                self._single = False
                self._measure()
            gains = self._gains()
            best = int(np.argmax(gains))
            if gains[best] <= 0:
                break
            if best in self._fetched and self.rss > _STALE * self._rss_when_measured:
                return best, max(self.rss - float(gains[best]), self._floor)
            likely = np.argsort(-gains, kind="stable")[: _FETCH + len(self._fetched)]
            self._fetch([j for j in likely.tolist() if gains[j] > 0 and j not in self._fetched])
        return None

    def add(self, candidate: int) -> None:
        """Add the candidate that `best_addition` gave."""
        fetched = self._fetched.pop(candidate)
        since, size = len(fetched.explained), len(self.chosen)
        recent = self._directions[since:size]
        along = recent @ fetched.remainder
        remainder = fetched.remainder - along @ recent
        if remainder @ remainder < 0.1 * (fetched.remainder @ fetched.remainder):
            self._fetch([candidate], apart=True)  # too much has cancelled to trust what is left
            return self.add(candidate)

        known = len(fetched.products)
        products = self._products[size, : len(self.candidates)]
        products[:known] = fetched.products - along @ self._products[since:size, :known]
        if known < len(products):
            products[known:] = self._correlate(remainder[None, :], slice(known, None))[0]
        products /= np.linalg.norm(remainder)
        step = self._append(candidate, remainder, np.concatenate([fetched.explained, along]))
        self._towards -= step * products
        self._left -= products**2
        return None

    def best_removal(self) -> tuple[int, float] | None:
        """The chosen candidate that would be missed least, and the sum of squares without it."""
        if len(self.chosen) == 1:
            return None
        inverse = np.linalg.inv(self._triangle())
        costs = (inverse @ self._along()) ** 2 / np.sum(inverse**2, axis=1)
        least = 1 + int(np.argmin(costs[1:]))
        return self.chosen[least], self.rss + float(costs[least])

    def remove(self, candidate: int) -> None:
        """Turn the directions so that the last is the one that this term alone needs; drop it."""
        size, place = len(self.chosen), self.chosen.index(candidate)
        others = np.delete(self._triangle(), place, axis=1)
        turn, triangle = np.linalg.qr(others[place:, place:], mode="complete")
        self._directions[place:size] = turn.T @ self._directions[place:size]
        self._products[place:size] = turn.T @ self._products[place:size]
        others[place:, place:] = triangle
        self._coordinates[:size, : size - 1] = others
        self.chosen.pop(place)
        dropped, products = self._directions[size - 1], self._products[size - 1, : len(self._left)]
        step = float(dropped @ self._basis.target)
        self._residual += step * dropped
        self._towards += step * products
        self._left += products**2
        self._fetched.clear()

    def extend(self, terms: IntArray) -> None:
        """More candidates. They must keep to the limits given at the start."""
        size, count = len(self.chosen), len(self.candidates)
        factors = self._basis.factors(terms, self._factors.shape[1])
        columns = np.asarray(self._basis.columns(factors), np.float64)
        if (needed := count + len(terms)) > self._products.shape[1]:
            wider = np.zeros((len(self._products), 2 * needed))
            wider[:size, :count] = self._products[:size, :count]
            self._products = wider
        products = self._products[:size, count:needed] = self._directions[:size] @ columns.T
        norms = np.einsum("ij,ij->i", columns, columns)
        self.candidates = np.concatenate([self.candidates, terms])
        self._factors = np.concatenate([self._factors, factors])
        self._norms: FloatArray = np.append(self._norms, norms)
        self._left: FloatArray = np.append(self._left, norms - np.sum(products**2, axis=0))
        self._towards: FloatArray = np.append(self._towards, columns @ self._residual)

    def path(self) -> Path:
        return Path(self.candidates[self.chosen], self._triangle().copy(), self._along())

    def _triangle(self) -> FloatArray:
        return self._coordinates[: len(self.chosen), : len(self.chosen)]

    def _along(self) -> FloatArray:
        return np.asarray(self._directions[: len(self.chosen)] @ self._basis.target)

    def _open(self) -> BoolArray:
        unchosen = np.ones(len(self.candidates), dtype=bool)
        unchosen[self.chosen] = False
        return unchosen

    def _gains(self) -> FloatArray:
        usable = self._open() & (self._left > _COLLINEAR * self._norms)
        # A term of no use is still offered, last of all: it may open the way to others.
        squares = self._towards**2 + 1e-30 * self.rss * self._left
        return np.asarray(np.divide(squares, self._left, out=np.zeros(len(usable)), where=usable))

    def _correlate(self, vectors: FloatArray, some: slice = slice(None)) -> FloatArray:
        return self._basis.correlate(self._factors[some], vectors, single=self._single)

    def _correlate_with_residual(self, vectors: FloatArray) -> FloatArray:
        """The vectors' products with every candidate; the residual's are renewed on the way."""
        self._rss_when_measured = self.rss
        length = np.sqrt(self.rss) or 1.0  # keeps any unit of money within float32's range
        products = self._correlate(np.vstack([vectors, self._residual / length]))
        self._towards = products[-1] * length
        return products[:-1]

    def _measure(self) -> None:
        size, count = len(self.chosen), len(self.candidates)
        self._norms = self._basis.squared_norms(self._factors, single=self._single)
        self._products[:size, :count] = self._correlate_with_residual(self._directions[:size])
        self._left = self._norms - np.sum(self._products[:size, :count] ** 2, axis=0)
        self._fetched.clear()

    def _fetch(self, likely: list[int], *, apart: bool = False) -> None:
        """Most of those fetched are never added, so they are set `apart` from the chosen terms
        only where so much of them is explained that subtracting products would lose digits."""
        likely = likely[:_FETCH]
        apart = apart or bool(np.any(self._left[likely] < 0.2 * self._norms[likely]))
        directions = self._directions[: len(self.chosen) if apart else 0]
        columns = np.asarray(self._basis.columns(self._factors[likely]), np.float64)
        explained = columns @ directions.T
        if apart:
            columns -= explained @ directions
        if np.any(np.sum(explained**2, axis=1) > 0.9 * self._norms[likely]):
            again = columns @ directions.T  # twice is enough (Giraud, Langou and Rozložník, 2005)
            columns -= again @ directions
            explained += again
        products = self._correlate_with_residual(columns)
        for row, candidate in enumerate(likely):
            self._fetched[candidate] = _Fetched(explained[row], columns[row].copy(), products[row])
        for stale in list(self._fetched)[: -4 * _FETCH]:
            del self._fetched[stale]

    def _append(self, candidate: int, remainder: FloatArray, explained: FloatArray) -> float:
        """Take in a new direction, and return how far the fit moved along it."""
        size, length = len(self.chosen), float(np.linalg.norm(remainder))
        direction = np.divide(remainder, length, out=self._directions[size])
        self._coordinates[size, : size + 1] = [0.0] * size + [length]
        self._coordinates[:size, size] = explained
        self.chosen.append(candidate)
        step = float(direction @ self._residual)
        self._residual -= step * direction
        return step
