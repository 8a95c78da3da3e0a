"""Compiled loops over products of Legendre polynomials.

Each works on a block of scenarios at a time, small enough to stay in cache. A block's *table* has
a row of ones, then a row for each power of each driver. A term is given by its *factors*: the rows
of the table whose product it is, padded with zeros, which name the row of ones.
"""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from proxylib.arrays import FloatArray, IntArray

Floats = NDArray[np.floating[Any]]

EVALUATION_ROWS = 128
# A tile of this many terms by this many scenarios goes to BLAS at once. With 32 vectors that is
# small enough for OpenBLAS to multiply in place, without first copying it.
TILE_TERMS = 112
TILE_ROWS = 256

compiled = njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")


def factors_of(terms: IntArray, order: int, least_width: int = 0) -> IntArray:
    """Each term's rows in a table that holds powers up to `order`."""
    rows = np.where(terms > 0, np.arange(terms.shape[1]) * order + terms, 0)
    width = int(np.count_nonzero(terms, axis=1).max(initial=0))
    factors = np.zeros((len(terms), max(4, width, least_width)), dtype=np.int64)
    factors[:, :width] = -np.sort(-rows, axis=1)[:, :width]
    return factors


@compiled
def fill_table(points: FloatArray, start: int, order: int, table: FloatArray) -> None:
    """Legendre polynomials of unit variance on [-1, 1], by their three-term recurrence."""
    width = table.shape[1]
    rows = min(width, len(points) - start)
    table[0] = 1.0
    for driver in range(points.shape[1]):
        first = table[driver * order + 1]
        for i in range(rows):
            first[i] = np.sqrt(3.0) * points[start + i, driver]
        first[rows:] = 0.0
        for k in range(2, order + 1):
            a = np.sqrt((4.0 * k * k - 1) / 3) / k
            b = (k - 1) / k * np.sqrt((2.0 * k + 1) / (2 * k - 3))
            row, below = table[driver * order + k], table[driver * order + k - 1]
            twice_below = table[0 if k == 2 else driver * order + k - 2]
            for i in range(width):
                row[i] = a * first[i] * below[i] - b * twice_below[i]


@compiled
def tabulate(points: FloatArray, order: int) -> FloatArray:
    """The table of every block of scenarios."""
    blocks = -(-len(points) // TILE_ROWS)
    tables = np.empty((blocks, points.shape[1] * order + 1, TILE_ROWS))
    for block in range(blocks):
        fill_table(points, block * TILE_ROWS, order, tables[block])
    return tables


@compiled
def multiply(table: Floats, factors: IntArray, out: Floats) -> None:
    """The value of each term in each scenario of a block."""
    width = table.shape[1]
    for t in range(len(factors)):
        a, b, c, d = factors[t, 0], factors[t, 1], factors[t, 2], factors[t, 3]
        if c == 0:
            for i in range(width):
                out[t, i] = table[a, i] * table[b, i]
        else:
            for i in range(width):
                out[t, i] = table[a, i] * table[b, i] * (table[c, i] * table[d, i])
        for f in range(4, factors.shape[1]):
            e = factors[t, f]
            if e:
                for i in range(width):
                    out[t, i] *= table[e, i]


@compiled
def fill_columns(tables: Floats, factors: IntArray, scale: Floats, out: Floats) -> None:
    """The design matrix, a term to a row, with each scenario multiplied by its `scale`."""
    tile = np.empty((TILE_TERMS, TILE_ROWS), tables.dtype)
    for first in range(0, len(factors), TILE_TERMS):
        some = factors[first : first + TILE_TERMS]
        for block in range(len(tables)):
            multiply(tables[block], some, tile)
            start = block * TILE_ROWS
            by = scale[start : start + TILE_ROWS]
            for t in range(len(some)):
                row = out[first + t][start : start + TILE_ROWS]
                for i in range(len(by)):
                    row[i] = tile[t, i] * by[i]


@compiled
def correlate(tables: Floats, factors: IntArray, vectors: Floats, out: FloatArray) -> None:
    """Add each term's inner product with each vector to `out`; no design matrix is ever held."""
    tile = np.empty((TILE_TERMS, TILE_ROWS), tables.dtype)
    product = np.empty((TILE_TERMS, vectors.shape[2]), tables.dtype)
    for first in range(0, len(factors), TILE_TERMS):
        some = factors[first : first + TILE_TERMS]
        part = product[: len(some)]
        total, flat = out[first : first + TILE_TERMS].reshape(-1), part.reshape(-1)
        for block in range(len(tables)):
            multiply(tables[block], some, tile)
            np.dot(tile[: len(some)], vectors[block], part)
            for i in range(len(flat)):
                total[i] += flat[i]


@compiled
def evaluate(
    points: FloatArray,
    order: int,
    factors: IntArray,
    coefficients: FloatArray,
    starts: IntArray,
    out: FloatArray,
) -> None:
    """A row of values for each polynomial, whose terms run from its one of `starts` to the next."""
    table = np.empty((points.shape[1] * order + 1, EVALUATION_ROWS))
    total, product = np.empty(EVALUATION_ROWS), np.empty((1, EVALUATION_ROWS))
    for start in range(0, len(points), EVALUATION_ROWS):
        fill_table(points, start, order, table)
        for row in range(len(out)):
            first, last = starts[row], starts[row + 1]
            _add_up(table, factors[first:last], coefficients[first:last], product, total)
            for i in range(min(EVALUATION_ROWS, len(points) - start)):
                out[row, start + i] = total[i]


@compiled
def _add_up(
    table: FloatArray,
    factors: IntArray,
    coefficients: FloatArray,
    product: FloatArray,
    total: FloatArray,
) -> None:
    width = EVALUATION_ROWS
    total[:] = 0.0
    for t in range(len(factors)):
        a, b, c, d = factors[t, 0], factors[t, 1], factors[t, 2], factors[t, 3]
        beta = coefficients[t]
        if c == 0:
            for i in range(width):
                total[i] += beta * table[a, i] * table[b, i]
        elif d == 0:
            for i in range(width):
                total[i] += beta * table[a, i] * (table[b, i] * table[c, i])
        elif factors.shape[1] == 4 or factors[t, 4] == 0:
            for i in range(width):
                total[i] += beta * table[a, i] * table[b, i] * (table[c, i] * table[d, i])
        else:
            multiply(table, factors[t : t + 1], product)
            for i in range(width):
                total[i] += beta * product[0, i]
