"""A report's first screen and main charts as markdown, for the Prefect UI."""

import re

from proxylib.exhibits import shown
from proxylib.report._document import Document, Picture, Stamp
from proxylib.report._html import STATUS_WORDS


def to_markdown(document: Document, stamp: Stamp, location: str) -> str:
    lines = [f"# {_text(document.title)}: {_text(document.kind)}", "", _text(stamp.byline), ""]
    lines += [f"- **{_text(f.label)}: {_text(f.value)}** {_text(f.note)}" for f in document.figures]
    lines += [
        "",
        f"## {_text(document.question)}",
        _text(document.answer),
        "",
        f"## {document.asking}",
    ]
    lines += [f"- {_text(action)}" for action in (*document.actions, *stamp.warnings)]
    if table := document.overview:
        lines += ["", _row([name for name, _ in table.columns]), "|---" * len(table.columns) + "|"]
        for row in table.rows:
            cells = [
                shown(cell, style) for cell, (_, style) in zip(row, table.columns, strict=True)
            ]
            lines.append(_row([STATUS_WORDS.get(cell, cell) for cell in cells]))
    return "\n".join([*lines, "", f"The whole report: {_text(location)}"])


def charts_markdown(document: Document, most: int = 6) -> str:
    """The first chart of each part, those with findings first."""
    sections = sorted(document.walk(), key=lambda section: section.status != "fail")
    firsts = [next((b for b in s.blocks if isinstance(b, Picture)), None) for s in sections]
    pictures = [picture for picture in firsts if picture][:most]
    return "\n\n".join(f"### {_text(p.title)}\n\n![chart]({p.url})" for p in pictures)


def _row(cells: list[str]) -> str:
    return "| " + " | ".join(map(_text, cells)) + " |"


def _text(text: str) -> str:
    """As character references, which no dialect reads as markup or as a link."""
    marks = r"[\\`*_\[\]<>|#~&!@$]|:(?=/)|(?<=www)\.|^[-+=]"
    return re.sub(marks, lambda mark: f"&#{ord(mark[0])};", " ".join(text.split()))
