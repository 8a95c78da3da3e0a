"""The shape that each part of a review has, and the text that one offers for a study."""

import json
import re
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field

from proxylib.exhibits import Chart, Result, Table


class Part(Result):
    summary: str
    # A finding fails the part. A doubt is for the reader to judge.
    findings: list[str] = Field(default_factory=list)
    doubts: list[str] = Field(default_factory=list)
    figures: dict[str, Any] = Field(default_factory=dict)
    exhibits: list[Table | Chart] = Field(default_factory=list)
    # TOML that may be pasted into a study.
    for_study: str = ""

    @property
    def status(self) -> Literal["pass", "warn", "fail"]:
        return "fail" if self.findings else "warn" if self.doubts else "pass"


def toml_table(path: list[str], keys: Mapping[str, object]) -> str:
    names = [name if re.fullmatch(r"[\w-]+", name, re.ASCII) else _value(name) for name in path]
    return "\n".join([f"[{'.'.join(names)}]", *(f"{k} = {_value(v)}" for k, v in keys.items()), ""])


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_value(inner)}" for key, inner in value.items()) + " }"
    if isinstance(value, list) and value and isinstance(value[0], list):
        return "[\n" + "".join(f"    {_value(row)},\n" for row in value) + "]"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return f"{value:.6g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
