"""A study's description of a heavy model."""

import re
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from proxylib.files import ReadOptions
from proxylib.settings import Count, Number, Settings


class InputFile(ReadOptions):
    """A file that is read before the run, and handed to the model as a DataFrame."""

    file: str
    kind: Literal["table"] = "table"


class HeavyModelSettings(Settings):
    python: str | None = None
    example: Literal["annuity"] | None = None

    version: str | int | None = None
    files: list[str] = Field(default_factory=list)
    inputs: dict[str, InputFile] = Field(default_factory=dict)
    settings: dict[str, Any] = Field(default_factory=dict)

    batch_size: Count = Field(250, ge=1)
    retries: Count = Field(2, ge=0, le=20)
    retry_seconds: Number = Field(1.0, ge=0)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = ("python", "example")
        if sum(bool(getattr(self, kind)) for kind in kinds) != 1:
            raise ValueError(f"give exactly one of {', '.join(kinds)}.")
        if self.python and not re.fullmatch(r".+:\w+", self.python):
            raise ValueError(f'python = "{self.python}" should be like "model.py:value".')
        if both := self.inputs.keys() & self.settings.keys():
            raise ValueError(f'"{min(both)}" is in both inputs and settings.')
        return self
