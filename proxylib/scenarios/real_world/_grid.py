"""A function of two variables, held on an even grid."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from proxylib.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Grid:
    rows: FloatArray
    columns: FloatArray
    values: FloatArray

    def __call__(self, x: FloatArray, y: FloatArray) -> FloatArray:
        """Bilinear, and flat beyond the edges."""
        table = np.ascontiguousarray(self.values)
        return _read(table, self.rows, self.columns, np.ravel(x), np.ravel(y)).reshape(x.shape)


@njit(cache=True, nogil=True)
def _read(
    table: FloatArray, rows: FloatArray, columns: FloatArray, x: FloatArray, y: FloatArray
) -> FloatArray:
    out = np.empty(len(x))
    down, across = 1 / (rows[1] - rows[0]), 1 / (columns[1] - columns[0])
    for k in range(len(x)):
        u = min(max((x[k] - rows[0]) * down, 0.0), len(rows) - 1.0)
        v = min(max((y[k] - columns[0]) * across, 0.0), len(columns) - 1.0)
        i, j = min(int(u), len(rows) - 2), min(int(v), len(columns) - 2)
        u, v = u - i, v - j
        upper = table[i, j] + v * (table[i, j + 1] - table[i, j])
        lower = table[i + 1, j] + v * (table[i + 1, j + 1] - table[i + 1, j])
        out[k] = upper + u * (lower - upper)
    return out
