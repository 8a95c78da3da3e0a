"""What a user may say about a file, where the file itself leaves doubt."""

import json
import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from proxylib.settings import Count, Settings

Role = Literal[
    "id", "date", "value", "term", "rate", "age", "sex", "origin", "lag", "year", "expiry",
    "tenor", "strike", "volatility",
]  # fmt: skip
Unit = Literal[
    "decimal", "percent", "bp", "per-mille", "per-10000", "per-100000", "survivors", "survival",
    "central", "years", "months", "weeks", "days",
]  # fmt: skip


def _pairs(given: object) -> object:
    """Flags give a list like ["lob=motor"], and a study a table, whose values may be numbers."""
    if isinstance(given, list):
        for pair in [pair for pair in given if "=" not in str(pair)]:
            raise ValueError(f'"{pair}" should be like NAME=VALUE.')
        given = {key.strip(): one.strip() for key, one in (pair.split("=", 1) for pair in given)}
    return {key: str(one) for key, one in given.items()} if isinstance(given, dict) else given


def _unsaid(**default: Any) -> Any:
    """It is in no digest unless it is given, so that stored results keep their identity."""
    return Field(**default, exclude_if=lambda given: not given)


class ReadOptions(Settings):
    """Each is a key in a study and, with dashes, a flag of the commands that read files."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    header_row: Count | None = Field(None, ge=1)
    # A file within a zip; and one of several tables, counted from 1.
    member: str | None = _unsaid(default=None)
    table_number: Annotated[Count, Field(ge=1)] | None = _unsaid(default=None)
    # The column that has each role, the rows to keep by their values, and the unit of a role.
    role: Annotated[dict[Role, str], BeforeValidator(_pairs)] = _unsaid(default_factory=dict)
    where: Annotated[dict[str, str], BeforeValidator(_pairs)] = _unsaid(default_factory=dict)
    units: Annotated[dict[Role, Unit], BeforeValidator(_pairs)] = _unsaid(default_factory=dict)


class NamedFile(ReadOptions):
    """A table of a study that names a file."""

    file: str


def option(name: str, example: str) -> str:
    """How to give an option, for a message that both commands and studies may show."""
    is_count = example.isdigit() and name in ("header_row", "table_number", "last_liquid_point")
    value = example if is_count else json.dumps(example, ensure_ascii=False)
    return f"--{name.replace('_', '-')} {value} (in a study, {name} = {value})"


def paired(name: str, key: str, value: str) -> str:
    """So too for `role`, `where` and `units`."""
    flag, left, right = (json.dumps(t, ensure_ascii=False) for t in (f"{key}={value}", key, value))
    left = key if re.fullmatch(r"\w+", key, re.ASCII) else left
    return f"--{name} {flag} (in a study, {name}.{left} = {right})"
