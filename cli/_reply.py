"""What a command gives back."""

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
