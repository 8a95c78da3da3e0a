"""Ranked losses without proxy error, from bounds and a few exact values (Crispin and Kinsley)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from proxylib.arrays import FloatArray, IntArray
from proxylib.capital._quantiles import worst_losses

# A round of fewer runs than this is not worth its overhead.
SMALLEST_ROUND = 8


@dataclass(frozen=True, eq=False)
class Knowledge:
    """What is known of each loss. One that has been valued has all three the same.

    `ranks` are the places wanted among the sorted losses, where the worst is at 0.
    """

    lower: FloatArray
    guess: FloatArray
    upper: FloatArray
    ranks: slice

    def valued(self, rows: IntArray, losses: FloatArray) -> "Knowledge":
        arrays = [array.copy() for array in (self.lower, self.guess, self.upper)]
        for array in arrays:
            array[rows] = losses
        return Knowledge(arrays[0], arrays[1], arrays[2], self.ranks)

    def widened(self, factor: float) -> "Knowledge":
        extra = (factor - 1) * (self.upper - self.lower) / 2
        return Knowledge(self.lower - extra, self.guess, self.upper + extra, self.ranks)

    @cached_property
    def ranked(self) -> tuple[FloatArray, FloatArray]:
        """Bounds on the loss at each rank wanted, by sorting each bound alone (Lemma 2)."""
        return worst_losses(self.lower, self.ranks.stop)[self.ranks], worst_losses(
            self.upper, self.ranks.stop
        )[self.ranks]

    @property
    def is_exact(self) -> bool:
        return bool(np.array_equal(*self.ranked))

    def candidates(self) -> IntArray:
        """Those not yet valued that could have a rank wanted (Theorem 1), likeliest first."""
        if self.is_exact:
            return np.zeros(0, np.int64)
        low, high = self.ranked[0][-1], self.ranked[1][0]
        rows = np.flatnonzero(
            (self.lower <= high) & (self.upper >= low) & (self.lower < self.upper)
        )
        return rows[np.argsort(self.distances(rows), kind="stable")]

    def unavoidable(self) -> IntArray:
        """Those whose intervals hold the answer, if it lies where they are fewest."""
        rows, (low, high) = self.candidates(), self.ranked
        guessed = worst_losses(self.guess, self.ranks.stop)[self.ranks]
        holding = [
            rows[(self.lower[rows] <= answer[0]) & (self.upper[rows] >= answer[-1])]
            for answer in ((low + guessed) / 2, guessed, (high + guessed) / 2)
        ]
        return np.asarray(min(holding, key=len))

    def distances(self, rows: IntArray) -> FloatArray:
        """From the current estimate, in half-widths: up to 1 where the interval holds it."""
        guessed = worst_losses(self.guess, self.ranks.stop)[self.ranks]
        middles = (self.upper[rows] + self.lower[rows]) / 2
        halves = (self.upper[rows] - self.lower[rows]) / 2
        return np.asarray(
            np.abs(middles - np.clip(middles, guessed[-1], guessed[0]))
            / np.maximum(halves, np.finfo(float).tiny)
        )

    def next_round(self) -> IntArray:
        """A third of the candidates, or more if they all hold the estimate comfortably.

        Only those whose interval holds the answer must be valued, and each round places it better.
        """
        rows = self.candidates()
        comfortable = int(np.sum(self.distances(rows) <= 0.7))
        return rows[: max(len(rows) // 3, comfortable, SMALLEST_ROUND)]
