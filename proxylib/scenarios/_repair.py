"""A matrix that no drivers could have, and the nearest one that they could."""

import warnings
from collections.abc import Sequence

import numpy as np

from proxylib.arrays import FloatArray
from proxylib.errors import listed
from proxylib.exhibits import Result, Table

# An eigenvalue no further below 0 than this is rounding.
ROUNDING = 1e-10
# A repair keeps this far inside, so that the copula has a density.
_LEAST_EIGENVALUE = 1e-8
_SHOWN_MOVE = 5e-5


class Repair(Result):
    key: str
    eigenvalue: float
    nearest: list[list[float]]
    # Each pair that moves, the furthest first: its names, and its correlation as given and as used.
    moves: list[tuple[str, str, float, float]]

    def described(self) -> str:
        pairs = (f"{a} with {b} ({old:g} to {new:z.3f})" for a, b, old, new in self.moves)
        return f"The pairs that move most are {listed(pairs)}."

    def table(self) -> Table:
        return Table.of(
            f"The repair of {self.key}",
            {"Of": "text", "With": "text", "Given": "number", "Used": "number", "Move": "number"},
            [(a, b, old, round(new, 4), round(new - old, 4)) for a, b, old, new in self.moves],
            f"As given, its least eigenvalue was {self.eigenvalue:.3g}. The matrix used is the "
            "nearest that is positive semi-definite (Higham, 2002).",
        )


def repaired(matrix: FloatArray, names: Sequence[str], key: str) -> Repair | None:
    """None for a matrix that needs none."""
    if (least := float(np.linalg.eigvalsh(matrix).min(initial=1))) >= -ROUNDING:
        return None
    nearest = higham(matrix, _LEAST_EIGENVALUE)
    pairs = np.transpose(np.triu_indices(len(matrix), 1))
    moves = [(names[i], names[j], matrix[i, j], nearest[i, j]) for i, j in pairs]
    moves.sort(key=lambda move: -abs(move[3] - move[2]))
    shown = [move for move in moves if abs(move[3] - move[2]) >= _SHOWN_MOVE]
    return Repair(key=key, eigenvalue=least, nearest=nearest.tolist(), moves=shown or moves[:1])


def higham(matrix: FloatArray, least: float) -> FloatArray:
    """The nearest correlation matrix with no eigenvalue below `least`, by alternate projections."""
    from statsmodels.stats.correlation_tools import corr_clipped, corr_nearest

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it always runs to its limit
        nearest = corr_nearest(matrix, least, n_fact=max(1, 400 // len(matrix)))
    nearest = corr_clipped((nearest + nearest.T) / 2, least / 2)
    return np.asarray(np.where(np.eye(len(matrix)), 1.0, (nearest + nearest.T) / 2))


def nearest_correlation(matrix: FloatArray) -> FloatArray:
    """Far enough inside to stay valid at four decimals."""
    return np.asarray(np.round(higham(matrix, 1e-4 * len(matrix)), 4) + 0.0)
