"""A study's description of a heavy model."""

import datetime
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from proxylib.errors import suggest
from proxylib.files import ReadOptions
from proxylib.settings import Count, Number, Settings

_KINDS = ("python", "command", "handoff", "example")
# Keys that only some kinds of model can use.
_ONLY_FOR = {
    "paths": ("python",),
    "controls": ("python", "example"),
    "curve": ("python", "command", "handoff"),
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
    # Whether control variates take noise out of its results.
    controls: bool = False
    # Whether each scenario comes with its regulatory curve.
    curve: bool = False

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
        if self.controls and not self.takes_paths:
            raise ValueError("controls are for a model that takes paths.")
        if self.curve and self.paths:
            raise ValueError("its paths start from the curve already, so leave out curve = true.")
        if both := self.inputs.keys() & self.settings.keys():
            raise ValueError(f'"{min(both)}" is in both inputs and settings.')
        return self

    @property
    def takes_paths(self) -> bool:
        return self.paths or self.example in ("with-profits", "savings")

    def doubts(self, *, has_esg: bool) -> Iterator[str]:
        if has_esg and self.python and not self.paths:
            yield f"{self.python} is not given the ESG's paths. For that, set paths = true."
        if self.command and not self.model_fields_set & {"files", "version"}:
            yield (
                "A command's results are reused until its program, a file that it names or a "
                "local module that one imports changes. List any other file that it reads in "
                "`files`, or write `files = []`."
            )


class ClusterSettings(Settings):
    """Where heavy batches run. It has no bearing on any result."""

    scheduler: str | None = None
    workers: Count | None = Field(None, ge=1, le=1024)
    wait_seconds: Number = Field(600, gt=0)


def _dotted(outputs: object) -> object:
    """TOML reads `annuities.bel = -1` as a table within a table."""
    if not isinstance(outputs, dict):
        return outputs
    flat: dict[str, object] = {}
    for name, value in outputs.items():
        inner = value if isinstance(value, dict) else {"": value}
        flat |= {f"{name}.{column}" if column else name: w for column, w in inner.items()}
    return flat


def _some_weight(outputs: dict[str, float]) -> dict[str, float]:
    if not any(outputs.values()):
        raise ValueError("every weight is 0, so own funds would be too.")
    return outputs


# The study's [outputs].
Weights = Annotated[
    dict[str, Number], Field(min_length=1), BeforeValidator(_dotted), AfterValidator(_some_weight)
]


def check_models(models: Mapping[str, HeavyModelSettings], outputs: Mapping[str, float]) -> None:
    """That [heavy_models.NAME] and [outputs] name one another."""
    for name in models:
        if not re.fullmatch(r"\w{1,40}", name):
            raise ValueError(f'heavy_models: "{name}" should be letters, digits and _ alone.')
        mine = [output for output in outputs if output.partition(".")[0] == name]
        if not mine or (name in mine and len(mine) > 1):
            raise ValueError(
                f"outputs: give heavy model {name} a weight, either as {name} = 1 if it has "
                f"one column of results, or as {name}.COLUMN = 1 for each."
            )
    for output in outputs if models else ():
        if (model := output.partition(".")[0]) not in models:
            hint = suggest(model, models)
            raise ValueError(f'outputs.{output}: there is no heavy model "{model}". {hint}')


def columns_of(model: str, outputs: Mapping[str, float] | None) -> list[str] | None:
    """The columns that [outputs] takes from a model; None for its only one."""
    if not model:
        return list(outputs) if outputs else None
    parts = (output.partition(".") for output in outputs or ())
    return [column for name, _, column in parts if name == model and column] or None


def own_columns(model: str, names: Iterable[str]) -> list[str]:
    """Of these columns, named as in [outputs], the ones that are this model's."""
    start = f"{model}." if model else ""
    return [name.removeprefix(start) for name in names if name.startswith(start)]
