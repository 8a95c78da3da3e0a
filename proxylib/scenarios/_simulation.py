"""Real-world simulations of the drivers over one year."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.scenarios._dependence import Dependence
from proxylib.scenarios._driver import Driver
from proxylib.scenarios._ids import SIMULATION_IDS, numbered
from proxylib.streams import stream
from proxylib.threads import in_threads

# Each block has its own stream, so changing this changes every result.
BLOCK = 250_000


def simulate(
    drivers: Mapping[str, Driver], dependence: Dependence, count: int, seed: int
) -> Iterator[pd.DataFrame]:
    """The simulations, a block at a time. A larger `count` extends a smaller one.

    Each stress is its quantile to the last digit. `Draws` is far quicker.
    """
    for number, start in enumerate(range(0, count, BLOCK)):
        generator = stream(seed, "simulations", number)
        levels = dependence.levels(generator, min(BLOCK, count - start), list(drivers))
        columns = in_threads(_stresses, list(zip(drivers.values(), levels.T, strict=True)))
        yield numbered(
            pd.DataFrame(dict(zip(drivers, columns, strict=True))), SIMULATION_IDS + start
        )


def _stresses(asked: tuple[Driver, FloatArray]) -> FloatArray:
    driver, levels = asked
    assert driver.distribution is not None
    return driver.distribution.quantile(levels)


def in_blocks(simulations: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """A user's own simulations, numbered in the order of their rows."""
    for start in range(0, len(simulations), BLOCK):
        yield numbered(simulations.iloc[start : start + BLOCK], SIMULATION_IDS + start)


def evenly(simulations: Iterable[pd.DataFrame], total: int, most: int) -> pd.DataFrame:
    """A sample from across all `total` of them, since a user's file may be sorted."""
    step, filled = -(-total // most), 0
    ids: list[pd.Index[int]] = []
    # Filled in place, since joining the blocks would hold a large sample twice.
    for block in simulations:
        if not ids:
            names, rows = (
                block.columns,
                np.empty((block.shape[1], total // step + total // BLOCK + 1)),
            )
        some = block[::step]
        if filled + len(some) > rows.shape[1]:
            rows = np.hstack([rows, np.empty((len(rows), len(some)))])
        rows[:, filled : filled + len(some)] = some.to_numpy().T
        ids.append(some.index)
        filled += len(some)
    return pd.DataFrame(rows[:, :filled].T, ids[0].append(ids[1:]), names, copy=False)
