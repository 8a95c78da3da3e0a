"""The shape that every flow's report has."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from proxylib.exhibits import Chart, Result, Table

Status = Literal["pass", "warn", "fail", "skipped"]


class Text(Result):
    text: str
    # A few words that open the paragraph in bold.
    lead: str = ""
    is_code: bool = False


class Picture(Result):
    """A chart, drawn."""

    title: str
    caption: str
    url: str
    wide: bool = False


Block = Text | Table | Chart | Picture


class Section(Result):
    title: str
    blocks: list[Block] = Field(default_factory=list)
    status: Status | None = None
    parts: list["Section"] = Field(default_factory=list)
    # Whether the workbook has its pictures too.
    is_pictured: bool = False

    def walk(self) -> Iterator["Section"]:
        yield self
        for part in self.parts:
            yield from part.walk()


class Figure(Result):
    label: str
    value: str
    note: str = ""


class Document(Result):
    """The first screen gives the figures, answers the question, and says what to do."""

    title: str
    kind: str
    figures: list[Figure]
    question: str
    status: Status
    answer: str
    actions: list[str]
    # Those actions that a sign-off does not settle.
    standing: list[str] = Field(default_factory=list)
    overview: Table | None = None
    sections: list[Section]

    def walk(self) -> Iterator[Section]:
        for section in self.sections:
            yield from section.walk()


class Stamp(Result):
    """What belongs to one run, and so cannot be in a document that runs share."""

    byline: str
    warnings: list[str] = Field(default_factory=list)
    signed: list[Text] = Field(default_factory=list)
    provenance: Section | None = None
