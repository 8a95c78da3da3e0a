"""What a reader understood, for whoever is listening."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Each note, and whether it tells of something converted or left out.
Notes = dict[str, bool]
_NOTES: ContextVar[Notes | None] = ContextVar("notes", default=None)


@contextmanager
def understood() -> Iterator[Notes]:
    token = _NOTES.set(notes := Notes())
    try:
        yield notes
    finally:
        _NOTES.reset(token)


def note(source: str, text: str, *, changes: bool = False) -> None:
    if (notes := _NOTES.get()) is not None:
        notes[f"{source}: {text}"] = changes
