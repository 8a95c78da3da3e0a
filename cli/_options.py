"""Flags as settings."""

from argparse import Namespace
from collections.abc import Iterable
from math import isfinite
from typing import Any, TypeVar

from pydantic import ValidationError

from proxylib.errors import InputError, suggest
from proxylib.explain import explain
from proxylib.settings import Settings

Kind = TypeVar("Kind", bound=Settings)


def settings_from(options: Namespace, kind: type[Kind], **others: Any) -> Kind:
    given = {name: getattr(options, name, None) for name in kind.model_fields} | others
    try:
        return kind.model_validate({name: v for name, v in given.items() if v is not None})
    except ValidationError as error:
        lines = (line.partition(":") for line in explain(error, kind))
        flagged = (
            f"--{name.replace('_', '-')}:{rest}"
            if name.partition(".")[0] in given
            else name + colon + rest
            for name, colon, rest in lines
        )
        raise InputError("\n".join(flagged)) from None


def named_numbers(flag: str, pairs: Iterable[str] | None, names: Iterable[str]) -> dict[str, float]:
    """Repeated flags like `--weight assets=1`."""
    known, numbers = {name.casefold(): name for name in names}, {}
    for pair in pairs or ():
        given, _, text = (part.strip() for part in pair.rpartition("="))
        try:
            number = float(text[:-1]) / 100 if text.endswith("%") else float(text)
        except ValueError:
            number = float("nan")
        if not given or not isfinite(number):
            raise InputError(f'{flag} "{pair}" should be a name, "=" and a number like 1234.5.')
        if (name := known.get(given.casefold())) is None:
            raise InputError(f'{flag}: there is no "{given}". {suggest(given, known.values())}')
        if name in numbers:
            raise InputError(f'{flag}: "{name}" is given twice.')
        numbers[name] = number
    return numbers
