"""The errors that a user is meant to read, and so sees without a traceback."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class ProxyflowError(Exception):
    """A failure whose message says where, what, and what to do."""


class InputError(ProxyflowError, ValueError):
    """A study, a file or an argument is wrong."""


class HeavyModelError(ProxyflowError):
    """A heavy model failed on a batch, or gave results that cannot be used."""


class StoreError(ProxyflowError):
    """The store cannot be reached, or holds something that cannot be trusted."""


@contextmanager
def placed(study: object, key: str) -> Iterator[None]:
    """Name the study and its key in any error about what that key names."""
    try:
        yield
    except (InputError, OSError) as error:
        raise InputError(f"{study}, {key}: {error}") from None


def suggest(name: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a mistyped name, or else lists the choices."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if not by_folded:
        return "There is none to choose from."
    if nearest := get_close_matches(name.casefold(), by_folded, n=1):
        return f'Did you mean "{by_folded[nearest[0]]}"?'
    return f"The choices are {listed(by_folded.values(), most=20)}."


def listed(items: Iterable[object], most: int = 5) -> str:
    """The first few items, and a count of the rest."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
