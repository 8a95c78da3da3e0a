"""The matrices: the regulation's, with any rows and entries that a study gives."""

import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, TypeAdapter, model_validator

from proxylib.errors import suggest
from proxylib.settings import Number, Settings

Rules = Literal["2015", "2027"]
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


@cache
def _presets() -> dict[Rules, Rows]:
    text = Path(__file__).with_name("correlations.toml").read_text(encoding="utf-8")
    return TypeAdapter(dict[Rules, Rows]).validate_python(tomllib.loads(text))


def matrices(rules: Rules, direction: Direction, own: Rows) -> Mapping[str, pd.DataFrame]:
    """By module, those that are parts of others first."""
    layers = [_presets()["2015"], _presets()[rules], own]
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
