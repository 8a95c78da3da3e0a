"""From each shock's loss to the basic SCR."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd

from proxylib.arrays import BoolArray, FloatArray
from proxylib.monitoring.standard_formula._settings import alternatives_of, part_of
from proxylib.rules import Direction, Rows, matrices

# Arrays of one shape, by shock, part or module.
Charges = Mapping[str, FloatArray]


class Biting(NamedTuple):
    charges: dict[str, FloatArray]
    is_up: BoolArray


def biting(losses: Charges, deciding: Charges | None = None) -> Biting:
    """Each part's charge. Of shocks either way, that with the larger `deciding` loss counts.

    So net losses choose the gross ones (Articles 142, 165 and 188), and a firm's its funds' (217).
    """
    deciding, rivals, charges = deciding or losses, dict[str, list[str]](), dict[str, FloatArray]()
    for name in losses:
        rivals.setdefault(alternatives_of(name), []).append(name)
    for names in rivals.values():
        worst = np.argmax([deciding[name] for name in names], axis=0)
        loss = np.take_along_axis(np.array([losses[name] for name in names]), worst[None], 0)[0]
        charges[part_of(names[0])] = charges.get(part_of(names[0]), 0.0) + np.maximum(loss, 0)
    up, down = (deciding.get(f"interest_{way}", 0.0) for way in get_args(Direction))
    # Where neither bites, the downward matrix is the prudent one.
    return Biting(charges, np.asarray(up > np.maximum(down, 0)))


class Tree:
    """The modules, with their matrices."""

    def __init__(self, *layers: Rows) -> None:
        self._matrices = {way: matrices(way, *layers) for way in get_args(Direction)}
        self.parts = {name: list(one.index) for name, one in self._matrices["up"].items()}

    def aggregate(self, found: Biting) -> dict[str, FloatArray]:
        """The charges of parts and modules, each module after its parts, up to `bscr`."""
        up, down = (_combined(found.charges, one) for one in self._matrices.values())
        modules = {name: np.where(found.is_up, up[name], down[name]) for name in up}
        modules["bscr"] = modules.get("bscr", 0.0) + np.asarray(found.charges.get("intangible", 0))
        every = found.charges | modules
        order = [*self.upwards("bscr")[:-1], "intangible", "bscr", *found.charges]
        return {name: every[name] for name in order if name in every}

    def upwards(self, name: str) -> list[str]:
        """A module, after all that is within it."""
        return [*(one for part in self.parts.get(name, ()) for one in self.upwards(part)), name]

    def within(self, names: Sequence[str]) -> dict[str, str]:
        """For each part or module in any of these, the narrowest of them that holds it."""
        widest = sorted(names, key=lambda name: -len(self.upwards(name)))
        return {part: name for name in widest for part in self.upwards(name)}


def _combined(charges: Charges, correlations: Mapping[str, pd.DataFrame]) -> dict[str, FloatArray]:
    modules: dict[str, FloatArray] = {}
    for module, matrix in correlations.items():
        known = {**charges, **modules}
        if parts := [name for name in matrix.index if name in known]:
            vectors = np.stack([known[name] for name in parts], axis=-1)
            squares = ((vectors @ matrix.loc[parts, parts].to_numpy()) * vectors).sum(axis=-1)
            modules[module] = np.sqrt(np.maximum(squares, 0))
    return modules
