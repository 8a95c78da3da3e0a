"""Tables and charts as data. Methods describe them; only `proxylib.report` draws them."""

from collections.abc import Iterable, Mapping, Sequence
from math import floor, isfinite, log10
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict

Style = Literal["text", "status", "count", "amount", "share", "points", "number", "p"]
# A date is given as days since 1970.
Scale = Literal["linear", "share", "log", "date"]
Tone = Literal["main", "second", "third", "quiet", "alarm", "good"]
Cell = str | int | float | None
Row = tuple[Any, ...]


class Result(BaseModel):
    """A result that is stored as JSON."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")


def _listed(values: Any) -> Any:
    return np.asarray(values, dtype=np.float64).ravel().tolist()


Values = Annotated[Any, BeforeValidator(_listed)]


class Table(Result):
    title: str
    columns: list[tuple[str, Style]]
    rows: list[list[Cell]]
    note: str = ""
    # Whether a page shows every row, however many.
    is_whole: bool = False
    # If given, a page shows every amount to as many places as it would this one.
    like: float | None = None

    @classmethod
    def of(
        cls, title: str, columns: Mapping[str, Style], rows: Iterable[Iterable[Any]], note: str = ""
    ) -> Self:
        cells = [[_cell(value) for value in row] for row in rows]
        return cls(title=title, columns=list(columns.items()), rows=cells, note=note)


def _cell(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not isfinite(value) else value


class Layer(Result):
    """One set of marks.

    A `band` runs from `y` to `z`; a `histogram` has edges `x`; a `surface` has heights `z` on the
    grid of `x` and `y`, row by row; `bars` has a bar of length `x`, from `z` or else 0, for each of
    the chart's `names`.
    """

    kind: Literal[
        "points", "crosses", "line", "bars", "histogram", "band", "across", "upright", "surface"
    ]
    x: Values = []
    y: Values = []
    z: Values = []
    label: str = ""
    tone: Tone = "main"


class Chart(Result):
    title: str
    x_label: str
    y_label: str = ""
    layers: list[Layer]
    names: Sequence[str] = ()
    # Of each name, where they are a tree's.
    depths: Sequence[int] = ()
    x_scale: Scale = "linear"
    y_scale: Scale = "linear"
    wide: bool = False
    caption: str = ""


def amount(value: float, like: float | None = None) -> str:
    """Four significant figures, or as many decimals as `like` would have."""
    size = abs(value if like is None else like)
    if not isfinite(value) or size == 0:
        return f"{value:g}"
    if size < 1e-4:
        return f"{value:.3g}"
    return f"{value:z,.{max(0, 3 - floor(log10(size)))}f}"


def share(value: float) -> str:
    if 0 < abs(value) < 0.00005:
        return "under 0.01%"
    return f"{value:z.2%}" if abs(value) < 0.1 or 0.99 < value < 1 else f"{value:z,.1%}"


def shown(value: Cell, style: Style, like: float | None = None) -> str:
    """A cell as text."""
    if value is None or isinstance(value, str):
        return value or "–"
    match style:
        case "count":
            return f"{value:,.0f}"
        case "share":
            return share(value)
        case "points":
            return f"{100 * value:z,.1f}"
        case "p":
            return "under 0.0001" if value < 1e-4 else f"{value:.4f}"
        case "text":
            return str(value)
        case "number":
            return f"{value:z.4g}" if abs(value) < 1e4 else f"{value:,.0f}"
    return amount(value, like)


def columns(rows: Iterable[Sequence[object]], indent: str = "") -> str:
    """Rows as aligned text."""
    cells = [[_printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    return "\n".join(indent + line for line in lines)


def _printable(text: str) -> str:
    """A name from a file must not drive the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
