"""A study's description of a heavy model."""

import datetime
import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from proxylib.files import ReadOptions
from proxylib.settings import Count, Number, Settings

_KINDS = ("python", "command", "handoff", "example")
# Keys that only some kinds of model can use.
_ONLY_FOR = {
    "paths": ("python",),
    "inputs": ("python", "example"),
    "settings": ("python", "example"),
    "time_limit": ("command",),
    "results_format": ("command",),
    "accept": ("handoff",),
    "read": ("command", "handoff"),
}


class InputFile(ReadOptions):
    """A file that is read before the run, and handed to the model as a DataFrame."""

    file: str
    kind: Literal["table", "series", "curve", "mortality", "triangle"] = "table"
    column: str | None = None
    date: datetime.date | None = None
    country: str | None = None
    unit: Literal["percent", "decimal"] | None = None
    compounding: Literal["annual", "continuous"] | None = None
    sex: Literal["male", "female"] | None = None
    cumulative: bool | None = None

    def selectors(self) -> dict[str, Any]:
        return self.model_dump(exclude={"file", "kind", *ReadOptions.model_fields})


class HeavyModelSettings(Settings):
    python: str | None = None
    command: list[str] | None = Field(None, min_length=1)
    handoff: str | None = None
    example: Literal["annuity", "with-profits", "savings"] | None = None
    # Whether the function values inner paths of the study's ESG.
    paths: bool = False

    version: str | int | None = None
    files: list[str] = Field(default_factory=list)
    inputs: dict[str, InputFile] = Field(default_factory=dict)
    settings: dict[str, Any] = Field(default_factory=dict)
    read: ReadOptions = ReadOptions()
    # The reason for taking each doubtful file of results, by the start of its checksum.
    accept: dict[str, Annotated[str, Field(min_length=1)]] = Field(default_factory=dict)
    results_format: Literal["csv", "tsv", "xlsx", "xls", "parquet"] = "csv"

    batch_size: Count = Field(250, ge=1)
    retries: Count = Field(2, ge=0, le=20)
    retry_seconds: Number = Field(1.0, ge=0)
    time_limit: Number = Field(86_400, gt=0)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = [kind for kind in _KINDS if getattr(self, kind)]
        if len(kinds) != 1:
            raise ValueError(f"give exactly one of {', '.join(_KINDS)}.")
        for key, allowed in _ONLY_FOR.items():
            if key in self.model_fields_set and kinds[0] not in allowed:
                raise ValueError(f"{key} is only for a model given by {' or '.join(allowed)}.")
        if self.python and not re.fullmatch(r".+:\w+", self.python):
            raise ValueError(f'python = "{self.python}" should be like "model.py:value".')
        for place in ("{scenarios}", "{results}") if self.command else ():
            if not any(place in part for part in self.command or ()):
                raise ValueError(
                    f"the command has no {place}. It is a list of arguments, like "
                    '["valuation", "{scenarios}", "{results}"].'
                )
        if self.handoff and self.version is None:
            raise ValueError(
                'a hand-off needs a version, like version = "2026-Q4". Change it whenever the '
                "model or its data change: results are reused for as long as it stays the same."
            )
        if both := self.inputs.keys() & self.settings.keys():
            raise ValueError(f'"{min(both)}" is in both inputs and settings.')
        return self

    @property
    def takes_paths(self) -> bool:
        return self.paths or self.example in ("with-profits", "savings")
