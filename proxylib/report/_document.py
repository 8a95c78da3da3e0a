"""The shape that every flow's report has."""

from collections.abc import Iterator
from typing import Literal, Self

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
    # Whether a page shows only its title until that is clicked.
    is_folded: bool = False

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
    # The heading of the actions.
    asking: str = "What must I do?"
    actions: list[str]
    # Those actions that a sign-off does not settle.
    standing: list[str] = Field(default_factory=list)
    overview: Table | None = None
    # The section that the overview heads on a page, if not the first screen.
    overview_in: str | None = None
    sections: list[Section]

    def with_sections(self, *sections: Section, after: str | None = None) -> Self:
        """They follow the section of that title; or else come first."""
        titles = [section.title for section in self.sections]
        at = titles.index(after) + 1 if after in titles else 0
        every = [*self.sections[:at], *sections, *self.sections[at:]]
        return self.model_copy(update={"sections": every})

    def walk(self) -> Iterator[Section]:
        for section in self.sections:
            yield from section.walk()


class Stamp(Result):
    """What belongs to one run, and so cannot be in a document that runs share."""

    byline: str
    warnings: list[str] = Field(default_factory=list)
    signed: list[Text] = Field(default_factory=list)
    provenance: Section | None = None
