"""What a user may say about a file, where the file itself leaves doubt."""

from typing import Literal

from pydantic import Field

from proxylib.settings import Count, Settings


class ReadOptions(Settings):
    """Each is a key in a study and, with dashes, a flag of the commands that read files."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    header_row: Count | None = Field(None, ge=1)


class NamedFile(ReadOptions):
    """A table of a study that names a file."""

    file: str


def option(name: str, example: str) -> str:
    """How to give an option, for a message that both commands and studies may show."""
    value = example if example.isdigit() else f'"{example}"'
    return f"--{name.replace('_', '-')} {value} (in a study, {name} = {value})"
