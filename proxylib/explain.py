"""pydantic's complaints about a study, in its author's terms."""

import typing
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from proxylib.errors import InputError, suggest

Kind = TypeVar("Kind", bound=BaseModel)


def explain(error: ValidationError, schema: type[BaseModel]) -> list[str]:
    """A line for each problem, unknown keys first: a missing key is often one of them mistyped."""
    problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    lines: dict[str, str] = {}
    for problem in problems:
        path = [part for part in problem["loc"] if not _is_type_name(part)]
        place = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in path).lstrip(".")
        given = problem["input"]
        match problem["type"]:
            case "extra_forbidden":
                keys = list(_keys_at(schema, path[:-1]))
                line = f"{place}: unknown key. {suggest(str(path[-1]), keys)}"
            case "missing":
                line = f"{place} is missing."
            case "value_error":
                line = f"{place}: {problem['ctx']['error']}".removeprefix(": ")
            case "literal_error":
                choices = problem["ctx"]["expected"].split("'")[1::2]
                line = f'{place}: "{given}" is not a choice. {suggest(str(given), choices)}'
            case "model_type" | "dict_type":
                line = f"{place}: should be a table of keys, not {given!r}."
            case _:
                shown = "" if isinstance(given, dict | list) else f", not {given!r}"
                line = f"{place}: {problem['msg'].removeprefix('Input ')}{shown}."
        lines.setdefault(place, line)
    return list(lines.values())


def _is_type_name(part: str | int) -> bool:
    """pydantic adds to the path the member of a union that it tried."""
    return isinstance(part, str) and ("[" in part or part in ("str", "int", "float", "bool"))


def _keys_at(annotation: Any, path: Sequence[str | int]) -> Iterator[str]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        if not path:
            yield from annotation.model_fields
        elif field := annotation.model_fields.get(str(path[0])):
            yield from _keys_at(field.annotation, path[1:])
    else:
        contained = typing.get_origin(annotation) in (dict, list)
        for member in typing.get_args(annotation):
            yield from _keys_at(member, path[1:] if contained else path)


def settings_of(kind: type[Kind], given: Mapping[str, Any]) -> Kind:
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        raise InputError(explain(error, kind)[0]) from None
