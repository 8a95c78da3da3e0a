"""The Standard Formula's matrices."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from proxylib.errors import suggest
from proxylib.settings import Number, Settings

Direction = Literal["up", "down"]
Module = Literal["bscr", "market", "equity", "life"]


class Entry(Settings):
    """A correlation, by the direction of the interest shock that bites."""

    up: Annotated[Number, Field(ge=-1, le=1)]
    down: Annotated[Number, Field(ge=-1, le=1)]

    @model_validator(mode="before")
    @classmethod
    def _either_way(cls, given: object | Self) -> object:
        return given if isinstance(given, dict | Entry) else {"up": given, "down": given}


Rows = dict[Module, dict[str, dict[str, Entry]]]


def matrices(direction: Direction, *layers: Rows) -> Mapping[str, pd.DataFrame]:
    """By module, those that are parts of others first. A later layer changes an earlier one."""
    order: list[Module] = ["equity", "life", "market", "bscr"]
    found = {}
    for module in order:
        rows = [row for layer in layers for row in layer.get(module, {}).items()]
        names = list(dict.fromkeys(name for name, _ in rows))
        matrix = np.eye(len(names))
        for name, entries in rows:
            for other, entry in entries.items():
                if other not in names or other == name:
                    raise ValueError(
                        f'correlation.{module}.{name}: "{other}" is not another part of {module}. '
                        + suggest(other, set(names) - {name})
                    )
                i, j = names.index(name), names.index(other)
                matrix[i, j] = matrix[j, i] = getattr(entry, direction)
        if np.linalg.eigvalsh(matrix).min() < -1e-10:
            raise ValueError(
                f"correlation.{module}: these cannot all hold when rates go {direction}."
            )
        found[str(module)] = pd.DataFrame(matrix, names, names)
    return found
