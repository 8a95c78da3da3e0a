"""What a command gives back."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

DONE, FAILED, BAD_INPUT, FINDING, WAITING = range(5)
INTERRUPTED = 130


@dataclass(frozen=True)
class Reply:
    data: dict[str, Any]  # printed under --json
    text: str = ""  # printed otherwise
    code: int = DONE
    error: str | None = None


def columns(rows: Iterable[Sequence[object]], indent: str = "") -> str:
    """Rows as aligned text."""
    cells = [[_printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    return "\n".join(indent + line for line in lines)


def _printable(text: str) -> str:
    """A name from a file must not drive the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
