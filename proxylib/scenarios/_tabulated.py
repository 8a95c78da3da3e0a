"""A costly rising function, read from a table wherever that is seen to be accurate."""

from collections.abc import Callable

import numpy as np
from numba import njit

from proxylib.arrays import FloatArray, IntArray

# Stored simulations are drawn again through these, so changing one changes their last digits.
_CELLS_A_UNIT = 32
# A cell is used if its error is that of moving the argument by no more than this.
_TOLERANCE = 4e-8
# In each cell a cubic goes through four of these points, and is checked at the three between.
_PLACES = np.arange(7) / 6
# From the rise at the last three of the four to the cubic's coefficients.
_CUBIC = np.array([[9, -22.5, 13.5], [-4.5, 18, -13.5], [1, -4.5, 4.5]])


class Tabulated:
    """From −`reach` to `reach`. Of a function that `has_steps`, only flat cells are used."""

    def __init__(
        self, exact: Callable[[FloatArray], FloatArray], reach: int, *, has_steps: bool = False
    ) -> None:
        self._exact, count = exact, 2 * reach * _CELLS_A_UNIT
        with np.errstate(all="ignore"):
            values = exact(np.arange(6 * count + 1) / (6 * _CELLS_A_UNIT) - reach)
            values = np.lib.stride_tricks.sliding_window_view(values, 7)[::6]
            rises = values - values[:, :1]
            cubics = rises[:, 2::2] @ _CUBIC
            errors = np.abs(cubics @ _PLACES ** np.arange(1, 4)[:, None] - rises).max(axis=1)
            slopes = np.diff(values).min(axis=1) * 6 * _CELLS_A_UNIT
            is_good = rises[:, -1] == 0 if has_steps else errors <= _TOLERANCE * slopes
        self._cells = np.where(is_good[:, None], np.column_stack([values[:, 0], cubics]), np.nan)

    def apply(self, values: FloatArray) -> None:
        """In place."""
        missed = np.empty(len(values), np.int64)
        if len(missed := missed[: _look_up(self._cells, values, missed)]):
            values[missed] = self._exact(values[missed])


@njit(cache=True, nogil=True, error_model="numpy")
def _look_up(cells: FloatArray, values: FloatArray, missed: IntArray) -> int:
    count = 0
    for i in range(len(values)):
        place, found = values[i] * _CELLS_A_UNIT + len(cells) // 2, np.nan
        if 0 <= place < len(cells):
            c = np.uint32(place)
            u = place - c
            found = cells[c, 0] + u * (cells[c, 1] + u * (cells[c, 2] + u * cells[c, 3]))
        if found == found:
            values[i] = found
        else:
            missed[count] = i
            count += 1
    return count
