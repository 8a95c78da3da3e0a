"""A report as one HTML file that needs nothing else."""

from collections.abc import Sequence
from itertools import groupby

from jinja2 import Environment, PackageLoader, StrictUndefined

from proxylib.exhibits import shown
from proxylib.report._document import Block, Document, Stamp

STATUS_WORDS = {"pass": "Pass", "warn": "Warning", "fail": "Fail", "skipped": "Skipped"}
STATUS_WORDS |= {"within": "Within", "breached": "Breached", "not measured": "Not measured"}
STATUS_WORDS |= {"absent": "Absent"}
# A longer table is cut short on the page; the workbook has all of it.
PAGE_ROWS = 25
PAGES = Environment(
    loader=PackageLoader("proxylib.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def to_html(document: Document, stamp: Stamp) -> str:
    sections = [*document.sections, *filter(None, [stamp.provenance])]
    anchors: dict[str, str] = {}
    for number, section in enumerate(sections, start=1):
        anchors.setdefault(section.title, f"s{number}")
        for place, part in enumerate(section.parts, start=1):
            anchors.setdefault(part.title, f"s{number}-{place}")
    return PAGES.get_template("report.html").render(
        document=document,
        stamp=stamp,
        sections=sections,
        anchors=anchors,
        runs_of=_runs_of,
        shown=shown,
        words=STATUS_WORDS,
        page_rows=PAGE_ROWS,
    )


def _runs_of(blocks: Sequence[Block]) -> list[tuple[str, list[Block]]]:
    """Neighbours of one kind, so that pictures can stand side by side."""
    return [(kind, list(run)) for kind, run in groupby(blocks, lambda b: type(b).__name__)]
